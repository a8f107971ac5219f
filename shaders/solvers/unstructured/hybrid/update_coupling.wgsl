// Couples the blocks after the first cycle that has changed none of them.
{{ host_struct("HybridStatus") }}

var<storage, read_write> status: HybridStatus;

@compute @workgroup_size(1)
fn main() {
    if atomicLoad(&status.changed) == 0u { atomicStore(&status.coupled, 1u); }
    atomicStore(&status.changed, 0u);
}
