// The beams' flux to second order: van Leer slopes, and a predictor of half a step (MUSCL-Hancock).
{% include "common/limiter.wgsl" %}

// Density, velocity and pressure, in the places of mass, momentum and energy.
alias Primitives = Amounts;

struct Profile {
    middle: Primitives,
    slopes: array<Primitives, {{ dimensions }}>,
}

fn primitives_at(at: vec3i) -> Primitives {
    let gas = gas_at(site(at), clock.ticks);
    return amounts(gas.density, gas.velocity, gas.density * gas.temperature);
}

fn profile_at(at: vec3i) -> Profile {
    var profile: Profile;
    let own = primitives_at(at);
    var rate: Primitives;
    {% for a in range(dimensions) %}
    {
        let below = own - primitives_at(at - along({{ a }}u));
        let above = primitives_at(at + along({{ a }}u)) - own;
        let slope = Primitives(van_leer(below[0], above[0]), van_leer(below[1], above[1]));
        let swelling = slope[0][{{ a }}];
        let push = vec3f(along({{ a }}u)) * slope[1].y / own[1].x;
        rate += own[0][{{ a }}] * slope + amounts(own[1].x * swelling, push, setup.gamma * own[1].y * swelling);
        profile.slopes[{{ a }}] = slope;
    }
    {% endfor %}
    profile.middle = own - 0.5 * clock.next * rate;
    return profile;
}

fn high_order_fluxes(at: vec3i) -> array<Amounts, {{ dimensions }}> {
    var fluxes: array<Amounts, {{ dimensions }}>;
    let here = profile_at(at);
    {% for a in range(dimensions) %}
    {
        let below = profile_at(at - along({{ a }}u));
        let low = below.middle + 0.5 * below.slopes[{{ a }}];
        let high = here.middle - 0.5 * here.slopes[{{ a }}];
        if all(min(low[1].xy, high[1].xy) > vec2f(0.0)) {
            let sides = array(Gas(low[1].x, low[0], low[1].y / low[1].x), Gas(high[1].x, high[0], high[1].y / high[1].x));
            fluxes[{{ a }}] = upwind(sides[0], sides[1], vec3f(along({{ a }}u)));
        } else {
            fluxes[{{ a }}] = upwind_below(at, {{ a }}u);
        }
    }
    {% endfor %}
    return fluxes;
}
