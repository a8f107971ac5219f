// A field on a box of cells, in the case's units.
{% set read_only = ["kinds"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/gradients.wgsl" %}

{{ host_struct("GasFieldRequest") }}

var<uniform> request: GasFieldRequest;
var<storage, read_write> values: array<f32>;

fn value_in(cell: u32) -> vec3f {
    let gas = true_gas_in(cell);
    let d = gradients_in(cell);
    switch request.field {
        case {{ fields.velocity }}u: { return select(gas.velocity * setup.speed, vec3f(0.0), is_solid(cell)); }
        case {{ fields.speed }}u: { return vec3f(length(gas.velocity) * setup.speed); }
        case {{ fields.pressure }}u: { return vec3f(gas.density * gas.temperature * setup.pressure); }
        case {{ fields.density }}u: { return vec3f(gas.density * setup.density); }
        case {{ fields.temperature }}u: { return vec3f(gas.temperature * setup.temperature); }
        case {{ fields.mach }}u: { return vec3f(length(gas.velocity) / sqrt(setup.gamma * gas.temperature)); }
        case {{ fields.schlieren }}u: { return vec3f(length(d.density) * setup.density / setup.cell); }
        case {{ fields.vorticity }}u: { return curl(d.velocity) / setup.time_step; }
        case {{ fields.q_criterion }}u: {
            let squared = d.velocity * d.velocity;
            return vec3f(-0.5 * (squared[0].x + squared[1].y + squared[2].z) / setup.time_step / setup.time_step);
        }
        case {{ fields.solid }}u: { return vec3f(f32(is_solid(cell))); }
        default: { return vec3f(0.0); }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    let at = cell_in_box(index, request.size);
    if at.z >= request.size.z || !is_own(vec3i(request.origin + at)) { return; }
    let value = value_in(index_of(vec3i(request.origin + at)));
    values[index * request.components] = value.x;
    if request.components == 3u {
        values[3u * index + 1u] = value.y;
        values[3u * index + 2u] = value.z;
    }
}
