// The load on some walls (eqs. 41 to 45), summed by a workgroup.
{{ host_struct("WallEdge") }}

// The first facet of each workgroup, the one after its last, and their frame.
var<storage> spans: array<vec4u>;
var<storage> facets: array<WallEdge>;
var<storage> stresses: array<vec4f>;
var<workgroup> shares: array<vec3f, WORKGROUP>;

// The force and the torque, for lane 0. Every thread of the workgroup calls it.
fn load_on(span: vec4u, lane: u32) -> vec3f {
    let turn = turning(place_of(span.z).z);
    var own = vec3f();
    for (var n = span.x + lane; n < span.y; n += WORKGROUP) {
        let facet = facets[n];
        let force = times(stresses[facet.node].xyz, facet.area + turn * facet.area);
        own += vec3f(force, wedge(facet.arm + turn * facet.arm, force));
    }
    shares[lane] = own;
    workgroupBarrier();
    for (var n = 1u; n < WORKGROUP && lane == 0u; n++) { own += shares[n]; }
    return own;
}
