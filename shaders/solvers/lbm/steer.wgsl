{% include "solvers/lbm/core.wgsl" %}

// Updates the feedback from the totals of `gauge.wgsl`, on one thread.
const INTERVAL = {{ feedback_interval }}.0;
var<storage> totals: array<vec4f>;

@compute @workgroup_size(1)
fn main() {
    let fluid = totals[0];
    feedback.mean_density = 1.0 + fluid.y / fluid.x;
    feedback.mean_momentum = fluid.z / fluid.x;
    feedback.mean_flux = fluid.w / fluid.x;
    if feedback.rounds == 0u { feedback.first_mass = fluid.y; }
    {% if refill == "Everywhere" %}
    feedback.refill = (feedback.first_mass - fluid.y) / fluid.x;
    feedback.added_mass += feedback.first_mass - fluid.y;
    {% elif refill == "AtWalls" %}
    feedback.added_mass += feedback.refill * INTERVAL * units.refill_weight;
    let missing = feedback.first_mass - fluid.y;
    feedback.refill += (0.75 * missing - 0.6 * feedback.missing_mass) / (INTERVAL * units.refill_weight);
    feedback.missing_mass = missing;
    {% endif %}
    {% if control %}
    feedback.speed = totals[1].y / totals[1].x;
    if feedback.rounds == 0u { feedback.first_speed = feedback.speed; }
    let still = still_to_start({{ "elapsed(now())" if pace else "f32(feedback.rounds) * INTERVAL * units.time_step" }}, units.ramp);
    // The acceleration that would close the gap in one interval. The integral takes over the steady friction.
    let gap = (mix(units.speed * {{ control.speed }}, feedback.first_speed, still) - feedback.speed) / INTERVAL;
    feedback.integral += 0.05 * gap;
    feedback.push = feedback.integral + 0.4 * gap;
    {% endif %}
    feedback.rounds += 1u;
}
