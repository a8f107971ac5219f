{% include "flow/core.wgsl" %}
{% include "common/tally.wgsl" %}

// Sums over the fluid, and its worst cell. A workgroup takes one run of cells within a layer,
// so the order of the sums does not depend on how the domain is cut into slabs.
const RUN = {{ run }}u;
const RUNS_PER_LAYER = (LAYER_CELLS + RUN - 1u) / RUN;

fn tally(site: Site) -> Tally {
    let m = moments(incoming(site), site);
    let squared = dot(m.velocity, m.velocity);
    var own: Tally;
    own.sums[0].x = m.excess;
    own.sums[0].y = 0.5 * squared;
    own.sums[1] = vec4f(select(vec3f(), m.momentum, site.on_low), 0.0);
    own.sums[2] = vec4f(select(vec3f(), m.momentum, site.on_high), 0.0);
    let p = position(site.cell, vec3f());
    {% if "exact_velocity" in expressions %}
    let velocity = units.speed * exact_velocity(p, now());
    own.sums[3].x = dot(m.velocity - velocity, m.velocity - velocity);
    own.sums[3].y = dot(velocity, velocity);
    {% endif %}
    {% if "exact_pressure" in expressions %}
    let pressure = exact_pressure(p, now());
    let miss = m.excess - units.pressure * (pressure - units.datum);
    own.sums[3].z = miss * miss;
    own.sums[3].w = (units.pressure * pressure) * (units.pressure * pressure);
    {% endif %}
    // A density that is far off counts as a speed that is, so that one peak shows either.
    let wild = peak_of(m.excess, vec3u()).w > bitcast<u32>({{ wildest_density }}f);
    own.peak = peak_of(select(squared, 1.0 + abs(m.excess), wild), vec3u(site.cell));
    return own;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    let layer = group / RUNS_PER_LAYER;
    if layer >= SLAB_CELLS / LAYER_CELLS { return; }
    let first = (group % RUNS_PER_LAYER) * RUN;
    var own: Tally;
    for (var column = first + thread.lane; column < min(first + RUN, LAYER_CELLS); column += WORKGROUP) {
        let index = layer * LAYER_CELLS + column;
        if !is_solid(index) { own = merge(own, tally(site_at(index))); }
    }
    let total = merge_workgroup(thread.lane, own);
    if thread.lane == 0u { partials[u32(slab.origin[{{ lattice.dimensions - 1 }}]) * RUNS_PER_LAYER + group] = total; }
}
