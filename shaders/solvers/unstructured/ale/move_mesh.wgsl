// The shapes of the elements that follow a frame (eqs. 38 to 40).
{% include "solvers/unstructured/ale/core.wgsl" %}

{{ host_struct("AleMovingElement") }}

var<storage> moving_elements: array<AleMovingElement>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&moving_elements) { return; }
    let moving = moving_elements[thread_index(thread)];
    let position = frame_position(moving.frame);
    let turn = rotation_increment(position.z);
    let shape = Shape({% for n in range(element.coefficients) %}moving.rest[{{ n }}] + moving.weights[{{ n }}] * position.xy + turn * moving.arms[{{ n }}], {% endfor %});
    shapes[moving.element] = shape;
    var min_jacobian = 1.0;
    {% for n in range(element.nodes) %}
    min_jacobian = min(min_jacobian, determinant(axes_at(shape, {{ element.fold_test_point }} * vec2f({{ n % 3 - 1 }}, {{ n // 3 - 1 }}))));
    {% endfor %}
    if min_jacobian <= 0.0 { atomicMax(&status.folded, moving.element + 1u); }
}
