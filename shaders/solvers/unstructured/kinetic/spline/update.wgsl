// Adds the fluxes, and integrates the relaxation of the kappas exactly.
{% include "solvers/unstructured/kinetic/spline/core.wgsl" %}

{{ host_struct("SplineStatus") }}

var<storage, read_write> status: SplineStatus;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= setup.cells { return; }
    let u = state_of(cell);
    let net_flux = setup.courant * vec3f({% for n in range(primitives) %}face_fluxes({{ n }}u, cell) - face_fluxes({{ n }}u, cell + 1u), {% endfor %});
    let change = kicked(amounts(net_flux.x, vec3f(net_flux.y, 0.0, 0.0), 0.5 * net_flux.z), vec3f(-u[1], 0.0, 0.0));
    let gas = vec3f(u[0], u[1], u[2]) + gas_of(change_by(change, u[0], u[2], 1.0)).xyw;
    given = gas.xz * vec2f(units.density, units.temperature);
    let decay = exp(-clock.time_step / relaxation_time(vec3f(recorded_position(cell), 0.0), time_after(0.5)));
    for (var n = 0u; n < PRIMITIVES; n++) { set_unknowns(n, cell, gas[n]); }
    {% for n in range(primitives, count) %}
    set_unknowns({{ n }}u, cell, decay * (u[{{ n }}] - setup.courant * (face_fluxes(FIRST_RIGHT_ROW + {{ n }}u, cell) + face_fluxes({{ n }}u, cell + 1u))));
    {% endfor %}
    if setup.courant * (abs(u[1]) + setup.fastest * sqrt(u[2])) > 1.0 { atomicMax(&status.too_fast, cell + 1u); }
}
