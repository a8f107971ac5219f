// The shapes of the elements that follow a frame (eqs. 38 to 40).
{% set bends_mesh = true %}
{% include "solvers/unstructured/ale/core.wgsl" %}

// Each array is a polynomial as in `Shape`: of the place at rest, of the share times the arm, and of the share.
{{ host_struct("AleMovingElement") }}

var<storage> moving_elements: array<AleMovingElement>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&moving_elements) { return; }
    let moving = moving_elements[thread_index(thread)];
    let place = frame_position(moving.frame);
    let turn = rotation_increment(place.z);
    let shape = Shape({% for n in range(8) %}moving.rest[{{ n }}] + moving.weights[{{ n }}] * place.xy + turn * moving.arms[{{ n }}], {% endfor %});
    shapes[moving.element] = shape;
    var least = 1.0;
    {% for n in range(9) %}
    least = min(least, determinant(axes_at(shape, 0.95 * vec2f({{ n % 3 - 1 }}, {{ n // 3 - 1 }}))));
    {% endfor %}
    if least <= 0.0 { atomicMax(&journal[0], moving.element + 1u); }
}
