{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include pass.stresses ~ ".wgsl" %}

// Adds a sample to the time means of the shear stress and the pressure on the wall, in the units of the nominal step.
// Each cell counts its own samples, since regridding can make new ones.
{{ host_struct("SurfaceMean") }}

var<storage, read_write> surface_means: array<SurfaceMean>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let old = surface_means[n];
    let before = vec4f(old.load[0], old.load[1], old.load[2], old.load[3]);
    let load = wall_stresses(n) / (dt_ratio() * dt_ratio());
    let mean = before + (load - before) / f32(old.count + 1u);
    surface_means[n] = SurfaceMean(array(mean.x, mean.y, mean.z, mean.w), old.count + 1u);
}
