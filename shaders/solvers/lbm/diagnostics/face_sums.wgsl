// The flow through the open faces of the domain.

{{ sums_struct("SectionSums") }}

// Adds what a cell has on the open faces of the domain. `area` turns its volume into the area of its side.
fn with_faces(others: PartialSums, site: Site, momentum: vec3f, delta_rho: f32, area: f32) -> PartialSums {
    var terms = others;
    {% for face in integrals.open_faces %}
    {
        let is_on_face = site.{{ "on_high" if face.high else "on_low" }}[{{ face.axis }}];
        let section = area * select(vec3f(), vec3f(1.0, delta_rho, momentum[{{ face.axis }}]), is_on_face);
        terms = with_section_sums(terms, {{ integrals.faces[loop.index0] }}u, SectionSums(section.x, section.y, section.z));
    }
    {% endfor %}
    return terms;
}
