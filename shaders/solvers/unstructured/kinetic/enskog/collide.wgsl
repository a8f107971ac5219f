// The collision integral (eqs. 13 to 16, made symmetric). A thread takes one batch of the samples in one cell.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let batch = thread_index(thread) / setup.cells;
    let cell = thread_index(thread) % setup.cells;
    if batch >= BATCHES { return; }
    let density = gases[cell].x;
    var sums = vec3f();
    for (var sample = batch; sample < setup.samples; sample += BATCHES) {
        let collision = collisions[sample];
        let behind = column_of(i32(cell) - collision.offset);
        let ahead = column_of(i32(cell) + collision.offset);
        // How often a sphere here is the first of the two, and the second.
        let first = collision.rate * contact(0.5 * (density + gases[behind].x)) * moved(collision.rings.x, cell) * moved(collision.rings.y, behind);
        let second = collision.rate * contact(0.5 * (density + gases[ahead].x)) * moved(collision.rings.x, ahead) * moved(collision.rings.y, cell);
        set_gains(gain_row(batch, collision.rings.x), cell, gains(gain_row(batch, collision.rings.x), cell) - first);
        set_gains(gain_row(batch, collision.rings.y), cell, gains(gain_row(batch, collision.rings.y), cell) - second);
        set_gains(gain_row(batch, collision.rings.z), cell, gains(gain_row(batch, collision.rings.z), cell) + first);
        set_gains(gain_row(batch, collision.rings.w), cell, gains(gain_row(batch, collision.rings.w), cell) + second);
        sums += vec3f((first - second) * collision.gain, first + second);
    }
    set_gains(gain_row(batch, setup.velocities + MOMENTUM_ROW), cell, sums.x);
    set_gains(gain_row(batch, setup.velocities + ENERGY_ROW), cell, sums.y);
    set_gains(gain_row(batch, setup.velocities + COLLISIONS_ROW), cell, sums.z);
}
