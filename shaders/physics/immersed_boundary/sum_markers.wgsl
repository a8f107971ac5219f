{% include "physics/immersed_boundary/markers.wgsl" %}
{% include "common/partial_sums.wgsl" %}

// Sums over each workgroup of markers, for `move_bodies.wgsl`. The peak tells why markers have failed, if they have.
{{ sums_struct("MarkerSums") }}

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
        var sums: MarkerSums;
        sums.force = force;
        sums.torque = cross(marker.arm, force);
        sums.squared_slip = marker.area * dot(slip.velocity, slip.velocity);
        sums.wet_area = marker.area * slip.wet;
        sums.wet_volume = marker.volume * slip.wet;
        sums.drift = drift;
        sums.angular_drift = cross(marker.arm, drift);
        own = with_marker_sums(own, 0u, sums);
        own.peak.w = max({{ immersed_boundary.faults.is_lost }}u * marker.is_lost, {{ immersed_boundary.faults.meets_ghost }}u * u32(slip.meets_ghost));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
