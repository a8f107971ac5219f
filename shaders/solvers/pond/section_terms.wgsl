// What each cell of a cross-section adds to its open area, its pressure, and the volume and the mass that pass through it.
{% set read_only = ["kinds"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}
{% include "diagnostics/terms.wgsl" %}

{{ host_struct("GasSection") }}
{{ sums_struct("GasSectionSums") }}

var<uniform> section: GasSection;

fn opening(face: Face) -> vec3f { return select(face.area, vec3f(0.0), face.is_wall); }

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let axis = section.axis;
    let size = select(this_patch.domain, vec3u(1u), along(axis) == vec3i(1));
    let in_section = cell_in_box(thread_index(thread), size);
    let at = vec3i(in_section) + i32(section.layer) * along(axis);
    if in_section.z >= size.z || !is_own(at) { return; }
    let cell = index_of(at);
    let area = 0.5 * (opening(face_of(cell, axis, 0u)) + opening(face_of(cell, axis, 1u)));
    let gas = true_gas_in(cell);
    let open = dot(area, vec3f(along(axis)));
    let volume = dot(area, gas.velocity);
    var sums = GasSectionSums(open, open * gas.density * gas.temperature, volume, gas.density * volume);
    {% if has_fluxes %}
    if section.is_face == 1u {
        // What the scheme itself lets through, so that the faces balance.
        let through = mass_of(upwind_below(at + i32(section.is_high) * along(axis), axis));
        sums.mass_flow = select(through, 0.0, face_of(cell, axis, section.is_high).is_wall);
    }
    {% endif %}
    set_terms(thread_index(thread), with_gas_section_sums(PartialSums(), 0u, sums));
}
