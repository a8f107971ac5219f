// The lattice kinetic scheme (Inamuro 2001, section 3) on a box whose faces pass through its outermost cells.
// A quantity is a vector and a number: the velocity and the density less 1, or a scalar's flux and its value.
// Each part of one is a component of `state`.
{% include "common/threads.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "solvers/lbm/units.wgsl" %}
{% set scalars = scalar_transport.scalars if transported else [] %}
{% set axes = range(lattice.dimensions) %}
const DOMAIN = vec3i({{ grid.cells|join(", ") }});
const CELLS = u32(DOMAIN.x * DOMAIN.y * DOMAIN.z);
const PERIODIC = vec3<bool>({{ grid.periodic|map("lower")|join(", ") }});
const WIDTH = {{ method.layout.per_quantity }}u;

{% include "field/nodes.wgsl" %}
// `prepared` is what each cell offers to its neighbours in a step: the same components, and then the velocity's strain.
const STRAIN = {{ method.layout.state }}u;

// The index of each cell on a face, and the number of that face.
var<storage> face_cells: array<vec2u>;

struct Site {
    cell: vec3i,
    on_low: vec3<bool>,
    on_high: vec3<bool>,
}

fn site_at(index: u32) -> Site {
    let cell = vec3i(cell_in_box(index, vec3u(DOMAIN)));
    return Site(cell, (cell == vec3i()) & !PERIODIC, (cell == DOMAIN - 1) & !PERIODIC);
}

// 1 or -1 along each axis whose face the cell lies on.
fn inwards(site: Site) -> vec3i {
    return vec3i(site.on_low) - vec3i(site.on_high);
}

fn index_of(cell: vec3i) -> u32 {
    let within = cell + select(vec3i(), DOMAIN, cell < vec3i()) - select(vec3i(), DOMAIN, cell >= DOMAIN);
    return u32(within.x + DOMAIN.x * (within.y + DOMAIN.y * within.z));
}

{% for field in ["state", "prepared"] %}
fn read_{{ field }}(quantity: u32, cell: vec3i) -> vec4f {
    let first = quantity * WIDTH;
    let index = index_of(cell);
    return vec4f({% for axis in range(3) %}{{ field ~ "(first + " ~ (axis + 1) ~ "u, index)" if axis in axes else "0.0" }}, {% endfor %}{{ field }}(first, index));
}

fn write_{{ field }}(quantity: u32, cell: vec3i, value: vec4f) {
    let first = quantity * WIDTH;
    let index = index_of(cell);
    set_{{ field }}(first, index, value.w);
    {% for axis in axes %}
    set_{{ field }}(first + {{ axis + 1 }}u, index, value[{{ axis }}]);
    {% endfor %}
}

{% endfor %}
// Column a is the change per cell along axis a: over all links (eq. 3.9), or to second order from one side on a face.
fn gradient_of(quantity: u32, site: Site) -> mat3x4f {
    var g = mat3x4f();
    if all(inwards(site) == vec3i()) {
        {% for d in lattice.pairs %}
        {
            let c = vec3i({{ d.c|join(", ") }});
            let change = read_state(quantity, site.cell + c) - read_state(quantity, site.cell - c);
            {% for axis in axes if d.c[axis] %}
            g[{{ axis }}] += {{ d.c[axis] / (6 if lattice.dimensions == 2 else 10) }} * change;
            {% endfor %}
        }
        {% endfor %}
        return g;
    }
    {% for axis in axes %}
    {
        let way = inwards(site)[{{ axis }}];
        let step = select(way, 1, way == 0) * vec3i(vec3i(0, 1, 2) == vec3i({{ axis }}));
        let next = read_state(quantity, site.cell + step);
        let other = read_state(quantity, site.cell + select(2, -1, way == 0) * step);
        g[{{ axis }}] = select(0.5 * f32(way) * (4.0 * next - other - 3.0 * read_state(quantity, site.cell)), 0.5 * (next - other), way == 0);
    }
    {% endfor %}
    return g;
}

fn velocity_gradient(site: Site) -> mat3x3f {
    let g = gradient_of(0u, site);
    return mat3x3f(g[0].xyz, g[1].xyz, g[2].xyz);
}

fn scalar_gradient(scalar: u32, site: Site) -> vec3f {
    let g = gradient_of(1u + scalar, site);
    return vec3f(g[0].w, g[1].w, g[2].w);
}

fn lattice_acceleration(cell: vec3i) -> vec3f {
    var a = acceleration(position(cell, vec3f()), now());
    {% for s in scalars if s.expansion %}
    a -= {{ s.expansion }} * read_state({{ 1 + s.n }}u, cell).w * vec3f({{ gravity|join(", ") }});
    {% endfor %}
    return units.acceleration * a;
}

{% for s in scalars %}
fn diffusivity_{{ s.n }}() -> f32 { return {{ s.diffusivity }} * units.speed / units.cell; }
{% endfor %}
{% if scalars %}
{% include "common/scalar_source.wgsl" %}
{% endif %}
