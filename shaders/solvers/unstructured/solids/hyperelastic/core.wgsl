// The nodes are the centres of the cells, and the lattice's speed of sound is that of shear waves. The populations carry
// a linear solid with equal moduli: minus its dilatation, its velocity, and minus its stress as xx, yy, xy.
{% include "solvers/unstructured/solids/core.wgsl" %}

{{ host_struct("HyperelasticSetup") }}

{{ host_struct("HyperelasticStatus") }}

const SUPPORT_BITS = {{ support_bits }}u;
const LINK_BITS = {{ link_bits }}u;
const SHEAR = 1.0 / 3.0;
const IDENTITY = mat2x2f(1, 0, 0, 1);

var<uniform> setup: HyperelasticSetup;
// For each link and axis, the code of the support through which the link leaves the body, or 0. A word holds two links.
var<storage> links: array<vec4u>;
// The first Piola-Kirchhoff stress less the linear stress that the populations carry.
var<storage, read_write> status: HyperelasticStatus;

fn is_solid(index: u32) -> bool {
    return index < setup.count && recorded_area(index) > 0.0;
}

fn supports_of(index: u32, direction: u32) -> vec2u {
    let link = links[index][(direction - 1u) / 2u] >> (LINK_BITS * ((direction - 1u) % 2u));
    return (vec2u(link) >> vec2u(0u, SUPPORT_BITS)) & vec2u((1u << SUPPORT_BITS) - 1u);
}

// The nodes before and after one along an axis. Where the body ends, the node itself takes the place of its neighbour.
{% for axis in range(2) %}
fn neighbors_{{ axis }}(index: u32) -> vec2u {
    return vec2u(
        {% for way in [-1, 1] %}
        {% for d in lattice.directions if d.c[axis] == way and d.c[1 - axis] == 0 %}
        select(beside(index, vec2i({{ d.c[0] }}, {{ d.c[1] }})), index, supports_of(index, {{ d.i }}u)[{{ axis }}] > 0u),
        {% endfor %}
        {% endfor %}
    );
}

{% endfor %}
fn slope_between(index: u32, near: vec2u) -> vec2f {
    return (motion(0u, near.y).xy - motion(0u, near.x).xy) * select(0.5, 1.0, any(near == vec2u(index)));
}

// The displacement gradient.
fn gradient_at(index: u32) -> mat2x2f {
    return mat2x2f(slope_between(index, neighbors_0(index)), slope_between(index, neighbors_1(index)));
}

// J - 1.
fn volume_change(h: mat2x2f) -> f32 {
    return h[0].x + h[1].y + determinant(h);
}

// The linear stress that the populations carry (eq. 15).
fn linear_stress(h: mat2x2f) -> vec3f {
    return SHEAR * vec3f(3.0 * h[0].x + h[1].y, h[0].x + 3.0 * h[1].y, h[0].y + h[1].x);
}

// The equilibrium of one direction (eq. 20).
fn equilibrium(c: vec2f, weight: f32, r: f32, j: vec2f, second: vec3f) -> f32 {
    return weight * (r + 3.0 * dot(c, j) + 4.5 * dot(second - vec3f(r, r, 0.0) / 3.0, vec3f(c * c - 1.0 / 3.0, 2.0 * c.x * c.y)));
}
