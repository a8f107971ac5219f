// The acceleration that holds the mean velocity of a box of cells.

const CONTROL_DIRECTION = vec3f({{ flow_control.direction|join(", ") }});

fn is_controlled(site: Site) -> bool {
    let cell = site.cell >> vec3u(units.level);
    return all(cell >= vec3i({{ flow_control.min|join(", ") }})) & all(cell < vec3i({{ flow_control.max|join(", ") }}));
}

fn flow_control_acceleration(others: vec3f, site: Site) -> vec3f {
    return others + select(0.0, feedback.acceleration / level_scale(), is_controlled(site)) * CONTROL_DIRECTION;
}
