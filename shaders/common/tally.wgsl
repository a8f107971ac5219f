// Sums and a maximum, merged over a workgroup. `sums` is how many numbers are added up.
{% set vectors = (sums + 3) // 4 %}
struct Tally {
    sums: array<vec4f, {{ vectors }}>,
    // Where the peak is, and its bits. Floats without a sign order like their bits, with NaN on top.
    peak: vec4u,
}

var<storage, read_write> partials: array<Tally>;
var<workgroup> tallies: array<Tally, WORKGROUP>;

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

// Every thread of the workgroup calls this. Lane 0 gets the total.
// One barrier and a loop: Mesa's software driver takes a second to compile each barrier of an unrolled tree.
fn merge_workgroup(lane: u32, own: Tally) -> Tally {
    tallies[lane] = own;
    workgroupBarrier();
    var total: Tally;
    for (var n = 0u; n < WORKGROUP && lane == 0u; n++) { total = merge(total, tallies[n]); }
    return total;
}
