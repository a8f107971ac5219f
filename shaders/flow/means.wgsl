// Running statistics of each cell of the slab, one array after another: the mean of velocity and excess density,
// the covariance of velocity, and for the uncertainty the mean of the present batch and the scatter of earlier ones.
// `clock.y` counts their samples.
var<storage, read_write> means: array<f32>;

const MEAN = 0u;
const COVARIANCE = 4u;
const BATCH = 10u;
const SCATTER = 14u;
const BATCH_SAMPLES = {{ averaging.batch }}u;

fn statistic(first: u32, index: u32) -> vec4f {
    let at = first * SLAB_CELLS + index;
    return vec4f(means[at], means[at + SLAB_CELLS], means[at + 2u * SLAB_CELLS], means[at + 3u * SLAB_CELLS]);
}

fn set_statistic(first: u32, index: u32, value: vec4f) {
    {% for n in range(4) %}
    means[(first + {{ n }}u) * SLAB_CELLS + index] = value[{{ n }}];
    {% endfor %}
}
