{% include "solvers/lbm/core.wgsl" %}
{% include "physics/immersed_boundary/tiles.wgsl" %}
// Points that move with a body. One on the surface has an area and holds the fluid; one inside has a volume, and only
// measures it. Those of a body fill whole workgroups.
{{ host_struct("Marker") }}

const WIDTH = {{ immersed_boundary.width }}u;
const NODES = {{ immersed_boundary.width ** lattice.dimensions }}u;

var<storage, read_write> markers: array<Marker>;
// For each cell of each marker, its entry in `fluid` and `tile_forces`. One beyond a slip face stands for its mirror
// image, and has one of the top three bits set for each axis that is reversed.
var<storage, read_write> nodes: array<u32>;

fn node_entry(marker: u32, k: u32) -> u32 {
    return k * arrayLength(&markers) + marker;
}

fn without_flips(node: u32) -> u32 {
    return node & 0x1fffffffu;
}

fn flipped(node: u32, v: vec3f) -> vec3f {
    return {{ "select(v, -v, ((vec3u(node) >> vec3u(29u, 30u, 31u)) & vec3u(1u)) != vec3u())" if immersed_boundary.slip_faces else "v" }};
}

fn kernel(distance: f32) -> f32 {
    let r = abs(distance);
    {% if immersed_boundary.width == 2 %}
    return max(1.0 - r, 0.0);
    {% elif immersed_boundary.width == 3 %}
    // Roma et al. 1999.
    let near = min(r, abs(1.0 - r));
    let root = sqrt(max(1.0 - 3.0 * near * near, 0.0));
    return select(max(5.0 - 3.0 * r - root, 0.0) / 6.0, (1.0 + root) / 3.0, r <= 0.5);
    {% else %}
    return 0.5 * half_wave(0.5 * r);
    {% endif %}
}

// The weights of a marker's cells along one axis. They add up to 1 however rough the driver's cosine is.
fn weights_from(lead: f32) -> vec4f {
    let weights = vec4f({% for x in range(4) %}{{ "kernel(lead + " ~ x ~ ".0)" if x < immersed_boundary.width else "0.0" }}, {% endfor %});
    return weights / dot(weights, vec4f(1.0));
}

// Column a has those along axis a.
fn weights_of(lead: vec3f) -> mat3x4f {
    return mat3x4f(weights_from(lead.x), weights_from(lead.y), {{ "weights_from(lead.z)" if lattice.dimensions == 3 else "vec4f(1.0)" }});
}

fn weight_in(weights: mat3x4f, k: u32) -> f32 {
    return weights[0][k % WIDTH] * weights[1][k / WIDTH % WIDTH] * weights[2][k / (WIDTH * WIDTH)];
}

{% if not spreads_force %}
struct Slip {
    // The fluid's velocity less the marker's. A cell with no fluid counts as moving with the marker.
    velocity: vec3f,
    // The weight of the cells that have fluid.
    wet: f32,
    // What would come back here if every marker spread a stress of 1.
    response: f32,
    meets_ghost: bool,
}

fn slip_of(n: u32) -> Slip {
    let weights = weights_of(markers[n].lead);
    let goal = markers[n].goal;
    var slip: Slip;
    for (var k = 0u; k < NODES; k++) {
        let entry = nodes[node_entry(n, k)];
        let node = without_flips(entry);
        if entry != NOWHERE && fluid[node].w != 0.0 {
            let weight = weight_in(weights, k);
            slip.velocity += weight * (flipped(entry, velocity_of(node)) - goal);
            slip.wet += weight;
            slip.response += weight * f32(tile_forces[node].w) * AREA_QUANTUM;
            slip.meets_ghost |= fluid[node].w < 0.0;
        }
    }
    return slip;
}
{% endif %}
