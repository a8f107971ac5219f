// Temporal blocking: several steps on a tile in workgroup memory (Velivelli 2008, section 3.2).
// Each step makes one more outer layer of the tile stale.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

const SIDE = {{ pass.side }};
const DEPTH = {{ pass.depth }};
var<workgroup> tile: array<f32, {{ d2q4_arrays.populations }} * SIDE * SIDE>;

// A population keeps its slot as it streams.
fn slots(at: vec2i, done: i32) -> vec4i {
    let shift = vec4i(done, 0, -done, 0);
    return ((at.x - shift) & vec4(SIDE - 1)) + SIDE * ((at.y - shift.wxyz) & vec4(SIDE - 1)) + SIDE * SIDE * vec4i(0, 1, 2, 3);
}

fn streamed(corner: vec2i, at: vec2i, done: i32) -> vec4f {
    let slot = slots(at, done);
    return apply_boundary_conditions(vec4f(tile[slot.x], tile[slot.y], tile[slot.z], tile[slot.w]), node_of(corner + at));
}

fn collide(f: vec4f, at: vec2i, done: i32) {
    let slot = slots(at, done);
    let out = f + (equilibrium(vec4f((f.x + f.z) + (f.y + f.w))) - f) / (0.5 + setup.tau_minus_half);
    {% for i in range(d2q4_arrays.populations) %}
    tile[slot[{{ i }}]] = out[{{ i }}];
    {% endfor %}
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let valid = {{ pass.interior }};
    let across = i32(setup.tiles_along_x);
    let corner = vec2i(i32(group_index(thread)) % across, i32(group_index(thread)) / across) * valid - DEPTH;
    if corner.y + DEPTH >= setup.counts.y { return; }
    for (var n = i32(thread.lane); n < SIDE * SIDE; n += i32(WORKGROUP)) {
        let at = vec2i(n % SIDE, n / SIDE);
        let index = index_of(corner + at);
        collide(vec4f({% for i in range(d2q4_arrays.populations) %}unknowns({{ i }}u, index), {% endfor %}), at, 0);
    }
    for (var done = 1; done < DEPTH; done++) {
        workgroupBarrier();
        for (var n = i32(thread.lane) + done * SIDE; n < SIDE * (SIDE - done); n += i32(WORKGROUP)) {
            let at = vec2i(n % SIDE, n / SIDE);
            collide(streamed(corner, at, done), at, done);
        }
    }
    workgroupBarrier();
    for (var n = i32(thread.lane); n < valid * valid; n += i32(WORKGROUP)) {
        let at = vec2i(n % valid, n / valid) + DEPTH;
        if all(corner + at < setup.counts) { store(index_of(corner + at), streamed(corner, at, DEPTH)); }
    }
}
