// A flow on the lattice core's D2Q9 with its incompressible equilibrium. The populations are stored after their collision.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/d2q9.wgsl" %}
{{ declare(["f"]) }}
const IDLE = {{ idle_role }}u;
const INNER = {{ inner_role }}u;
var<storage> roles: array<u32>;

fn velocity_at(node: vec2i) -> vec2f {
    return moments_without_force(f_before(index_of(node))).velocity.xy * setup.speed;
}

fn has(node: vec2i) -> bool {
    return all(WRAPS | ((node >= vec2i()) & (node < setup.counts))) && roles[index_of(node)] != IDLE;
}

// The derivative of the velocity: a second-order difference, one-sided where a neighbour is missing.
fn slope_at(node: vec2i, along: vec2i) -> vec2f {
    let step = select(-along, along, has(node + along));
    let center = velocity_at(node);
    let ahead = velocity_at(node + step) - center;
    var change = select(vec2f(), ahead, has(node + step));
    if has(node - step) {
        change = 0.5 * (ahead + center - velocity_at(node - step));
    } else if has(node + step) && has(node + 2 * step) {
        change = 2.0 * ahead - 0.5 * (velocity_at(node + 2 * step) - center);
    }
    return change * f32(dot(step, along)) / setup.step.x;
}

fn value_at(index: u32) -> vec3f {
    let node = node_at(index);
    return vec3f(velocity_at(node), slope_at(node, vec2i(1, 0)).y - slope_at(node, vec2i(0, 1)).x);
}

fn initialize_node(index: u32, value: vec3f) {
    set_f(index, equilibrium(state(0.0, vec3f(value.xy / setup.speed, 0.0))));
}
