// Free flight, by upwind fluxes with limited slopes.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}
{% include "common/limiter.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.velocities * COLUMNS { return; }
    let ring = index / COLUMNS;
    let cell = i32(index % COLUMNS);
    let courant = velocity_of(ring).x * setup.courant;
    let way = select(-1, 1, courant > 0.0);
    // From two cells upwind to one downwind.
    let near = vec4f({% for n in range(-2, 2) %}counts(ring, column_of(cell + {{ n }} * way)), {% endfor %});
    let rises = near.yzw - near.xyz;
    let slopes = {{ "van_leer(rises, rises.yzz)" if limiter else "vec3f()" }};
    let loss = abs(courant) * (rises.y + 0.5 * (1.0 - abs(courant)) * (slopes.y - slopes.x));
    set_moved(ring, index % COLUMNS, counts(ring, index % COLUMNS) - select(0.0, loss, u32(cell) < setup.cells));
}
