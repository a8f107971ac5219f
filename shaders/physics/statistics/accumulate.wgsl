{% include "solvers/lbm/core.wgsl" %}
{% include "physics/statistics/means.wgsl" %}

// Adds the present state to the running statistics. Only deviations from the mean are added (Welford 1962),
// which keeps single precision accurate over any number of samples.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= cell_count() { return; }
    let index = nth_cell(thread_index(thread));
    if is_idle(index) { return; }
    let site = site_at(index);
    let m = moments(incoming(site), site);
    let value = vec4f(m.velocity, m.delta_rho);
    let weight = 1.0 / f32(clock.samples + 1u);
    let deviation = value - statistic(MEAN, index);
    let mean = statistic(MEAN, index) + weight * deviation;
    set_statistic(MEAN, index, mean);
    {% for pair in ["xx", "yy", "zz", "xy", "yz", "xz"] %}
    {
        let old = means(COVARIANCE + {{ loop.index0 }}u, index);
        set_means(COVARIANCE + {{ loop.index0 }}u, index, old + weight * ((1.0 - weight) * deviation.{{ pair[0] }} * deviation.{{ pair[1] }} - old));
    }
    {% endfor %}
    {% if statistics.has_uncertainty %}
    let in_batch = clock.samples % BATCH_SAMPLES + 1u;
    let batch = mix(statistic(BATCH, index), value, 1.0 / f32(in_batch));
    set_statistic(BATCH, index, batch);
    let batches = f32(clock.samples / BATCH_SAMPLES + 1u);
    if in_batch == BATCH_SAMPLES && batches > 1.0 {
        set_statistic(SCATTER, index, statistic(SCATTER, index) + (batch - mean) * (batch - mean) * batches / (batches - 1.0));
    }
    {% endif %}
}
