// The stream function on the boundary: the flux through it, integrated anticlockwise by Simpson's rule.
{% include "solvers/unstructured/hybrid/core.wgsl" %}
{% macro each_cell(leg) %}
{% set along = 1 - leg.side // 2 %}
{% set forward = leg.side in [1, 2] %}
    for (var n = 0; n < setup.counts[{{ along }}] - {{ 0 if is_ring else 1 }}; n++) {
        let step = vec2i({{ "0, 1" if along == 1 else "1, 0" }});
        let low = step.yx * (setup.counts - 1) * {{ leg.side % 2 }} + step * {{ "n" if forward else "(setup.counts[" ~ along ~ "] - 2 - n)" }};
        let increment = {{ "" if forward else "-" }}psi_increment(low, {{ leg.side }}u);
        let to = index_of(low{{ " + step" if forward else "" }});
{{ caller() }}
    }
{% endmacro %}

// The change of psi from a node to the next along a side.
fn psi_increment(low: vec2i, side: u32) -> f32 {
    let step = abs(inward(side).yx);
    let entry = entry_of(low, side);
    let ends = given_flux(low, side) + given_flux(node_of(low + step), side);
    let flux = (ends + 4.0 * (boundary_values[entry + 1u].xy * basis_vectors(vec2f(low) + 0.5 * vec2f(step)))) / 6.0;
    return cross_2d(flux, vec2f(step) * setup.step);
}

@compute @workgroup_size(1)
fn main() {
    // The net flux through a closed boundary, and the count of cells that absorb it.
    var defect = vec2f();
    {% for leg in psi_path.legs if psi_path.is_closed %}
    {% call each_cell(leg) %}
        defect += vec2f(increment, {{ "1.0" if leg.absorbs_defect else "0.0" }});
    {% endcall %}
    {% endfor %}
    // A ring keeps its first value. The Poisson solver moves them all, to suit the circulation.
    var psi = {{ "psi_at(vec2i(setup.counts.x - 1, 0))" if is_ring else "0.0" }};
    {% for leg in psi_path.legs %}
    {% call each_cell(leg) %}
        psi += increment{{ " - defect.x / defect.y" if psi_path.is_closed and leg.absorbs_defect else "" }};
        set_unknowns(PSI, to, psi);
    {% endcall %}
    {% endfor %}
}
