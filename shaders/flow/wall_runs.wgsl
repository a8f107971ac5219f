// Merges `tally(n, run)` over a list of cells on walls, one workgroup for each run.
{% include "common/tally.wgsl" %}
{% include "flow/shares.wgsl" %}

struct LoadRun {
    // The body's pivot, in cells.
    pivot: vec3f,
    first: u32,
    count: u32,
    partial: u32,
    spare: vec2u,
}

var<storage> runs: array<LoadRun>;

// The mean of what a cell recorded in its last two steps. One that regridding has just made may have done only one.
fn over_two_steps(even: vec3f, odd: vec3f) -> vec3f {
    return select(0.5, 1.0, all(even == vec3f())) * (even + odd);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    if group >= arrayLength(&runs) { return; }
    let run = runs[group];
    var own: Tally;
    for (var n = thread.lane; n < run.count; n += WORKGROUP) { own = merge(own, tally(run.first + n, run)); }
    merge_workgroup(thread.lane, own, run.count, run.partial, 1.0);
}
