// Resets the peaks, before `observe` finds them again.
{{ host_struct("SolidPeaks") }}

var<storage, read_write> peaks: SolidPeaks;

@compute @workgroup_size(1)
fn main() {
    atomicStore(&peaks.displacement, 0u);
    atomicStore(&peaks.von_mises, 0u);
    atomicStore(&peaks.speed, 0u);
}
