// Adds one to a counter of the clock.
var<storage, read_write> clock: vec4u;

@compute @workgroup_size(1)
fn main() {
    clock[{{ counter }}] += 1u;
    {% if counter == 0 %}
    if clock.x == 0u { clock.z += 1u; }
    {% endif %}
}
