// Sums over one layer of cells: its open area, and the pressure, the volume and the mass that pass through that.
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}
{% include "common/partial_sums.wgsl" %}

{{ host_struct("Layer") }}

var<uniform> layer: Layer;

fn opening(face: Face) -> vec3f { return select(face.area, vec3f(0.0), face.is_wall); }

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= layer.groups { return; }
    let size = select(setup.cells, vec3u(1u), along(layer.axis) == vec3i(1));
    let at = cell_in_box(thread_index(thread), size);
    var own: PartialSums;
    if at.z < size.z {
        let cell = index_of(vec3i(at) + i32(layer.index) * along(layer.axis));
        let area = 0.5 * (opening(face_of(cell, layer.axis, 0u)) + opening(face_of(cell, layer.axis, 1u)));
        let gas = seen_in(cell);
        let open = dot(area, vec3f(along(layer.axis)));
        let volume = dot(area, gas.velocity);
        own.sums[0] = vec4f(open, open * gas.density * gas.temperature, volume, gas.density * volume);
        {% if has_fluxes %}
        if layer.face > 0u {
            // What the scheme itself lets through, so that the faces balance.
            let through = mass_of(upwind_below(place_of(cell) + i32(layer.face - 1u) * along(layer.axis), layer.axis));
            own.sums[0].w = select(through, 0.0, face_of(cell, layer.axis, layer.face - 1u).is_wall);
        }
        {% endif %}
    }
    merge_workgroup(thread.lane, own, WORKGROUP, layer.first + group_index(thread), 1.0);
}
