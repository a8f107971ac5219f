// A field in a box of cells round a whole ring, from the bricks of one sector. Their channels are its components.
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

{{ host_struct("RingSetup") }}

var<uniform> ring: RingSetup;
var<storage, read_write> values: array<f32>;

{% set axis = pass.axis %}
{% set a = (axis + 1) % 3 %}
{% set b = (axis + 2) % 3 %}
{% set axes = "xyz" if dimensions == 3 else "xy" %}
fn rotation_by(angle: f32) -> mat3x3f {
    var rotation: mat3x3f;
    rotation[{{ axis }}][{{ axis }}] = 1.0;
    rotation[{{ a }}][{{ a }}] = cos(angle);
    rotation[{{ a }}][{{ b }}] = sin(angle);
    rotation[{{ b }}][{{ a }}] = -sin(angle);
    rotation[{{ b }}][{{ b }}] = cos(angle);
    return rotation;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= ring.size.x * ring.size.y * ring.size.z { return; }
    let arm = ring.first + ring.cell * vec3f(cell_in_box(n, ring.size)) - ring.through;
    let from_middle = arm * rotation_by(ring.middle);
    let copy = round(atan2(from_middle[{{ b }}], from_middle[{{ a }}] + 1e-9) / ring.angle);
    let rotation = rotation_by(ring.angle * copy);
    let in_sector = ring.through + arm * rotation;
    let is_inside = all(in_sector.{{ axes }} == clamp(in_sector, vec3f(), ring.extent).{{ axes }});
    let first = sample(in_sector, 0u);
    if ring.components < 2u {
        values[n] = select(first.value, f32(!is_inside || first.fluid < 0.5), ring.components == 0u);
        return;
    }
    var components = vec3f(first.value, sample(in_sector, 1u).value, sample(in_sector, 2u).value);
    if ring.components == 3u {
        components = rotation * components;
    } else {
        // A symmetric tensor, R T R^T, in the order xx, yy, zz, xy, yz, xz.
        let off = vec3f(sample(in_sector, 3u).value, sample(in_sector, 4u).value, sample(in_sector, 5u).value);
        let diagonal = components;
        let tensor = mat3x3f(vec3f(diagonal.x, off.xz), vec3f(off.x, diagonal.y, off.y), vec3f(off.zy, diagonal.z));
        let t = rotation * tensor * transpose(rotation);
        components = vec3f(t[0].x, t[1].y, t[2].z);
        values[6u * n + 3u] = t[0].y;
        values[6u * n + 4u] = t[1].z;
        values[6u * n + 5u] = t[0].z;
    }
    for (var k = 0u; k < 3u; k++) { values[ring.components * n + k] = components[k]; }
}
