// Free flight, by upwind fluxes with limited slopes.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}
{% include "common/limiter.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= slot(setup.velocities, 0u) { return; }
    let ring = index / COLUMNS;
    let cell = i32(index % COLUMNS);
    let courant = velocity_of(ring).x * setup.courant;
    let way = select(-1, 1, courant > 0.0);
    // From two cells upwind to one downwind.
    let near = vec4f({% for n in range(-2, 2) %}counts[slot(ring, column_of(cell + {{ n }} * way))], {% endfor %});
    let rises = near.yzw - near.xyz;
    let slopes = {{ "van_leer(rises, rises.yzz)" if limiter else "vec3f()" }};
    let loss = abs(courant) * (rises.y + 0.5 * (1.0 - abs(courant)) * (slopes.y - slopes.x));
    moved[index] = counts[index] - select(0.0, loss, u32(cell) < setup.cells);
}
