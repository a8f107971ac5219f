// The entry point of every kernel in the test mode of `src/gpu/thread_order.rs`.

// A permutation of the numbers below `count`.
fn renumbered(number: u32, count: u32) -> u32 {
    var moved = number;
    {% if is_shuffled %}
    // Reversing the bits twice changes nothing, so a number whose mirror is too large can keep its place.
    let mirror = reverseBits(number) >> countLeadingZeros((count - 1u) | 1u);
    if mirror < count { moved = mirror; }
    {% endif %}
    return count - 1u - moved;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = renumbered(group_index(thread) - first_group, thread.groups.x * thread.groups.y * thread.groups.z);
    renumbered_main(Thread(vec3u(group, 0u, 0u), thread.groups, renumbered(thread.lane, WORKGROUP)));
}
