// How much of a cell counts in a sum.

// Across each face of a sector, the share passes smoothly from a cell to its twin, so that one pitch is counted.
fn sector_share(site: Site) -> f32 {
    {% if sector and sector.is_cut %}
    let arm = position(site.cell, vec3f()) - vec3f({{ sector.through|join(", ") }});
    let along = dot(arm, vec3f({{ sector.middle|join(", ") }}));
    let across = dot(arm, vec3f({{ sector.sideways|join(", ") }}));
    let arcs = (polar_angle(across, along) + vec2f(0.5, -0.5) * {{ sector.angle }}) * length(vec2f(along, across));
    let passed = smoothstep(vec2f(-{{ sector.blend }}), vec2f({{ sector.blend }}), arcs);
    return passed.x - passed.y;
    {% else %}
    return 1.0;
    {% endif %}
}

// A cell whose centre lies on a face is half inside, unless it is the face `side` that is being summed.
fn share_of(site: Site, side: u32) -> f32 {
    var share = sector_share(site);
    {% for face in node_walls %}
    if side != {{ face.number }}u && site.{{ "on_high" if face.high else "on_low" }}[{{ face.axis }}] { share *= 0.5; }
    {% endfor %}
    return share;
}
