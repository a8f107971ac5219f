// Sums and a maximum, merged over a workgroup. `sums` is how many numbers are added up.
{% set vectors = (sums + 3) // 4 %}
struct PartialSums {
    sums: array<vec4f, {{ vectors }}>,
    // Where the peak is, and its bits. Floats without a sign order like their bits, with NaN on top.
    peak: vec4u,
}

// In memory a `PartialSums` is this many vectors of bits, with the peak last.
const SUM_VECTORS = {{ vectors + 1 }}u;
var<storage, read_write> partials: array<vec4u>;
var<workgroup> lane_sums: array<vec4u, SUM_VECTORS * WORKGROUP>;

fn peak_of(value: f32, at: vec3u) -> vec4u {
    return vec4u(at, bitcast<u32>(value) & 0x7fffffffu);
}

fn merge(a: PartialSums, b: PartialSums) -> PartialSums {
    var both: PartialSums;
    {% for n in range(vectors) %}
    both.sums[{{ n }}] = a.sums[{{ n }}] + b.sums[{{ n }}];
    {% endfor %}
    both.peak = select(a.peak, b.peak, b.peak.w > a.peak.w);
    return both;
}

fn scaled(terms: PartialSums, factor: f32) -> PartialSums {
    return PartialSums(array({% for n in range(vectors) %}factor * terms.sums[{{ n }}], {% endfor %}), terms.peak);
}

{% macro store(array, first, terms) %}
    {% for n in range(vectors) %}
    {{ array }}[{{ first }} + {{ n }}u] = bitcast<vec4u>({{ terms }}.sums[{{ n }}]);
    {% endfor %}
    {{ array }}[{{ first }} + {{ vectors }}u] = {{ terms }}.peak;
{%- endmacro %}
fn set_partial(index: u32, terms: PartialSums) {
{{ store("partials", "SUM_VECTORS * index", "terms") }}
}

fn partial_at(index: u32) -> PartialSums {
    return PartialSums(array({% for n in range(vectors) %}bitcast<vec4f>(partials[SUM_VECTORS * index + {{ n }}u]), {% endfor %}), partials[SUM_VECTORS * index + {{ vectors }}u]);
}

// Every thread of the workgroup calls this, or `merge_workgroup`.
// One barrier and a loop: Mesa's software driver takes a second to compile each barrier of an unrolled tree.
fn publish_lane_sums(lane: u32, own: PartialSums) {
{{ store("lane_sums", "SUM_VECTORS * lane", "own") }}
    workgroupBarrier();
}

// Vector `k` of the total of the first `count` published partial sums.
fn merged(k: u32, count: u32) -> vec4u {
    var sum = vec4f();
    var peak = vec4u();
    for (var n = 0u; n < count; n++) {
        let next = lane_sums[SUM_VECTORS * n + k];
        sum += bitcast<vec4f>(next);
        peak = select(peak, next, next.w > peak.w);
    }
    return select(bitcast<vec4u>(sum), peak, k == SUM_VECTORS - 1u);
}

// Makes the total of the workgroup, with its sums times `scale`, partial number `index`. A thread merges each vector.
// The threads from `count` on must have nothing to add.
fn merge_workgroup(lane: u32, own: PartialSums, count: u32, index: u32, scale: f32) {
    publish_lane_sums(lane, own);
    if lane >= SUM_VECTORS { return; }
    let total = merged(lane, min(count, WORKGROUP));
    partials[SUM_VECTORS * index + lane] = select(bitcast<vec4u>(scale * bitcast<vec4f>(total)), total, lane == SUM_VECTORS - 1u);
}
