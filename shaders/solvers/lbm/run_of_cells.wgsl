// Calls `start` for each cell of a run, with its number there.
{{ host_struct("CellRun") }}

var<uniform> run: CellRun;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n < run.count && !is_idle(nth_cell(run.first + n)) { start(site_at(nth_cell(run.first + n)), n); }
}
