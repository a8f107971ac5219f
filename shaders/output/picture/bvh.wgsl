// Rays against bodies and the tubes of streamlines. `src/output/picture/bvh.rs` lays them out.
var<storage> bvh: array<vec4u>;

// The low bits of a node's last number count its items, and the others say where they start.
const COUNT_BITS = {{ bvh.count_bits }}u;

fn point_in(word: u32) -> vec3f { return bitcast<vec3f>(bvh[word].xyz); }

{# Stackless traversal: runs its body for each `item` of a tree whose box the ray meets before `hit`.
   A node says where to go if it is missed. #}
{% macro walk(first, end, ray, item, words) %}
    let inverse = inverse_of({{ ray }}.direction);
    for (var node = {{ first }}; node < {{ end }}; ) {
        let low = bvh[node];
        let high = bvh[node + 1u];
        let interval = intersect_box({{ ray }}.origin, inverse, bitcast<vec3f>(low.xyz), bitcast<vec3f>(high.xyz));
        if max(interval.x, least_distance) > min(interval.y, hit.distance) { node = low.w; continue; }
        node += {{ bvh.node_words }}u;
        for (var n = 0u; n < (high.w & ((1u << COUNT_BITS) - 1u)); n++) {
            let {{ item }} = (high.w >> COUNT_BITS) + {{ words }}u * n;
    {{ caller() }}
        }
    }
{% endmacro %}

// `ray` is in the body's own frame, and so is the normal that it finds. `tree` has the first node, the end of the
// last, and whether the body is an enclosure, which shows only its far wall.
fn intersect_triangles(ray: Ray, least_distance: f32, tree: vec4u, nearest_hit: Hit) -> Hit {
    var hit = nearest_hit;
    {% call walk("tree.x", "tree.y", "ray", "triangle", bvh.triangle_words) %}
            // Moeller and Trumbore 1997, with a little overlap that leaves no crack.
            let corner = point_in(triangle);
            let first = point_in(triangle + 1u) - corner;
            let second = point_in(triangle + 2u) - corner;
            let across = cross(ray.direction, second);
            let facing = dot(first, across);
            let turned = cross(ray.origin - corner, first);
            let found = vec3f(dot(ray.origin - corner, across), dot(ray.direction, turned), dot(second, turned)) / facing;
            let barycentric = vec3f(1.0 - found.x - found.y, found.xy);
            let is_visible = facing > 0.0 || tree.z == 0u;
            if all(barycentric > vec3f(-1e-3)) && found.z > least_distance && found.z < hit.distance && is_visible {
                let normals = mat3x4f(
                    unpack4x8snorm(bvh[triangle].w), unpack4x8snorm(bvh[triangle + 1u].w), unpack4x8snorm(bvh[triangle + 2u].w),
                );
                hit = Hit(found.z, BODIES, (normals * barycentric).xyz * sign(facing));
            }
    {% endcall %}
    return hit;
}

fn intersect_bodies(ray: Ray, least_distance: f32, nearest_hit: Hit) -> Hit {
    var hit = nearest_hit;
    {% call walk("frame.body_nodes.x", "frame.body_nodes.y", "ray", "body", bvh.body_words) %}
            // The transform is rigid, so it keeps distances, and its transpose takes normals back.
            let to_body = mat3x4f(bitcast<vec4f>(bvh[body]), bitcast<vec4f>(bvh[body + 1u]), bitcast<vec4f>(bvh[body + 2u]));
            // The ray starts close by, since single precision loses a small triangle that is far away.
            let start = max(interval.x, least_distance) - 1e-3;
            let local_ray = Ray(vec4f(point_on(ray, start), 1.0) * to_body, vec4f(ray.direction, 0.0) * to_body);
            let met = intersect_triangles(local_ray, 0.0, bvh[body + 3u], Hit(hit.distance - start, NOTHING, hit.normal));
            if met.layer != NOTHING { hit = Hit(start + met.distance, BODIES, (to_body * met.normal).xyz); }
    {% endcall %}
    return hit;
}

fn intersect_tubes(ray: Ray, least_distance: f32, nearest_hit: Hit) -> Hit {
    var hit = nearest_hit;
    {% call walk("frame.tube_nodes.x", "frame.tube_nodes.y", "ray", "tube", bvh.tube_words) %}
            // The piece's nearest point to the ray, and a ball round that.
            let start = point_in(tube) - ray.origin;
            let piece = point_in(tube + 1u) - point_in(tube);
            let across = piece - dot(piece, ray.direction) * ray.direction;
            let center = start + piece * clamp(-dot(start, across) / max(dot(across, across), 1e-20), 0.0, 1.0);
            let off = center - dot(center, ray.direction) * ray.direction;
            let depth = frame.tube_radius * frame.tube_radius - dot(off, off);
            let distance = dot(center, ray.direction) - sqrt(max(depth, 0.0));
            if depth > 0.0 && distance > least_distance && distance < hit.distance {
                hit = Hit(distance, STREAMLINES, distance * ray.direction - center);
            }
    {% endcall %}
    return hit;
}
