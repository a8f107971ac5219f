// Burgers' equation on four populations, along +x, +y, -x and -y, before their collision. A fifth array has their sum.

// Velivelli 2008, eqs. 3.31 and 3.32.
fn equilibrium(u: vec4f) -> vec4f {
    return 0.25 * u * (1.0 + u * vec4f(setup.direction, -setup.direction) / setup.speed);
}

fn store(index: u32, f: vec4f) {
    {% for i in range(d2q4_arrays.populations) %}
    set_next_unknowns({{ i }}u, index, f[{{ i }}]);
    {% endfor %}
    set_next_unknowns({{ d2q4_arrays.sum }}u, index, (f.x + f.z) + (f.y + f.w));
}

fn value_at(index: u32) -> vec3f {
    return vec3f(unknowns({{ d2q4_arrays.sum }}u, index), 0.0, 0.0);
}

fn initialize_node(index: u32, value: vec3f) {
    store(index, equilibrium(vec4f(value.x)));
}

// Dirichlet condition: the unknown population is the boundary value less the known ones (eq. 3.41).
// A corner has two, and takes the equilibrium.
fn apply_boundary_conditions(f: vec4f, node: vec2i) -> vec4f {
    let side = side_of(node);
    if side == NO_SIDE { return f; }
    let value = boundary_values[entry_of(node, side)].x;
    let is_unknown = vec4((node == vec2i()) & !WRAPS, (node == setup.counts - 1) & !WRAPS);
    let closed = select(f, vec4f(value - dot(f, vec4f(!is_unknown))), is_unknown);
    return select(closed, equilibrium(vec4f(value)), dot(vec4f(is_unknown), vec4f(1.0)) > 1.0);
}
