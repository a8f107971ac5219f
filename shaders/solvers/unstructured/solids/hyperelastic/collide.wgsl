// Collides under the remainder's divergence, and streams. The second moment is that of the populations: with that of
// the displacement, as the paper's algorithm seems to have it, errors double in each step.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

fn is_held(support: u32) -> bool {
    return false{% for entry in supports if entry.is_held %} || support == {{ entry.code }}u{% endfor %};
}

// How far a support moves in this step, or its traction in the middle of that.
fn given_by(support: u32, p: vec3f) -> vec2f {
    {% for entry in supports %}
    if support == {{ entry.code }}u {
        {% if entry.is_held %}
        return (support_{{ entry.code }}(p, time_after(1.0)) - support_{{ entry.code }}(p, time_after(0.0))).xy / setup.cell;
        {% else %}
        return support_{{ entry.code }}(p, time_after(0.5)).xy / setup.modulus;
        {% endif %}
    }
    {% endfor %}
    return vec2f();
}

// Bounce-back for a displacement, or anti-bounce-back for a traction, on a link that leaves the body
// (eqs. 25 and 26). `moments` are the node's second, and then its sum.
// They are not extrapolated to the wall, which would be unstable. In a corner, a prescribed displacement takes precedence.
fn bounce_back(index: u32, c: vec2f, weight: f32, supports: vec2u, collided: f32, moments: vec4f) -> f32 {
    let p = vec3f(recorded_position(index) + 0.5 * setup.cell * c, 0.0);
    if is_held(supports.x) || is_held(supports.y) {
        return collided - 6.0 * weight * dot(c, given_by(select(supports.y, supports.x, is_held(supports.x)), p));
    }
    let on_x = remainders(0u, index).xy - c.x * given_by(supports.x, p);
    let on_y = remainders(0u, index).zw - c.y * given_by(supports.y, p);
    let meets = vec2f(supports > vec2u());
    let second = vec3f(mix(moments.xy, vec2f(on_x.x, on_y.y), meets), dot(meets, vec2f(on_x.y, on_y.x)) / (meets.x + meets.y));
    return 2.0 * equilibrium(c, weight, moments.w, vec2f(), second) - collided;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let f = f_before(index);
    let r = 0.0{% for d in lattice.directions %} + f[{{ d.i }}]{% endfor %};
    let second = vec3f(){% for d in lattice.pairs %} + vec3f({{ d.c[0] ** 2 }}, {{ d.c[1] ** 2 }}, {{ d.c[0] * d.c[1] }}) * (f[{{ d.i }}] + f[{{ d.opposite }}]){% endfor %};
    let across = neighbors_0(index);
    let along = neighbors_1(index);
    let body_force = acceleration(vec3f(recorded_position(index), 0.0), time_after(0.5)).xy * setup.cell / (setup.speed * setup.speed);
    let force = body_force + 0.5 * (remainders(0u, across.y).xy - remainders(0u, across.x).xy + remainders(0u, along.y).zw - remainders(0u, along.x).zw);
    set_forces(0u, index, force);
    let rate = 1.0 / setup.relaxation_time;
    {% for d in lattice.directions %}
    {
        let c = vec2f({{ d.c[0] }}, {{ d.c[1] }});
        let collided = f[{{ d.i }}] + rate * (equilibrium(c, {{ d.weight }}, r, motion(0u, index).zw, second) - f[{{ d.i }}]) + (3.0 - 1.5 * rate) * {{ d.weight }} * dot(c, force);
        let supports = {{ "supports_of(index, " ~ d.i ~ "u)" if d.i > 0 else "vec2u()" }};
        if all(supports == vec2u()) {
            set_next_unknowns({{ d.i }}u, beside(index, vec2i(c)), collided);
        } else {
            set_next_unknowns({{ d.opposite }}u, index, bounce_back(index, c, {{ d.weight }}, supports, collided, vec4f(second, r)));
        }
    }
    {% endfor %}
}
