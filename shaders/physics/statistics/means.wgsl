// The components of the field `means`: the time mean of velocity and rho - 1, and the covariance of velocity. For the
// uncertainty, then the mean of the present batch and the scatter of earlier ones. `clock.samples` counts the samples.

const MEAN = {{ statistics.components.mean }}u;
const COVARIANCE = {{ statistics.components.covariance }}u;
const BATCH = {{ statistics.components.batch }}u;
const SCATTER = {{ statistics.components.scatter }}u;
const BATCH_SAMPLES = {{ statistics.batch_samples }}u;

fn statistic(first: u32, index: u32) -> vec4f {
    return vec4f(means(first, index), means(first + 1u, index), means(first + 2u, index), means(first + 3u, index));
}

fn set_statistic(first: u32, index: u32, value: vec4f) {
    {% for n in range(4) %}
    set_means(first + {{ n }}u, index, value[{{ n }}]);
    {% endfor %}
}
