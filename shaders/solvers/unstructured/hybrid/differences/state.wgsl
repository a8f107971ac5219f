// A value z obeys a convection-diffusion equation. It is Burgers' u, or the vorticity, with the stream function psi after it.
// A ring's coordinates are the logarithm of the radius and the angle, in which the equations only gain a factor r^2.
// The components of `unknowns`.
const Z = {{ difference_arrays.z }}u;
const PSI = {{ difference_arrays.psi }}u;

fn z_at(node: vec2i) -> f32 {
    return unknowns(Z, index_of(node));
}

fn psi_at(node: vec2i) -> f32 {
    return unknowns(PSI, index_of(node));
}

// The covariant basis vectors at the fractional node index `at`.
fn basis_vectors(at: vec2f) -> mat2x2f {
    {% if is_ring %}
    let coordinates = setup.origin + at * setup.step;
    let outward = exp(coordinates.x) * vec2f(cos(wrap_angle(coordinates.y)), sin(wrap_angle(coordinates.y)));
    return mat2x2f(outward, perpendicular(outward));
    {% else %}
    return mat2x2f(1, 0, 0, 1);
    {% endif %}
}

fn metric_at(node: vec2i) -> f32 {
    return {{ "exp(2.0 * (setup.origin.x + f32(node.x) * setup.step.x))" if is_ring else "1.0" }};
}

// The contravariant flux: (d psi / dy, -d psi / dx) in the block's coordinates.
fn flux_at(node: vec2i) -> vec2f {
    {% if is_flow %}
    let spans = vec2f(select(min(node + 1, setup.counts - 1) - max(node - 1, vec2i()), vec2i(2), WRAPS)) * setup.step;
    return vec2f(psi_at(node + vec2i(0, 1)) - psi_at(node - vec2i(0, 1)), psi_at(node - vec2i(1, 0)) - psi_at(node + vec2i(1, 0))) / spans.yx;
    {% else %}
    return z_at(node) * setup.direction;
    {% endif %}
}

fn given_flux(node: vec2i, side: u32) -> vec2f {
    return boundary_values[entry_of(node, side)].xy * basis_vectors(vec2f(node));
}

// The second derivative of psi along a step of one node.
fn psi_second_derivative(node: vec2i, step: vec2i) -> f32 {
    let length = dot(vec2f(step), setup.step);
    return ((psi_at(node + step) - psi_at(node)) + (psi_at(node - step) - psi_at(node))) / (length * length);
}

// The boundary value of z on a side that is not open.
fn boundary_z(node: vec2i, side: u32) -> f32 {
    {% if is_flow %}
    if is_overlap(side) { return boundary_values[entry_of(node, side)].z; }
    if is_slip(side) { return 0.0; }
    // Thom's formula (Velivelli 2008, eq. 5.24), with the side's own velocity along it and across it.
    let normal = inward(side);
    let length = abs(dot(vec2f(normal), setup.step));
    let slope = dot(perpendicular(given_flux(node, side)), vec2f(normal));
    let is_corner = all(!WRAPS & ((node == vec2i()) | (node == setup.counts - 1)));
    let across = 2.0 * (psi_at(node + normal) - psi_at(node) - length * slope) / (length * length);
    return -(across + select(psi_second_derivative(node, normal.yx), 0.0, is_corner)) / metric_at(node);
    {% else %}
    return boundary_values[entry_of(node, side)].x;
    {% endif %}
}

fn value_at(index: u32) -> vec3f {
    {% if is_flow %}
    let node = node_at(index);
    let side = side_of(node);
    if side != NO_SIDE && !is_open(side) && !is_slip(side) { return vec3f(boundary_values[entry_of(node, side)].xy, unknowns(Z, index)); }
    return vec3f(basis_vectors(vec2f(node)) * flux_at(node) / metric_at(node), unknowns(Z, index));
    {% else %}
    return vec3f(unknowns(Z, index), 0.0, 0.0);
    {% endif %}
}

fn initialize_node(index: u32, value: vec3f) {
    set_unknowns(Z, index, value.{{ "z" if is_flow else "x" }});
}
