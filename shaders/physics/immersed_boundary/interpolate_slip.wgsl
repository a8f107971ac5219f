{% include "physics/immersed_boundary/markers.wgsl" %}

// Interpolates the fluid's velocity to each marker, and changes the marker's stress against the slip.
{% set forcing = immersed_boundary.forcing %}
const RESPONSE = {{ immersed_boundary.response }};

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&markers) || markers[n].area == 0.0 { return; }
    let slip = slip_of(n);
    // Where surfaces touch, their forces add. Sharing the gain out bounds every eigenvalue by that of a lone wall.
    let crowding = max(slip.response / RESPONSE, 1.0);
    let error = slip.velocity / crowding;
    {% if forcing.name == "Direct" %}
    let stress = markers[n].stress - {{ forcing.gain }} * error;
    {% else %}
    // Guo et al. 2015, eq. 26, with the half force in the velocity. Two surfaces that touch may ask for velocities
    // that the fluid cannot both have, so there the integral leaks.
    let leak = max({{ forcing.leak }}, 0.2 * clamp(crowding - 1.1, 0.0, 1.0));
    let integral = (1.0 - leak) * markers[n].integral - {{ forcing.integral }} * error;
    let stress = integral - {{ forcing.proportional }} * error;
    markers[n].integral = integral;
    {% endif %}
    markers[n].change = stress - markers[n].stress;
    markers[n].stress = stress;
    markers[n].wet = slip.wet;
    markers[n].grip = slip.wet / crowding;
}
