// Running statistics of each cell, one array after another: the mean of velocity and excess density,
// the covariance of velocity, and for the uncertainty the mean of the present batch and the scatter of earlier ones.
// `clock.y` counts their samples.
var<storage, read_write> means: array<f32>;

const MEAN = 0u;
const COVARIANCE = 4u;
const BATCH = 10u;
const SCATTER = 14u;
const STATISTICS = {{ 18 if averaging.uncertainty else 10 }}u;
const BATCH_SAMPLES = {{ averaging.batch }}u;

fn statistic(first: u32, index: u32) -> vec4f {
    let at = first * pitch() + index;
    return vec4f(means[at], means[at + pitch()], means[at + 2u * pitch()], means[at + 3u * pitch()]);
}

fn set_statistic(first: u32, index: u32, value: vec4f) {
    {% for n in range(4) %}
    means[(first + {{ n }}u) * pitch() + index] = value[{{ n }}];
    {% endfor %}
}
