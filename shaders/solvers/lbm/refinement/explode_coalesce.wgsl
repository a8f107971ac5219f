{% include "solvers/lbm/core.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import towards_child, has %}
{% set first = lattice.sets[pass.set].first %}
{% set directions = lattice.directions[:lattice.sets[pass.set].count] %}

// The conservative coupling (Rohde et al. 2006), in four passes. After a coarse collision the parent's populations
// are copied to its ghost children, which only stream. Two fine steps later, each share of a parent's link that met
// a true fine cell is taken from the child; the other shares went their way on the coarse level. So the mass is
// exact with one layer of parents, at corners and walls too. Each set of populations has passes of its own.
{{ host_struct("CoalescenceStencil") }}

const CORNERS = {{ 2 ** lattice.dimensions }}u;
var<storage> stencils: array<CoalescenceStencil>;
// One array for each direction, with an entry for each stencil: the population, and its change from the parent's
// middle to a child's along each axis. On the way back, y is the sum of the shares that met a true fine cell.
var<storage, read_write> records: array<vec4f>;

alias Set = array<f32, {{ directions|length }}>;

fn post_collision_set(site: Site) -> Set {
    return Set({% for d in directions %}post_collision_{{ first + d.i }}(site), {% endfor %});
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let count = arrayLength(&stencils);
    if n >= count { return; }
    {% if pass.stage == "Pack" %}
    let parent = stencils[n].parent;
    let f = post_collision_set(site_at(parent));
    var slopes: array<vec3f, {{ directions|length }}>;
    for (var axis = 0u; axis < {{ lattice.dimensions }}u; axis++) {
        let ends = vec2u(stencils[n].beside[2u * axis], stencils[n].beside[2u * axis + 1u]);
        if ends.x == ends.y { continue; }
        let low = post_collision_set(site_at(ends.x));
        let high = post_collision_set(site_at(ends.y));
        let along = {{ towards_child("axis", "ends", "parent") }};
        {% for d in directions[1:] %}
        slopes[{{ d.i }}] += (high[{{ d.i }}] - low[{{ d.i }}]) * along;
        {% endfor %}
    }
    // Only on a link that the fine level carries whole do the slopes add no mass.
    let whole = stencils[n].links_into_fine[0]{% for k in range(1, 2 ** lattice.dimensions) %} & stencils[n].links_into_fine[{{ k }}]{% endfor %};
    {% for d in directions %}
    records[{{ d.i }}u * count + n] = vec4f(f[{{ d.i }}], select(vec3f(), slopes[{{ d.i }}], {{ has("whole", d) }}));
    {% endfor %}
    {% elif pass.stage == "Explode" %}
    for (var corner = 0u; corner < CORNERS; corner++) {
        if stencils[n].children[corner] == NO_CELL { continue; }
        let site = site_at(stencils[n].children[corner]);
        let signs = vec4f(1.0, vec3f((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0);
        {% for d in directions %}
        set_incoming_opposite_{{ first + d.opposite }}(site, dot(records[{{ d.i }}u * count + n], signs));
        {% endfor %}
    }
    {% elif pass.stage == "Collect" %}
    var sums: Set;
    for (var corner = 0u; corner < CORNERS; corner++) {
        let links = stencils[n].links_into_fine[corner];
        if links == 0u { continue; }
        let site = site_at(stencils[n].children[corner]);
        {% for d in directions[1:] %}
        if {{ has("links", d) }} { sums[{{ d.i }}] += incoming_opposite_{{ first + d.i }}(site); }
        {% endfor %}
    }
    {% for d in directions[1:] %}
    records[{{ d.i }}u * count + n].y = sums[{{ d.i }}];
    {% endfor %}
    {% else %}
    let site = site_at(stencils[n].parent);
    let links_into_fine = stencils[n].links_into_fine;
    var missing = 0.0;
    {% for d in directions[1:] %}
    {
        let shares = f32(0u{% for k in range(2 ** lattice.dimensions) %} + (links_into_fine[{{ k }}] >> {{ d.i }}u) % 2u{% endfor %});
        let link_imbalance = f32(extractBits(stencils[n].link_imbalance[{{ d.i // 4 }}], {{ d.i % 4 * 8 }}u, 8u));
        if shares > 0.0 || link_imbalance != 0.0 {
            let coarse = incoming_opposite_{{ first + d.i }}(site);
            let record = records[{{ d.i }}u * count + n];
            set_incoming_opposite_{{ first + d.i }}(site, ((f32(CORNERS) - shares) * coarse + record.y) * (1.0 / f32(CORNERS)));
            missing += link_imbalance * (coarse - record.x);
        }
    }
    {% endfor %}
    if missing != 0.0 { set_incoming_opposite_{{ first }}(site, incoming_opposite_{{ first }}(site) + missing * (0.5 / f32(CORNERS))); }
    {% endif %}
}
