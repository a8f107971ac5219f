{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}
{% include "common/tally.wgsl" %}

// Force and torque of runs of wall cells, one workgroup for each run.
struct LoadRun {
    // The body's pivot, in cells.
    pivot: vec3f,
    first: u32,
    count: u32,
    partial: u32,
    spare: vec2u,
}

var<storage> runs: array<LoadRun>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    if group >= arrayLength(&runs) { return; }
    let run = runs[group];
    var own: Tally;
    for (var n = thread.lane; n < run.count; n += WORKGROUP) {
        let entry = cells[run.first + n];
        let both = entry.forces;
        let force = 0.5 * vec3f(both[0][0] + both[1][0], both[0][1] + both[1][1], both[0][2] + both[1][2]);
        own.sums[0] += vec4f(force, 0.0);
        // Each link's force lies along the link, so its arm may be taken from the cell instead of the wall.
        own.sums[1] += vec4f(cross(vec3f(site_at(entry.index).cell) - run.pivot, force), 0.0);
    }
    let total = merge_workgroup(thread.lane, own);
    if thread.lane == 0u { partials[run.partial] = total; }
}
