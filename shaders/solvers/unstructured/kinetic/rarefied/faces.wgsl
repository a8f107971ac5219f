// The ghost state beyond each inlet and diffuse wall. A wall re-emits exactly the mass that the sweep will bring to it.
{% include "solvers/unstructured/kinetic/rarefied/sweep.wgsl" %}

{{ host_struct("RarefiedWallLoad") }}

var<storage, read_write> loads: array<RarefiedWallLoad>;

// The conserved moments of a pair of populations. The x of `c` is normal to the face.
fn carried(f: vec2f, c: vec2f) -> Amounts {
    return particles(f.x, vec3f(c, 0.0), f.y);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let lines = setup.counts[1u - AXIS];
    let end = thread_index(thread) / lines;
    let line = thread_index(thread) % lines;
    let side = 2u * AXIS + end;
    if end > 1u || !gives_gas(side) { return; }
    var p = vec3f(recorded_position(point_on(line, 0u)), 0.0);
    p[AXIS] = select({{ ends[pass.axis]|join(", ") }}, end == 1u);
    var gas = given_gas(side, p, time_after(0.5)) - REST;
    if is_wall(side) {
        // The flux that leaves the gas; the flux that the wall would emit at a density of 1, less that of the gas at rest;
        // and the flux of the gas at rest.
        var leaving = Amounts();
        var entering = Amounts();
        var resting = Amounts();
        for (var n = 0u; n < Q * Q / 2u; n++) {
            let out = vec2u(end * Q / 2u + n % (Q / 2u), n / (Q / 2u)).{{ "xy" if pass.axis == 0 else "yx" }};
            let c = vec2f(abs(nodes[out[AXIS]].x), nodes[out[1u - AXIS]].x);
            for (var source = 0u; source < ORDER; source++) {
                var fraction = 0.0;
                for (var point = 0u; point < ORDER; point++) { fraction += WEIGHTS[point] * shift(out[AXIS], 1u, point, source); }
                leaving += fraction / setup.courant * carried(unknowns(component_of(out), point_on(line, end * (setup.counts[AXIS] - ORDER) + source)), c);
            }
            entering += c.x * carried(target_of(gas, vec2f(), mirrored(out)), c);
            resting += c.x * carried(nodes[out.x].y * nodes[out.y].y * vec2f(1.0, setup.inner), c);
        }
        gas.x = mass_of(leaving - entering) / mass_of(resting + entering);
        entering += gas.x * (resting + entering);
        let shear = momentum_of(leaving - entering).y;
        let heat = energy_of(leaving - entering) - gas[2u - AXIS] * shear;
        loads[thread_index(thread)] = RarefiedWallLoad(0u, momentum_of(leaving + entering).x, shear, heat);
    }
    ghosts[thread_index(thread)] = gas;
}
