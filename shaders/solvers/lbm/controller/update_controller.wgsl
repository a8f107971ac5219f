{% set writes_feedback = true %}
{% include "solvers/lbm/core.wgsl" %}
{% include "common/partial_sums.wgsl" %}
// Updates the feedback from the total of `controller_sums.wgsl`, on one thread.

// The steps of level 0 between two updates.
const INTERVAL = {{ pass.interval }}.0;

{{ sums_struct("ControllerSums") }}
{% for module in hooks.update_controller %}
{% include "physics/" ~ module ~ "/update_controller.wgsl" %}
{% endfor %}

@compute @workgroup_size(1)
fn main() {
    let total = partial_at(0u);
    let fluid = controller_sums_in(total, 0u);
    feedback.mean_density = 1.0 + fluid.delta_rho / fluid.volume;
    feedback.mean_momentum = fluid.momentum / fluid.volume;
    feedback.mean_flux = fluid.flux / fluid.volume;
    if feedback.rounds == 0u { feedback.first_mass = fluid.delta_rho; }
    {% for module in hooks.update_controller %}
    {{ module }}_update_controller(fluid, total);
    {% endfor %}
    feedback.rounds += 1u;
}
