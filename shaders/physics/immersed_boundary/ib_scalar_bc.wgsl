{% include "physics/immersed_boundary/markers.wgsl" %}
{% include "physics/immersed_boundary/bodies.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% set s = pass.scalar %}

// Imposes the value of a scalar that a body gives its markers, or adds the body's flux there. In three passes:
// the tiles take the value, the markers spread what it lacks, and the tiles add that before the next collision.
var<storage, read_write> tile_values: array<f32>;
// In whole numbers, so that the order does not matter.
var<storage, read_write> tile_gains: array<atomic<i32>>;
const GRAIN = {{ s.scale / 2 ** 22 }};

{% if pass.stage == "Spread" %}
{{ sums_struct("ScalarWallSums") }}

// What a marker adds in this step, its area in the fluid, and that times its value.
fn gain_of(n: u32) -> vec3f {
    let weights = weights_of(markers[n].lead);
    // The value, the weight of the cells that have fluid, and what would come back if every marker added 1.
    var found = vec3f();
    for (var k = 0u; k < NODES; k++) {
        let entry = nodes[node_entry(n, k)];
        let node = without_flips(entry);
        if entry != NOWHERE && fluid[node].w != 0.0 {
            found += weight_in(weights, k) * vec3f(tile_values[node], 1.0, f32(tile_forces[node].w) * AREA_QUANTUM);
        }
    }
    let pose = pose_of(markers[n].body);
    let p = position(pose.cell, pose.fraction + markers[n].arm);
    var gain = 0.0;
    // The area of the surface, which is larger than that of the markers under it.
    var area = markers[n].area;
    {% for body in s.bodies %}
    if markers[n].body - {{ body.first }}u < {{ body.count }}u {
        area *= {{ body.area_ratio }};
        {% if body.kind == "Value" %}
        gain = (found.y * {{ body.given }}(p, now()) - found.x) / max(found.z, {{ immersed_boundary.response }});
        {% else %}
        gain = {{ body.area_ratio }} * units.speed * {{ body.given }}(p, now());
        {% endif %}
    }
    {% endfor %}
    let value = found.x + gain * found.z;
    gain *= markers[n].area;
    for (var k = 0u; k < NODES && gain != 0.0; k++) {
        let entry = nodes[node_entry(n, k)];
        let grains = clamp(round(weight_in(weights, k) * gain / GRAIN), -1e8, 1e8);
        if entry != NOWHERE { atomicAdd(&tile_gains[without_flips(entry)], i32(grains)); }
    }
    return vec3f(gain * found.y, area * vec2f(found.y, value));
}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let place = group_index(thread);
    {% if pass.stage == "Spread" %}
    if place >= arrayLength(&markers) / WORKGROUP { return; }
    var own: PartialSums;
    if markers[n].area > 0.0 {
        let gain = gain_of(n);
        own = with_scalar_wall_sums(own, 0u, ScalarWallSums(gain.x, gain.y, gain.z));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, place, 1.0);
    {% else %}
    if place >= tile_places() || tile_keys[2u * place + this_patch.odd] == 0u { return; }
    let site = site_in_tile(tile_keys[2u * place + this_patch.odd] - 1u, thread.lane);
    if !is_allocated(site) || fluid[n].w == 0.0 { return; }
    {% if pass.stage == "Interpolate" %}
    tile_values[n] = take_transported_{{ s.n }}(site, state(abs(fluid[n].w) - 1.0, velocity_of(n)), 0.0).w;
    atomicStore(&tile_gains[n], 0);
    {% else %}
    let gain = GRAIN * f32(atomicLoad(&tile_gains[n]));
    if gain == 0.0 { return; }
    {% for d in s.directions %}
    set_incoming_opposite_{{ s.first + d.i }}(site, incoming_opposite_{{ s.first + d.i }}(site) + {{ d.weight }} * gain);
    {% endfor %}
    {% endif %}
    {% endif %}
}
