// Which thread this is. A long dispatch is folded over three dimensions to stay within the adapter's limit.
const WORKGROUP = {{ workgroup }}u;
// In place of an index, on the host too.
const NO_INDEX = {{ no_index }}u;

struct Thread {
    @builtin(workgroup_id) group_id: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) lane: u32,
}

// Not zero in the later pieces of a dispatch that takes too long for one submission.
var<uniform> first_group: u32;

fn group_index(thread: Thread) -> u32 {
    return first_group + thread.group_id.x + thread.groups.x * (thread.group_id.y + thread.groups.y * thread.group_id.z);
}

fn thread_index(thread: Thread) -> u32 {
    return group_index(thread) * WORKGROUP + thread.lane;
}

// The cell at `index` in a box of `size`, counting along x, then y, then z.
fn cell_in_box(index: u32, size: vec3u) -> vec3u {
    let row = index / size.x;
    let layer = row / size.y;
    return vec3u(index - row * size.x, row - layer * size.y, layer);
}
