{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}

// Bounce-back half-way along each cut link, since any interpolation would leak a phase; and the load on the body.

// Only the sign is read. It is negative where the wall is thin.
var<storage> fractions: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let pressure = unseen_pressure(site);
    let inertia = {{ "density_of(volume_fraction_at(site.index))" if multiphase.carries_velocity else "1.0" }};
    // Populations carry a pressure on to the wall. A projected one gets there by the slope that holds the body forces.
    let slope = {{ "weight_of_density(inertia) + inertia * lattice_acceleration(site)" if multiphase.is_projected else "vec3f()" }};
    var next = cells[n].first;
    var force = vec3f();
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        var exchanged = 6.0 * weight_of(i) * (pressure + 0.5 * dot(slope, vec3f(step_of(i))));
        {% for set in lattice.sets %}
        {
            let sent = read_along{{ set.suffix }}(i, slot_along{{ set.suffix }}(i, site, is_odd() == (fractions[next] < 0.0)));
            write_along{{ set.suffix }}(i, slot_along{{ set.suffix }}(i, site, is_odd()), sent);
            {% if loop.first or "gas" in multiphase.aux_fields %}
            exchanged += 2.0 * inertia * sent;
            {% endif %}
        }
        {% endfor %}
        force += vec3f(step_of(i)) * exchanged;
        next += 1u;
    }
    cells[n].forces[this_patch.odd] = array(force.x, force.y, force.z);
}
