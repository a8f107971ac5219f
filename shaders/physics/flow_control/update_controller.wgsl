{{ sums_struct("ControlledSums") }}

// A PI controller on the mean speed. Its set point ramps up from the speed at the start.
fn flow_control_update_controller(fluid: ControllerSums, total: PartialSums) {
    let controlled = controlled_sums_in(total, {{ flow_control.sums[0] }}u);
    feedback.speed = controlled.speed / controlled.volume;
    if feedback.rounds == 0u { feedback.first_speed = feedback.speed; }
    let time = {{ "elapsed(now())" if varies_time_step else "f32(feedback.rounds) * INTERVAL * units.time_step" }};
    let set_point = mix(units.speed * {{ flow_control.speed }}, feedback.first_speed, still_to_start(time, units.ramp));
    // The acceleration that would close the gap in one interval. The integral takes over the steady friction.
    let gap = (set_point - feedback.speed) / INTERVAL;
    feedback.integral += 0.05 * gap;
    feedback.acceleration = feedback.integral + 0.4 * gap;
}
