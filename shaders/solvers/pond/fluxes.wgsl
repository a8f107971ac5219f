// The flux through the low faces of each cell: the scheme's own, blended with the upwind one where cells are damped.
{% from "solvers/pond/arrays.wgsl" import arrays, store %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}
{% if sharp %}
{% include "solvers/pond/" ~ sharp ~ ".wgsl" %}
{% endif %}

{{ arrays("face_flux", sets.fluxes, "read_write", "setup.face_stride") }}
var<storage> damping: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let at = vec3i(cell_in_box(thread_index(thread), setup.cells + AXES));
    if u32(at.z) >= setup.cells.z + AXES.z { return; }
    let here = site(at);
    var blend = vec3f(1.0);
    var fluxes: array<Amounts, {{ dimensions }}>;
    {% if sharp %}
    {% for a in range(dimensions) %}
    {
        let low = site(at - along({{ a }}u));
        blend[{{ a }}] = select(max(damping[low.cell], damping[here.cell]), 1.0, min(low.face, here.face) != INSIDE);
    }
    {% endfor %}
    if any(blend < vec3f(1.0)) { fluxes = sharp_fluxes(at); }
    {% endif %}
    {% for a in range(dimensions) %}
    {
        var flux = fluxes[{{ a }}];
        if blend[{{ a }}] > 0.0 {
            let safe = upwind_below(at, {{ a }}u);
            // Beside a body the sharp flux has read solid cells, and may be anything.
            if blend[{{ a }}] < 1.0 { flux += blend[{{ a }}] * (safe - flux); } else { flux = safe; }
        }
        flux = sealed(flux, at, {{ a }}u);
        {{ store("face_flux", "faces_of(at)", "flux", dimensions, (a * (dimensions + 2)) ~ "u") }}
    }
    {% endfor %}
}
