{% include "field/storage.wgsl" %}
{% include "field/interpolation.wgsl" %}
// Fills the plain fields of the cells that regridding makes, by multilinear interpolation or with zeros.

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&stencils) { return; }
    let first = site_at(stencils[n].first_target);
    let corners = target_corners(n);
    for (var left = corners; left != 0u; left &= left - 1u) {
        let corner = firstTrailingBit(left);
        let index = target_at(first, corners, corner);
        let place = stencil_center(n){{ " + 0.25 * corner_signs(corner)" if pass.is_prolongation else "" }};
        {% for field in pass.fields %}
        for (var component = 0u; component < {{ field.components }}u; component++) {
            var value = 0.0;
            {% if not field.is_zero %}
            let is_bounded = {% for first, end in field.bounded %}(component >= {{ first }}u && component < {{ end }}u) || {% endfor %}false;
            let at = select(place, clamp(place, vec3f(-0.5), vec3f(0.5)), is_bounded);
            for (var k = 0u; k < CORNERS && stencils[n].nodes[0] != NO_CELL; k++) {
                value += corner_weight(corner_signs(k), at) * {{ field.name }}(component, stencils[n].nodes[k]);
            }
            {% endif %}
            set_{{ field.name }}(component, index, value);
        }
        {% endfor %}
    }
}
