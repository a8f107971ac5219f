// The fluid cells beside bodies, and beside walls of the domain that have a wall function.
// A cell beside two of them is listed once for each.
struct WallCell {
    index: u32,
    // The cut links, one bit for each direction.
    links: u32,
    // Where their own numbers start.
    first: u32,
    // The face of the domain, or BODY.
    side: u32,
    // The unit normal into the fluid, and the area of wall that the cell has, in cells.
    normal: array<f32, 3>,
    area: f32,
    // The momentum that the cell gave the wall in the last even and the last odd step. Their mean is the
    // force: it leaves out a mode of the lattice that flips sign with every step.
    forces: array<array<f32, 3>, 2>,
}

const BODY = 6u;
var<storage, read_write> cells: array<WallCell>;

fn as_vector(parts: array<f32, 3>) -> vec3f {
    return vec3f(parts[0], parts[1], parts[2]);
}

fn wall_velocity(side: u32, site: Site) -> vec3f {
    let p = position(site.cell, vec3f());
    {% for face in faces if face.kind == "MovingWall" and wall_function %}
    if side == {{ 2 * face.axis + face.high|int }}u {
        return units.speed * face_{{ face.side }}(position(site.cell, 0.5 * vec3f({{ face.normal|join(", ") }})), now() + 0.5 * units.time_step);
    }
    {% endfor %}
    {% if bodies_start %}
    // A body that stopped a stream at once would excite that flipping mode, which dies only by viscosity.
    // So its wall starts out with the fluid's velocity, and slows down.
    let open = still_to_start(now(), units.body_ramp);
    if side == BODY && open > 0.0 { return open * units.speed * initial_velocity(p, 0.0); }
    {% endif %}
    return vec3f();
}

fn along_wall(vector: vec3f, normal: vec3f) -> vec3f {
    return vector - dot(vector, normal) * normal;
}

// The wall's shear stress over the slip half a cell from it, by Spalding's law with kappa = 0.41 and B = 5.2.
// That is the log law far from the wall, and plain viscous friction near it.
fn friction(slip: f32) -> f32 {
    let viscosity = units.tau_excess / 3.0;
    let reynolds = max(0.5 * slip / viscosity, 1e-6);
    // Newton's method on log(u+ y+) = log(reynolds).
    var u = min(sqrt(reynolds), 2.0 * log(1.0 + reynolds) + 2.0);
    for (var n = 0; n < 4; n++) {
        let k = 0.41 * u;
        let tail = 0.1186 * (exp(k) - 1.0 - k - 0.5 * k * k);
        let y = u + max(tail - 0.1186 / 6.0 * k * k * k, 0.0);
        u -= log(u * y / reynolds) / (1.0 / u + (1.0 + 0.41 * tail) / y);
    }
    return 2.0 * viscosity * reynolds / (u * u);
}

// The shear stress on the wall beside a cell, and the cell's pressure as a change of density.
fn wall_load(entry: WallCell) -> vec4f {
    let site = site_at(entry.index);
    let f = incoming(site);
    let m = moments(f, site);
    let normal = as_vector(entry.normal);
    {% if wall_function %}
    let slip = along_wall(m.velocity - wall_velocity(entry.side, site), normal);
    return vec4f(friction(length(slip)) * slip, m.excess);
    {% else %}
    let t = stress(f, m);
    let excess = tau_excess(t, m);
    return vec4f(-excess / (0.5 + excess) * along_wall(times(t, normal), normal), m.excess);
    {% endif %}
}
