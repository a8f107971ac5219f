// The moments of a gas from sums over its particles, for `Pond` and the kinetic gases. A temperature includes the gas
// constant, and `freedom` counts the degrees of freedom: those of the axes, and the inner ones.
struct Moments {
    density: f32,
    velocity: vec3f,
    temperature: f32,
}

// Mass, momentum and energy, or their fluxes. As a matrix they add and scale together.
alias Amounts = mat2x3f;

fn amounts(mass: f32, momentum: vec3f, energy: f32) -> Amounts { return Amounts(momentum, vec3f(mass, energy, 0.0)); }
fn mass_of(all: Amounts) -> f32 { return all[1].x; }
fn momentum_of(all: Amounts) -> vec3f { return all[0]; }
fn energy_of(all: Amounts) -> f32 { return all[1].y; }

// The amounts of particles with one velocity. `inner` is twice the energy that they have apart from it.
fn particles(mass: f32, c: vec3f, inner: f32) -> Amounts {
    return amounts(mass, mass * c, 0.5 * (dot(c, c) * mass + inner));
}

// The amounts of a gas after `kick` is added to its velocity.
fn kicked(all: Amounts, kick: vec3f) -> Amounts {
    let gain = mass_of(all) * kick;
    return all + amounts(0.0, gain, dot(momentum_of(all) + 0.5 * gain, kick));
}

fn moments_of(all: Amounts, freedom: f32) -> Moments {
    let velocity = momentum_of(all) / mass_of(all);
    let inner = energy_of(all) / mass_of(all) - 0.5 * dot(velocity, velocity);
    return Moments(mass_of(all), velocity, 2.0 * inner / freedom);
}

// What `gain` adds to the moments of a gas, in whose frame it is given. Unlike a difference, this keeps its digits.
fn change_by(gain: Amounts, density: f32, temperature: f32, freedom: f32) -> Moments {
    let whole = density + mass_of(gain);
    let shift = momentum_of(gain) / whole;
    let spare = 2.0 * energy_of(gain) - freedom * temperature * mass_of(gain);
    return Moments(mass_of(gain), shift, (spare / whole - dot(shift, shift)) / freedom);
}
