// Half of a Peaceman-Rachford ADI step, implicit along one axis. It is in delta form, which keeps the digits of z:
// (1 - dt/2 L0)(1 - dt/2 L1) change = dt (L0 + L1) z, with the velocities from before the step.
{% set axis = pass.axis %}
{% set is_cyclic = wraps[axis] %}
{% include "solvers/unstructured/hybrid/core.wgsl" %}
{% include "common/tridiagonal.wgsl" %}

fn node_on(line: i32, n: i32) -> vec2i {
    return vec2i({{ "n, line" if axis == 0 else "line, n" }});
}

fn slot(line: i32, n: i32) -> u32 {
    return u32(line + setup.counts[{{ 1 - axis }}] * n);
}

// The factors of dt L on the node before and the node after, along each axis. Those of a row add up to zero.
fn factors(node: vec2i) -> mat2x2f {
    let convection = flux_at(node) / setup.step;
    let diffusion = setup.viscosity / (setup.step * setup.step){{ " + 0.5 * abs(convection)" if upwind else "" }};
    return mat2x2f(diffusion + 0.5 * convection, diffusion - 0.5 * convection) * (setup.time_step / metric_at(node));
}

fn boundary_change(node: vec2i, side: u32) -> f32 {
    var change = boundary_z(node, side) - z_at(node);
    {% if is_flow %}
    // The vorticity of a wall or an inlet lags by a step. It is under-relaxed where a step would pass on more than half
    // of it, or it would overshoot: steps of two cells diverge otherwise.
    // Guarded by `a_channel_keeps_its_profile_through_blocks_in_any_order_along_either_axis`.
    if !is_overlap(side) { change /= max(1.0, 2.0 * factors(node + inward(side))[side % 2u][side / 2u]); }
    {% endif %}
    return change;
}

fn row(line: i32, n: i32) -> vec4f {
    let node = node_on(line, n);
    let side = side_of(node);
    let l = factors(node);
    if side != NO_SIDE && !is_open(side) {
        var change = boundary_change(node, side);
        {% if axis == 0 and not is_flow %}
        // The intermediate boundary value is (1 - dt/2 L1) times the change on the boundary.
        if side < 2u {
            let beside = vec2f(boundary_change(node_of(node - vec2i(0, 1)), side), boundary_change(node_of(node + vec2i(0, 1)), side));
            change -= 0.5 * dot(vec2f(l[0].y, l[1].y), beside - change);
        }
        {% endif %}
        return vec4f(0.0, 1.0, 0.0, change);
    }
    // On an open side z has no gradient.
    if side / 2u == {{ axis }}u { return vec4f(-f32(n > 0), 1.0, -f32(n == 0), z_at(node + inward(side)) - z_at(node)); }
    {% if axis == 0 %}
    let lower = vec2f(z_at(node - vec2i(1, 0)), z_at(node - vec2i(0, 1))) - z_at(node);
    let upper = vec2f(z_at(node + vec2i(1, 0)), z_at(node + vec2i(0, 1))) - z_at(node);
    let right = dot(l[0], lower) + dot(l[1], upper);
    {% else %}
    let right = right_sides(0u, index_of(node));
    {% endif %}
    return vec4f(-0.5 * l[0][{{ axis }}], 1.0 + 0.5 * (l[0][{{ axis }}] + l[1][{{ axis }}]), -0.5 * l[1][{{ axis }}], right);
}

fn solved(line: i32, n: i32, change: f32) {
    let index = index_of(node_on(line, n));
    {% if axis == 0 %}
    set_right_sides(0u, index, change);
    {% else %}
    set_unknowns(Z, index, unknowns(Z, index) + change);
    {% endif %}
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let line = i32(thread_index(thread));
    if line < setup.counts[{{ 1 - axis }}] { solve_line(line, setup.counts[{{ axis }}]); }
}
