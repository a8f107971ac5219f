// The load on some walls (eqs. 41 to 45), summed by a workgroup.
{{ host_struct("AleWallFacet") }}

{{ host_struct("AleWallSpan") }}

var<storage> spans: array<AleWallSpan>;
var<storage> facets: array<AleWallFacet>;
var<storage> stresses: array<vec4f>;
var<workgroup> lane_loads: array<vec3f, WORKGROUP>;

// The force and the torque, for lane 0. Every thread of the workgroup calls it.
fn load_on(span: AleWallSpan, lane: u32) -> vec3f {
    let turn = rotation_increment(frame_position(span.frame).z);
    var load = vec3f();
    for (var n = span.first + lane; n < span.end; n += WORKGROUP) {
        let facet = facets[n];
        let force = times(stresses[facet.node].xyz, facet.area + turn * facet.area);
        load += vec3f(force, cross_2d(facet.arm + turn * facet.arm, force));
    }
    lane_loads[lane] = load;
    workgroupBarrier();
    for (var n = 1u; n < WORKGROUP && lane == 0u; n++) { load += lane_loads[n]; }
    return load;
}
