// Mass, momentum and energy after a step. A cell that falls below half of all round it is marked; the next round
// takes the upwind flux on its faces, on both sides of each, so that nothing is lost.
{% from "solvers/pond/macros.wgsl" import load, store %}
{% set read_only = ["kinds", "face_flux"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}

{{ host_struct("UpdateRound") }}

var<uniform> this_round: UpdateRound;

// `marks` is 0, or one more than the round that marked the cell. A round ignores its own marks, which others are writing.
fn is_marked(cell: u32) -> bool { return marks(0u, cell) - 1u < this_round.number; }

fn has_fallen(gas: Gas, old: Gas) -> bool {
    if is_nan(gas.density) || is_nan(gas.temperature) { return true; }
    return gas.density <= 0.5 * old.density || gas.temperature <= 0.5 * old.temperature;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if this_round.number > 0u && atomicLoad(&status.marked[this_round.number - 1u]) == 0u { return; }
    if cell >= cell_count() || is_solid(cell) { return; }
    let at = cell_at(cell);
    let old = amounts_in(cell);
    var outflow: Amounts;
    for (var axis = 0u; axis < {{ dimensions }}u; axis++) {
        var difference: Amounts;
        for (var high = 0u; high < 2u; high++) {
            let above = at + i32(high) * along(axis);
            let outward = 2.0 * f32(high) - 1.0;
            var flux = {{ load("face_flux", "face_index(above)", dimensions, "axis * " ~ (dimensions + 2) ~ "u") }};
            if this_round.number > 0u && (is_marked(cell) || is_marked(site(at + i32(outward) * along(axis)).cell)) {
                flux = sealed(upwind_below(above, axis), above, axis);
            }
            let face = face_of(cell, axis, high);
            if face.is_wall { flux = amounts(0.0, wall_pressure(gas_of(old), outward * face.area) * face.area, 0.0); }
            difference += outward * flux;
        }
        outflow += difference;
    }
    let fresh = kicked(old - clock.next * outflow, clock.next * setup.kick);
    {{ store("next_state", "cell", "fresh", dimensions) }}

    if this_round.number == 0u { set_marks(0u, cell, 0u); }
    if this_round.number + 1u == this_round.count || marks(0u, cell) != 0u || !has_fallen(gas_of(fresh), gas_of(old)) { return; }
    var least = gas_of(old);
    for (var side = 0u; side < {{ 2 * dimensions }}u; side++) {
        if face_of(cell, side / 2u, side % 2u).is_wall { continue; }
        let beside = gas_at(site(at + (2 * i32(side % 2u) - 1) * along(side / 2u)), clock.ticks);
        least = Gas(min(least.density, beside.density), least.velocity, min(least.temperature, beside.temperature));
    }
    if has_fallen(gas_of(fresh), least) {
        set_marks(0u, cell, this_round.number + 1u);
        atomicStore(&status.marked[this_round.number], 1u);
        count_incident();
    }
}
