// Adds up the batches, and clears them for the next step (eq. 17).
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let row = thread_index(thread) / setup.cells;
    let cell = thread_index(thread) % setup.cells;
    if row >= ROWS { return; }
    var sum = 0.0;
    for (var batch = 0u; batch < BATCHES; batch++) {
        sum += gains(gain_row(batch, row), cell);
        set_gains(gain_row(batch, row), cell, 0.0);
    }
    if row < setup.velocities {
        set_counts(row, cell, max(moved(row, cell) + setup.time_step * sum, 0.0));
    } else {
        transfers[(row - setup.velocities) * setup.cells + cell] = sum;
    }
}
