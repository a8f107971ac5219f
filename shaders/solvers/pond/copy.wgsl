// Reads the state once and writes it once, to measure the memory alone.
{% include "solvers/pond/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cell_count() { return; }
    {% for k in range(dimensions + 2) %}
    set_next_state({{ k }}u, cell, state({{ k }}u, cell));
    {% endfor %}
    {% for k in range(population_count) %}
    set_next_populations({{ k }}u, cell, populations({{ k }}u, cell));
    {% endfor %}
}
