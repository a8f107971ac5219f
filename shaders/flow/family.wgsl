{% include "flow/core.wgsl" %}
{% from "flow/macros.wgsl" import has %}

// The conservative coupling (Rohde et al. 2006), in four passes. After a coarse collision the parent's populations
// are copied to its ghost children, which only stream. Two fine steps later, each share of a parent's link that met
// a true fine cell is taken from the child; the other shares went their way on the coarse level. So the mass is
// exact with one layer of parents, at corners and walls too.
struct Family {
    children: array<u32, 8>,
    // For each child, the links that the fine level carries, one bit for each direction.
    captured: array<u32, 8>,
    parent: u32,
}

const CORNERS = {{ 2 ** lattice.dimensions }}u;
var<storage> families: array<Family>;
// One array for each direction, with a number for each family.
var<storage, read_write> records: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let count = arrayLength(&families);
    if n >= count { return; }
    {% if pass == "offer" %}
    let f = outgoing(site_at(families[n].parent));
    {% for d in lattice.directions %}
    records[{{ d.i }}u * count + n] = f[{{ d.i }}];
    {% endfor %}
    {% elif pass == "explode" %}
    let f = Populations({% for d in lattice.directions %}records[{{ d.i }}u * count + n], {% endfor %});
    for (var corner = 0u; corner < CORNERS; corner++) {
        if families[n].children[corner] == NO_CELL { continue; }
        let site = site_at(families[n].children[corner]);
        {% for d in lattice.directions %}
        set_returning_{{ d.opposite }}(site, f[{{ d.i }}]);
        {% endfor %}
    }
    {% elif pass == "collect" %}
    var sums: Populations;
    for (var corner = 0u; corner < CORNERS; corner++) {
        let links = families[n].captured[corner];
        if links == 0u { continue; }
        let site = site_at(families[n].children[corner]);
        {% for d in lattice.directions[1:] %}
        if {{ has("links", d) }} { sums[{{ d.i }}] += returning_{{ d.i }}(site); }
        {% endfor %}
    }
    {% for d in lattice.directions[1:] %}
    records[{{ d.i }}u * count + n] = sums[{{ d.i }}];
    {% endfor %}
    {% else %}
    let site = site_at(families[n].parent);
    let captured = families[n].captured;
    {% for d in lattice.directions[1:] %}
    {
        let shares = f32(0u{% for k in range(2 ** lattice.dimensions) %} + (captured[{{ k }}] >> {{ d.i }}u) % 2u{% endfor %});
        if shares > 0.0 {
            let kept = (f32(CORNERS) - shares) * returning_{{ d.i }}(site);
            set_returning_{{ d.i }}(site, (kept + records[{{ d.i }}u * count + n]) * (1.0 / f32(CORNERS)));
        }
    }
    {% endfor %}
    {% endif %}
}
