// Sums and a maximum, merged over a workgroup. `sums` is how many numbers are added up.
{% set vectors = (sums + 3) // 4 %}
struct Tally {
    sums: array<vec4f, {{ vectors }}>,
    // Where the peak is, and its bits. Floats without a sign order like their bits, with NaN on top.
    peak: vec4u,
}

// In memory a tally is this many vectors of bits, with the peak last.
const TALLY = {{ vectors + 1 }}u;
var<storage, read_write> partials: array<vec4u>;
var<workgroup> tallies: array<vec4u, TALLY * WORKGROUP>;

fn peak_of(value: f32, at: vec3u) -> vec4u {
    return vec4u(at, bitcast<u32>(value) & 0x7fffffffu);
}

fn merge(a: Tally, b: Tally) -> Tally {
    var both: Tally;
    {% for n in range(vectors) %}
    both.sums[{{ n }}] = a.sums[{{ n }}] + b.sums[{{ n }}];
    {% endfor %}
    both.peak = select(a.peak, b.peak, b.peak.w > a.peak.w);
    return both;
}

fn scaled(tally: Tally, factor: f32) -> Tally {
    return Tally(array({% for n in range(vectors) %}factor * tally.sums[{{ n }}], {% endfor %}), tally.peak);
}

{% macro store(array, first, tally) %}
    {% for n in range(vectors) %}
    {{ array }}[{{ first }} + {{ n }}u] = bitcast<vec4u>({{ tally }}.sums[{{ n }}]);
    {% endfor %}
    {{ array }}[{{ first }} + {{ vectors }}u] = {{ tally }}.peak;
{%- endmacro %}
fn set_partial(index: u32, tally: Tally) {
{{ store("partials", "TALLY * index", "tally") }}
}

fn partial_at(index: u32) -> Tally {
    return Tally(array({% for n in range(vectors) %}bitcast<vec4f>(partials[TALLY * index + {{ n }}u]), {% endfor %}), partials[TALLY * index + {{ vectors }}u]);
}

// Every thread of the workgroup calls this, or `merge_workgroup`.
// One barrier and a loop: Mesa's software driver takes a second to compile each barrier of an unrolled tree.
fn share_tally(lane: u32, own: Tally) {
{{ store("tallies", "TALLY * lane", "own") }}
    workgroupBarrier();
}

// Vector `k` of the total of the first `count` shared tallies.
fn merged(k: u32, count: u32) -> vec4u {
    var sum = vec4f();
    var peak = vec4u();
    for (var n = 0u; n < count; n++) {
        let next = tallies[TALLY * n + k];
        sum += bitcast<vec4f>(next);
        peak = select(peak, next, next.w > peak.w);
    }
    return select(bitcast<vec4u>(sum), peak, k == TALLY - 1u);
}

// Makes the total of the workgroup, with its sums times `scale`, partial number `index`. A thread merges each vector.
// Those from `count` on must have nothing to add.
fn merge_workgroup(lane: u32, own: Tally, count: u32, index: u32, scale: f32) {
    share_tally(lane, own);
    if lane >= TALLY { return; }
    let total = merged(lane, min(count, WORKGROUP));
    partials[TALLY * index + lane] = select(bitcast<vec4u>(scale * bitcast<vec4f>(total)), total, lane == TALLY - 1u);
}
