// Rays against bodies and the tubes of streamlines. `src/output/picture/scene.rs` lays them out.
var<storage> scene: array<vec4u>;

fn point_in(word: u32) -> vec3f { return bitcast<vec3f>(scene[word].xyz); }

{# Runs its body for each `item` of a tree whose box the ray meets before `hit`. A node says where to go if it is missed. #}
{% macro walk(first, end, ray, item, words) %}
    let inverse = inverse_of({{ ray }}.direction);
    for (var node = {{ first }}; node < {{ end }}; ) {
        let low = scene[node];
        let high = scene[node + 1u];
        let way = span({{ ray }}.origin, inverse, bitcast<vec3f>(low.xyz), bitcast<vec3f>(high.xyz));
        if max(way.x, nearest) > min(way.y, hit.distance) { node = low.w; continue; }
        node += 2u;
        for (var n = 0u; n < (high.w & 7u); n++) {
            let {{ item }} = (high.w >> 3u) + {{ words }}u * n;
    {{ caller() }}
        }
    }
{% endmacro %}

// `ray` is in the body's own frame, and so is the normal that it finds. An enclosure shows only its far wall.
fn meet_triangles(ray: Ray, nearest: f32, tree: vec4u, so_far: Hit) -> Hit {
    var hit = so_far;
    {% call walk("tree.x", "tree.y", "ray", "triangle", 3) %}
            // Moeller and Trumbore 1997, with a little overlap that leaves no crack.
            let corner = point_in(triangle);
            let first = point_in(triangle + 1u) - corner;
            let second = point_in(triangle + 2u) - corner;
            let across = cross(ray.direction, second);
            let facing = dot(first, across);
            let turned = cross(ray.origin - corner, first);
            let found = vec3f(dot(ray.origin - corner, across), dot(ray.direction, turned), dot(second, turned)) / facing;
            let shares = vec3f(1.0 - found.x - found.y, found.xy);
            if all(shares > vec3f(-1e-3)) && found.z > nearest && found.z < hit.distance && (facing > 0.0 || tree.z == 0u) {
                let normals = mat3x4f(
                    unpack4x8snorm(scene[triangle].w), unpack4x8snorm(scene[triangle + 1u].w), unpack4x8snorm(scene[triangle + 2u].w),
                );
                hit = Hit(found.z, BODIES, (normals * shares).xyz * sign(facing));
            }
    {% endcall %}
    return hit;
}

fn meet_bodies(ray: Ray, nearest: f32, so_far: Hit) -> Hit {
    var hit = so_far;
    {% call walk("shot.trees.x", "shot.trees.y", "ray", "body", 4) %}
            // It only turns and moves.
            let back = mat3x4f(bitcast<vec4f>(scene[body]), bitcast<vec4f>(scene[body + 1u]), bitcast<vec4f>(scene[body + 2u]));
            // From close by, since single precision loses a small triangle that is far away.
            let start = max(way.x, nearest) - 1e-3;
            let own = Ray(vec4f(along(ray, start), 1.0) * back, vec4f(ray.direction, 0.0) * back);
            let met = meet_triangles(own, 0.0, scene[body + 3u], Hit(hit.distance - start, NOTHING, hit.normal));
            if met.layer != NOTHING { hit = Hit(start + met.distance, BODIES, (back * met.normal).xyz); }
    {% endcall %}
    return hit;
}

fn meet_tubes(ray: Ray, nearest: f32, so_far: Hit) -> Hit {
    var hit = so_far;
    {% call walk("shot.trees.z", "shot.trees.w", "ray", "tube", 2) %}
            // The piece's nearest point to the ray, and a ball round that.
            let start = point_in(tube) - ray.origin;
            let piece = point_in(tube + 1u) - point_in(tube);
            let across = piece - dot(piece, ray.direction) * ray.direction;
            let center = start + piece * clamp(-dot(start, across) / max(dot(across, across), 1e-20), 0.0, 1.0);
            let off = center - dot(center, ray.direction) * ray.direction;
            let depth = shot.radius * shot.radius - dot(off, off);
            let distance = dot(center, ray.direction) - sqrt(max(depth, 0.0));
            if depth > 0.0 && distance > nearest && distance < hit.distance {
                hit = Hit(distance, TUBES, distance * ray.direction - center);
            }
    {% endcall %}
    return hit;
}
