{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}
{% include "common/tally.wgsl" %}

// Force, torque, area and friction of runs of wall cells, one workgroup for each run.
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
        // A cell that regridding has just made may have done only one step.
        let is_new = all(as_vector(entry.forces[0]) == vec3f());
        let force = select(0.5, 1.0, is_new) * (as_vector(entry.forces[0]) + as_vector(entry.forces[1]));
        let shear = wall_load(entry).xyz;
        own.sums[0] += vec4f(force, entry.area);
        own.sums[2] += entry.area * vec4f(shear, sqrt(length(shear)));
        // Each link's force lies along the link, so its arm may be taken from the cell instead of the wall.
        own.sums[1] += vec4f(cross(vec3f(site_at(entry.index).cell) - run.pivot, force), 0.0);
    }
    merge_workgroup(thread.lane, own, run.count, run.partial, 1.0);
}
