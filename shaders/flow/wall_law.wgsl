{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}

// The stress on each wall cell from the law of the wall. The velocity is taken two cells further out, where
// the grid carries the eddies that set it (Kawai and Larsson 2012); the first cell's is a fifth too low.
// That cell may be in another slab, and each slab answers for its own.
struct Sensor {
    cell: vec3i,
    height: f32,
}

var<storage> sensors: array<Sensor>;

// The wall's shear stress over the slip at `height` from it, by Spalding's law with kappa = 0.41 and B = 5.2.
// That is the log law far from the wall, and plain viscous friction near it.
fn friction(slip: f32, height: f32) -> f32 {
    let viscosity = units.tau_excess / 3.0;
    let reynolds = max(height * slip / viscosity, 1e-6);
    // Newton's method on log(u+ y+) = log(reynolds).
    var u = min(sqrt(reynolds), 2.0 * log(1.0 + reynolds) + 2.0);
    for (var n = 0; n < 4; n++) {
        let k = 0.41 * u;
        let tail = 0.1186 * (exp(k) - 1.0 - k - 0.5 * k * k);
        let y = u + max(tail - 0.1186 / 6.0 * k * k * k, 0.0);
        u -= log(u * y / reynolds) / (1.0 / u + (1.0 + 0.41 * tail) / y);
    }
    return viscosity * reynolds / (height * u * u);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_of(sensors[n].cell);
    if !is_held(site) { return; }
    let relative = moments_without_force(incoming(site)).velocity - wall_velocity(cells[n].side, site);
    let slip = along_wall(relative, as_vector(cells[n].normal));
    let shear = friction(length(slip), sensors[n].height) * slip;
    cells[n].shear = array(shear.x, shear.y, shear.z);
    cells[n].speed = max(length(slip) - sqrt(length(shear)) * log(2.0 * sensors[n].height) / 0.41, 0.0);
}
