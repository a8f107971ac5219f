// The step of Dorschner et al.: gather the populations in a trial gauge, take the gauge that they have, and repeat
// until the two agree. The co-moving lattice of Hsu et al. does the same with a frozen scale, and collides later.
// The field `marks` gets the passes that each cell took.
{% from "solvers/pond/macros.wgsl" import each, store %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/departure.wgsl" %}
{% include "solvers/pond/relax.wgsl" %}

// What was gathered beyond the equilibrium of the trial gauge, as seen from that.
fn gather(cell: u32, trial: Gauge) -> Moments {
    let at = cell_at(cell);
    var gain = Amounts();
    {% for L in lattices %}
    for (var n = 0u; n < {{ L.n * L.rows }}u; n++) {
        let row = {{ L.name }}_row(n / {{ L.n }}u);
        let k = cell_in_box(n, vec3u({{ L.n }}u));
        let c = vec3f({{ L.name }}_node(k.x), row.c.yz);
        let value = arriving_{{ L.name }}(at, k, c, row.weight * {{ L.name }}_weight(k.x), trial);
        set_next_populations({{ L.first }}u + n, cell, value);
        gain += {{ "particles(value, c, 0.0)" if L.name == "f" else "amounts(0.0, vec3f(), 0.5 * setup.inner * value)" }};
    }
    {% endfor %}
    let miss = change_by(gain, 1.0 + trial.delta_rho, 1.0, D + setup.inner);
    return {{ "miss" if thermal else "Moments(miss.density, miss.velocity, 0.0)" }};
}

fn corrected(trial: Gauge, shift: vec3f, warming: f32) -> Gauge {
    let spread = setup.spread + scaling(trial);
    return Gauge(trial.delta_rho, trial.drift + spread * shift, scaling(trial) + spread * warming / (1.0 + sqrt(1.0 + warming)));
}

{% for L in lattices %}
// Takes what was gathered to its own gauge. Without this the collision would drop the momentum that is still missing.
fn recentre_{{ L.name }}(cell: u32, old_density: f32, miss: Moments) {
    let eta = {{ "0.0" if co_moving else "-miss.temperature / (1.0 + miss.temperature)" }};
    let ratio = sqrt(1.0 + eta);
    let shift = -miss.velocity * ratio;
    {% for a in range(dimensions) %}
    {% set stride = L.n ** a %}
    for (var line = 0u; line < {{ L.rows }}u; line++) {
        let first = {{ L.first }}u + line % {{ stride }}u + line / {{ stride }}u * {{ stride * L.n }}u;
        {% for i in range(L.n) %}
        let f{{ i }} = next_populations(first + {{ i * stride }}u, cell);
        {% endfor %}
        for (var k = 0u; k < {{ L.n }}u; k++) {
            var sum = 0.0;
            {% for node in L.nodes %}
            sum += f{{ loop.index0 }} * {{ L.name }}_lagrange(k, shift[{{ a }}] + {{ node }} * ratio);
            {% endfor %}
            set_next_populations(first + k * {{ stride }}u, cell, sum);
        }
    }
    {% endfor %}
    {% call each(L) %}
        var value = next_populations(k, cell) + w * old_density * {{ L.name }}_tilt(c, shift, eta);
        {% if L.name == "g" %}
        value += eta * (value + w * old_density);
        {% endif %}
        set_next_populations(k, cell, value - w * miss.density);
    {% endcall %}
}

{% endfor %}
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cell_count() { return; }
    var trial = gauge_in(cell);
    var miss: Moments;
    var passes = 0u;
    var is_off = true;
    while is_off && passes < setup.iterations {
        // A first guess beside a steep front may leave no temperature at all.
        if passes > 0u { trial = corrected(trial, miss.velocity, max(miss.temperature, -0.75)); }
        miss = gather(cell, trial);
        passes++;
        is_off = any(abs(vec4f(miss.velocity / {{ f.nodes|last }}, 0.5 * miss.temperature)) >= vec4f(setup.tolerance));
    }
    {% for L in lattices %}
    recentre_{{ L.name }}(cell, 1.0 + trial.delta_rho, miss);
    {% endfor %}
    let gauge = corrected(trial, miss.velocity, miss.temperature);
    let delta_rho = trial.delta_rho + miss.density;
    check_gas(first_in_domain() + cell, 1.0 + delta_rho, 1.0 + miss.temperature);
    let stored = amounts(delta_rho, gauge.drift + setup.kick, gauge.widening);
    {{ store("next_state", "cell", "stored", dimensions) }}
    {% if not co_moving %}

    let spread = setup.spread + gauge.widening;
    relax(cell, relaxation_factors(1.0 + delta_rho, spread * spread, 1.0, 1.0));
    set_marks(0u, cell, passes);
    if passes > atomicLoad(&status.most_passes) { atomicMax(&status.most_passes, passes); }
    if is_off { count_incident(); }
    {% endif %}
}
