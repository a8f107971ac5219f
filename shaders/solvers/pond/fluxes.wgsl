// The flux through the low faces of each cell: the scheme's own, blended with the upwind one where cells are damped.
{% from "solvers/pond/macros.wgsl" import store %}
{% set read_only = ["kinds", "damping"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}
{% if high_order %}
{% include "solvers/pond/" ~ high_order ~ ".wgsl" %}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let faces = slab_size() + AXES;
    let in_slab = cell_in_box(thread_index(thread), faces);
    if in_slab.z >= faces.z { return; }
    let at = slab_origin() + vec3i(in_slab);
    let here = site(at);
    var blend = vec3f(1.0);
    var fluxes: array<Amounts, {{ dimensions }}>;
    {% if high_order %}
    {% for a in range(dimensions) %}
    {
        let low = site(at - along({{ a }}u));
        blend[{{ a }}] = select(max(damping(0u, low.cell), damping(0u, here.cell)), 1.0, min(low.face, here.face) != INSIDE);
    }
    {% endfor %}
    if any(blend < vec3f(1.0)) { fluxes = high_order_fluxes(at); }
    {% endif %}
    {% for a in range(dimensions) %}
    {
        var flux = fluxes[{{ a }}];
        if blend[{{ a }}] > 0.0 {
            let safe = upwind_below(at, {{ a }}u);
            // Beside a body the high-order flux has read solid cells, and may be anything.
            if blend[{{ a }}] < 1.0 { flux += blend[{{ a }}] * (safe - flux); } else { flux = safe; }
        }
        flux = sealed(flux, at, {{ a }}u);
        {{ store("face_flux", "face_index(at)", "flux", dimensions, (a * (dimensions + 2)) ~ "u") }}
    }
    {% endfor %}
}
