// Reads the state once and writes it once, to measure the memory alone.
{% include "solvers/pond/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= setup.count { return; }
    {% for k in range(sets.state.count) %}
    set_next_state({{ k }}u, cell, state({{ k }}u, cell));
    {% endfor %}
    {% for k in range(sets.populations.count) %}
    set_after({{ k }}u, cell, before({{ k }}u, cell));
    {% endfor %}
}
