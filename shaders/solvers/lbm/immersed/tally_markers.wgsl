{% include "solvers/lbm/immersed/markers.wgsl" %}
{% include "common/partial_sums.wgsl" %}

// Sums over each workgroup of markers, for `move_bodies.wgsl`. The peak tells why markers have failed, if they have.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if group_index(thread) >= arrayLength(&markers) / WORKGROUP { return; }
    let marker = markers[n];
    var own: PartialSums;
    if marker.area + marker.volume > 0.0 {
        let slip = slip_of(n);
        let force = -marker.area * slip.wet * marker.stress;
        let drift = marker.volume * slip.velocity;
        own.sums[0] = vec4f(force, marker.area * dot(slip.velocity, slip.velocity));
        own.sums[1] = vec4f(cross(marker.arm, force), marker.area * slip.wet);
        own.sums[2] = vec4f(drift, marker.volume * slip.wet);
        own.sums[3] = vec4f(cross(marker.arm, drift), 0.0);
        own.peak.w = max(2u * marker.is_lost, u32(slip.meets_ghost));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
