// The state of a cell before its collision, as `sense_walls.wgsl` copies it for the kernels of the walls.
struct Sensed {
    velocity: vec3f,
    // The density less 1.
    delta_rho: f32,
    // The relaxation time less 1/2.
    tau_minus_half: f32,
}

var<storage, read_write> sensed: array<Sensed>;
