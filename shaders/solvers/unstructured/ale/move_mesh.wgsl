// The shapes of the elements that follow a frame (eqs. 38 to 40).
{% set bends_mesh = true %}
{% include "solvers/unstructured/ale/core.wgsl" %}

// Each array is a polynomial as in `Shape`: of the place at rest, of the share times the arm, and of the share.
{{ host_struct("Bend") }}

var<storage> bends: array<Bend>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&bends) { return; }
    let bend = bends[thread_index(thread)];
    let place = place_of(bend.frame);
    let turn = turning(place.z);
    let shape = Shape({% for n in range(8) %}bend.rest[{{ n }}] + bend.shares[{{ n }}] * place.xy + turn * bend.arms[{{ n }}], {% endfor %});
    shapes[bend.element] = shape;
    var least = 1.0;
    {% for n in range(9) %}
    least = min(least, determinant(axes_at(shape, 0.95 * vec2f({{ n % 3 - 1 }}, {{ n // 3 - 1 }}))));
    {% endfor %}
    if least <= 0.0 { atomicMax(&journal[0], bend.element + 1u); }
}
