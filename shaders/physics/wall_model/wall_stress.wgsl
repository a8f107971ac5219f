{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "physics/wall_model/cells.wgsl" %}
{% include "physics/wall_model/sample.wgsl" %}

// The stress on the wall from the law, along the filtered flow past the matching point.
// The velocity there is filtered over this many steps. Without the filter the stress follows the eddies, which puts
// the log layer too low (Yang et al. 2017). Guarded by `a_channel_has_deans_friction`.
const FILTER_STEPS = 50.0;
const FILTER_SHARE = 1.0 - exp(-{{ pass.interval }}.0 / FILTER_STEPS);

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let wall = wall_velocity(cells[n].side, site_at(cells[n].index));
    let now = along_wall(at_matching_point(n).xyz - wall, as_vector(cells[n].normal));
    let before = as_vector(modelled_cells[n].velocity);
    let velocity = select(mix(before, now, FILTER_SHARE), now, all(before == vec3f()));
    modelled_cells[n].velocity = array(velocity.x, velocity.y, velocity.z);
    let speed = length(velocity);
    let u_tau = friction_velocity(speed, max(samples[n].height, 0.25), roughness_of(cells[n].side));
    let shear = u_tau * u_tau * velocity / max(speed, 1e-20);
    cells[n].shear = array(shear.x, shear.y, shear.z);
}
