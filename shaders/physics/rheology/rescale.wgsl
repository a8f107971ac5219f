{% set changes_units = true %}
{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}
{% include "physics/rheology/time_step_control.wgsl" %}

// Moves every cell to the units of a new step (Conrad 2015, eq. 5.2 and 5.3). The thesis keeps the density, which makes
// the pressure jump; here its departure from 1 goes with the square of the step.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if time_step_control.step_ticks == time_step_control.last_ticks || n >= cell_count() || is_idle(nth_cell(n)) { return; }
    let site = site_at(nth_cell(n));
    let s = f32(time_step_control.step_ticks) / f32(time_step_control.last_ticks);
    units = units_of_step(time_step_control.last_ticks);
    var cell_state = pdfs_to_moments(site);
    cell_state.node.state *= vec4f(s, s, s, s * s);
    units = units_of_step(time_step_control.step_ticks);
    reconstruct_pdfs(site, cell_state, vec2f(s, 1.0));
}
