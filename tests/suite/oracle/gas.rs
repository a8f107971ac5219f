//! Solutions of the Euler equations in f64: the exact one of Riemann's problem, and a fine one with spherical symmetry.

/// Density, velocity and pressure.
pub type Gas = [f64; 3];

/// After Toro 2009, chapter 4.
pub struct Riemann {
    gamma: f64,
    sides: [Gas; 2],
    /// Between the two waves.
    pub pressure: f64,
    pub velocity: f64,
}

impl Riemann {
    pub fn new(gamma: f64, left: Gas, right: Gas) -> Self {
        let slowing = |p: f64, [density, _, pressure]: Gas| match p > pressure {
            true => (p - pressure) * (2.0 / density / ((gamma + 1.0) * p + (gamma - 1.0) * pressure)).sqrt(),
            false => {
                2.0 * (gamma * pressure / density).sqrt() / (gamma - 1.0)
                    * ((p / pressure).powf(0.5 - 0.5 / gamma) - 1.0)
            }
        };
        let halve = |(low, high): (f64, f64), _| match (low * high).sqrt() {
            p if slowing(p, left) + slowing(p, right) > left[1] - right[1] => (low, p),
            p => (p, high),
        };
        let pressure = (0..100).fold((1e-12, 1e12), halve).0;
        Self { gamma, sides: [left, right], pressure, velocity: left[1] - slowing(pressure, left) }
    }

    /// The density between the contact and the wave on one side, and the speeds of that wave's tail and head.
    pub fn wave(&self, side: usize) -> (f64, [f64; 2]) {
        let [density, velocity, pressure] = self.sides[side];
        let gamma = self.gamma;
        let way = 2.0 * side as f64 - 1.0;
        let ratio = self.pressure / pressure;
        let m = (gamma - 1.0) / (gamma + 1.0);
        let sound = (gamma * pressure / density).sqrt();
        if ratio > 1.0 {
            let speed = velocity + way * sound * ((ratio + m) / (1.0 + m)).sqrt();
            return (density * (ratio + m) / (m * ratio + 1.0), [speed; 2]);
        }
        let tail = self.velocity + way * sound * ratio.powf(0.5 - 0.5 / gamma);
        (density * ratio.powf(1.0 / gamma), [tail, velocity + way * sound])
    }

    /// At x/t = `speed`.
    pub fn density(&self, speed: f64) -> f64 {
        let side = usize::from(speed > self.velocity);
        let (inner, [tail, head]) = self.wave(side);
        let outer = self.sides[side][0];
        if tail == head {
            return if (speed > head) == (side == 1) { outer } else { inner };
        }
        // The speed of sound is linear in a fan.
        let share = ((speed - tail) / (head - tail)).clamp(0.0, 1.0);
        let power = (self.gamma - 1.0) / 2.0;
        (inner.powf(power) * (1.0 - share) + outer.powf(power) * share).powf(1.0 / power)
    }
}

/// The density at time `end` in shells of width `width` out to `radius`, by Rusanov's flux.
pub fn spherical(gamma: f64, start: impl Fn(f64) -> Gas, radius: f64, width: f64, end: f64) -> Vec<f64> {
    let conserved = |[density, u, p]: Gas| [density, density * u, p / (gamma - 1.0) + density * u * u / 2.0];
    let mut cells: Vec<[f64; 3]> =
        (0..(radius / width) as usize).map(|n| conserved(start((n as f64 + 0.5) * width))).collect();
    let mut time = 0.0;
    while time < end {
        let of_cell = |&[density, momentum, energy]: &[f64; 3]| {
            let u = momentum / density;
            let p = (gamma - 1.0) * (energy - momentum * momentum / density / 2.0);
            ([momentum, momentum * u + p, (energy + p) * u], u.abs() + (gamma * p / density).sqrt(), p)
        };
        let (own, old): (Vec<_>, _) = (cells.iter().map(of_cell).collect(), cells.clone());
        let step = (0.3 * width / own.iter().map(|cell| cell.1).fold(0.0, f64::max)).min(end - time + 1e-12);
        for (n, cell) in cells.iter_mut().enumerate().take(old.len() - 1) {
            let inner = (n * n) as f64;
            let outer = ((n + 1) * (n + 1)) as f64;
            let rate = 3.0 * step / width / ((n + 1) as f64 * outer - n as f64 * inner);
            for (k, amount) in cell.iter_mut().enumerate() {
                let flux = |a: usize, b: usize| {
                    (own[a].0[k] + own[b].0[k] - own[a].1.max(own[b].1) * (old[b][k] - old[a][k])) / 2.0
                };
                *amount -= rate * (outer * flux(n, n + 1) - inner * flux(n.max(1) - 1, n));
            }
            cell[1] += rate * (outer - inner) * own[n].2;
        }
        time += step;
    }
    cells.into_iter().map(|cell| cell[0]).collect()
}
