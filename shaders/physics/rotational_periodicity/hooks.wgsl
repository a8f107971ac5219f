{% set sector = rotational_periodicity %}
// Across each face of the sector, the weight passes smoothly from a cell to its twin, so that one pitch is counted.
fn rotational_periodicity_volume_weight(site: Site) -> f32 {
    let arm = position(site.cell, vec3f()) - vec3f({{ sector.through|join(", ") }});
    let along = dot(arm, vec3f({{ sector.middle|join(", ") }}));
    let across = dot(arm, vec3f({{ sector.sideways|join(", ") }}));
    let arcs = (polar_angle(across, along) + vec2f(0.5, -0.5) * {{ sector.angle }}) * length(vec2f(along, across));
    let passed = smoothstep(vec2f(-{{ sector.blend }}), vec2f({{ sector.blend }}), arcs);
    return passed.x - passed.y;
}
