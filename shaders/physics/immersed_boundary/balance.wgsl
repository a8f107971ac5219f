{% include "physics/immersed_boundary/markers.wgsl" %}
{% include "physics/immersed_boundary/bodies.wgsl" %}
{% include "common/partial_sums.wgsl" %}

// Changes each free body's motion so that it has the momentum that its markers are about to give it. Their force
// depends on that motion, more than a light body could bear a step later, so the two are solved for together.
// One workgroup for each body.

{{ sums_struct("MarkerInertiaSums") }}

// The change of motion, along the free axes alone, that an impulse gives to an inertia in the domain's axes.
fn response(inertia: Inertia, freedom: Pair, impulse: Pair) -> Pair {
    let per_mass = freedom[0] / inertia.mass;
    let first = inertia.first;
    let scale = 1.0 / (inertia.second[0].x + inertia.second[1].y + inertia.second[2].z);
    // The equations for travel are eliminated, which leaves three for the spin.
    var a: mat3x3f;
    {% for axis in range(3) %}
    {
        let unit = vec3f({% for other in range(3) %}{{ 1.0 if other == axis else 0.0 }}, {% endfor %});
        let column = inertia.second[{{ axis }}] - cross(first, per_mass * cross(unit, first));
        a[{{ axis }}] = select(unit, scale * column * freedom[1], freedom[1][{{ axis }}] > 0.0);
    }
    {% endfor %}
    let b = scale * freedom[1] * (impulse[1] - cross(first, per_mass * impulse[0]));
    let spin = b * mat3x3f(cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])) / determinant(a);
    return Pair(per_mass * (impulse[0] - cross(spin, first)), spin);
}

// `value`, by way of a zero that no compiler can know. Fast math would otherwise take (a + d) - a for d.
fn as_rounded(value: vec3f) -> vec3f {
    return bitcast<vec3f>(bitcast<vec3u>(value) | vec3u(this_patch.odd >> 1u));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = group_index(thread);
    if n >= arrayLength(&body_states) || bodies[n].mover != FREE { return; }
    let body = bodies[n];
    var sums: MarkerInertiaSums;
    for (var m = body.first_marker + thread.lane; m < body.first_marker + body.markers; m += WORKGROUP) {
        let arm = markers[m].arm;
        let area = markers[m].area * markers[m].wet;
        let force = -area * markers[m].stress;
        // The marker resists a change of its velocity as a mass would.
        let mass = area * markers[m].grip * {{ immersed_boundary.gain }};
        sums.force += force;
        sums.torque += cross(arm, force);
        sums.mass += mass;
        sums.first_moment += mass * arm;
        sums.squares += mass * (arm * arm);
        sums.products += vec3f(mass * arm.y * arm.z, mass * (arm.x * arm.z), mass * (arm.x * arm.y));
    }
    publish_lane_sums(thread.lane, with_marker_inertia_sums(PartialSums(), 0u, sums));
    if thread.lane != 0u { return; }
    let merged_sums = array({% for k in range((sums + 3) // 4) %}bitcast<vec4f>(merged({{ k }}u, WORKGROUP)), {% endfor %});
    sums = marker_inertia_sums_in(PartialSums(merged_sums, vec4u()), 0u);
    var pose = pose_of(n);
    let rotation = rotation_of(pose);
    let squares = sums.squares.yxx + sums.squares.zzy;
    let off = -sums.products;
    let second = mat3x3f(squares.x, off.z, off.y, off.z, squares.y, off.x, off.y, off.x, squares.z);
    let net = body_states[n].net;
    let both = Inertia(
        net * rotation * body.solid.first + sums.first_moment,
        net * body.solid.mass + sums.mass,
        net * rotation * body.solid.second * transpose(rotation) + second,
    );
    let before = pose.motion;
    if pose.is_gone == 0u { pose.motion += response(both, body.freedom, body_states[n].owed + Pair(sums.force, sums.torque)); }
    poses[2u * n + this_patch.odd].motion = pose.motion;
    // What rounding takes from a small change stays owed.
    pose.motion = Pair(as_rounded(pose.motion[0]), as_rounded(pose.motion[1])) - before;
    body_states[n].change = pose.motion;
    body_states[n].owed -= net * momentum_of(body.solid, pose);
}
