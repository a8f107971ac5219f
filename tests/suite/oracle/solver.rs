//! A plain lattice Boltzmann solver in f64 and lattice units, written from the textbook equations:
//! two arrays, whole populations, loops over directions. It shares no code with the product.

use glam::{DMat3, DVec3, IVec3};

use crate::support::{contract, outer};

#[derive(Clone, Copy, PartialEq)]
pub enum Face {
    Periodic,
    Inlet(DVec3),
    Wall(DVec3),
    FarField(DVec3),
    /// With its density.
    Outlet(f64),
    Slip,
}

pub struct Oracle {
    pub lattice: &'static str,
    pub collision: &'static str,
    pub size: IVec3,
    pub viscosity: f64,
    pub smagorinsky: f64,
    pub acceleration: DVec3,
    pub faces: [Face; 6],
    /// A centre and a radius.
    pub sphere: Option<(DVec3, f64)>,
    pub directions: Vec<(IVec3, f64)>,
    pub f: Vec<Vec<f64>>,
    /// Force and torque on the sphere in the last two steps.
    pub loads: [(DVec3, DVec3); 2],
}

pub fn directions(lattice: &str) -> Vec<(IVec3, f64)> {
    let weights = match lattice {
        "D2Q9" => [16.0, 4.0, 1.0, 0.0].map(|w| w / 36.0),
        "D3Q15" => [16.0, 8.0, 0.0, 1.0].map(|w| w / 72.0),
        "D3Q19" => [12.0, 2.0, 1.0, 0.0].map(|w| w / 36.0),
        _ => [64.0, 16.0, 4.0, 1.0].map(|w| w / 216.0),
    };
    let all = (0..27).map(|n| IVec3::new(n % 3, n / 3 % 3, n / 9) - 1).filter(|c| lattice != "D2Q9" || c.z == 0);
    all.map(|c| (c, weights[c.length_squared() as usize])).filter(|direction| direction.1 > 0.0).collect()
}

impl Oracle {
    pub fn dimensions(&self) -> usize {
        if self.lattice == "D2Q9" { 2 } else { 3 }
    }

    pub fn cells(&self) -> impl Iterator<Item = IVec3> + use<> {
        let size = self.size;
        (0..size.element_product()).map(move |n| IVec3::new(n % size.x, n / size.x % size.y, n / size.x / size.y))
    }

    fn index(&self, cell: IVec3) -> usize {
        (cell.x + self.size.x * (cell.y + self.size.y * cell.z)) as usize
    }

    pub fn center(&self, cell: IVec3) -> DVec3 {
        (cell.as_dvec3() + 0.5) * DVec3::new(1.0, 1.0, f64::from(self.dimensions() == 3))
    }

    fn direction(&self, c: IVec3) -> usize {
        self.directions.iter().position(|direction| direction.0 == c).unwrap()
    }

    pub fn is_solid(&self, cell: IVec3) -> bool {
        self.sphere.is_some_and(|(center, radius)| self.center(cell).distance(center) < radius)
    }

    pub fn moments(&self, f: &[f64], acceleration: DVec3) -> (f64, DVec3) {
        let density: f64 = f.iter().sum();
        let momentum: DVec3 = self.directions.iter().zip(f).map(|((c, _), f)| c.as_dvec3() * *f).sum();
        (density, momentum / density + acceleration / 2.0)
    }

    fn traceless(&self, tensor: DMat3) -> DMat3 {
        let identity = DMat3::from_diagonal(DVec3::new(1.0, 1.0, f64::from(self.dimensions() == 3)));
        tensor - identity * (contract(tensor, identity) / self.dimensions() as f64)
    }

    /// Malaspinas' Hermite series on the full product lattice, then reduced to this one.
    fn hermite_series(&self, density: f64, u: DVec3, stress: DMat3) -> Vec<f64> {
        let full = directions(if self.dimensions() == 2 { "D2Q9" } else { "D3Q27" });
        let population = |&(c, w): &(IVec3, f64)| {
            // The series of one axis as a polynomial in u, and its derivatives.
            let axis = |a: usize, order: usize| {
                let first = 3.0 * f64::from(c[a]);
                let second = if a < self.dimensions() { 4.5 * f64::from(c[a] * c[a]) - 1.5 } else { 0.0 };
                [1.0 + first * u[a] + second * u[a] * u[a], first + 2.0 * second * u[a], 2.0 * second][order]
            };
            let derivative =
                |by: &[usize]| (0..3).map(|a| axis(a, by.iter().filter(|&&b| b == a).count())).product::<f64>();
            w * (density * derivative(&[])
                + (0..9).map(|n| 0.5 * stress.col(n / 3)[n % 3] * derivative(&[n / 3, n % 3])).sum::<f64>())
        };
        let f: Vec<f64> = full.iter().map(population).collect();
        let moment = |p: [u32; 3]| {
            full.iter()
                .zip(&f)
                .map(|((c, _), f)| f * f64::from(c.x.pow(p[0]) * c.y.pow(p[1]) * c.z.pow(p[2])))
                .sum::<f64>()
        };
        let turn = |p: [u32; 3], a: usize| moment([p[(3 - a) % 3], p[(4 - a) % 3], p[(5 - a) % 3]]);
        let reduced = |&(c, _): &(IVec3, f64)| match self.lattice {
            // Each corner goes to its edges, less its faces, plus the centre: no moment in two axes changes.
            "D3Q19" => {
                let above = full.iter().zip(&f).filter(|((k, _), _)| k.length_squared() == 3 && *k * c.abs() == c);
                let sign = if c.length_squared() == 1 { -1.0 } else { 1.0 };
                f[full.iter().position(|k| k.0 == c).unwrap()] + sign * above.map(|(_, f)| f).sum::<f64>()
            }
            "D3Q15" => {
                let fourth = (0..3).map(|a| turn([2, 2, 0], a)).sum::<f64>() / 3.0;
                let third = |a: usize| (turn([1, 2, 0], a) + turn([1, 0, 2], a)) / 2.0;
                let c = c.as_dvec3();
                match c.length_squared() as u32 {
                    0 => density - (0..3).map(|a| turn([2, 0, 0], a)).sum::<f64>() + 2.0 * fourth,
                    1 => {
                        (0..3)
                            .map(|a| {
                                c[a] * c[a] * (turn([2, 0, 0], a) - fourth) + c[a] * (turn([1, 0, 0], a) - third(a))
                            })
                            .sum::<f64>()
                            / 2.0
                    }
                    _ => {
                        let lower =
                            (0..3).map(|a| c[a] * third(a) + c[a] * c[(a + 1) % 3] * turn([1, 1, 0], a)).sum::<f64>();
                        (fourth + lower + c.element_product() * moment([1, 1, 1])) / 8.0
                    }
                }
            }
            _ => f[self.direction(c)],
        };
        self.directions.iter().map(reduced).collect()
    }

    fn polynomial(&self, density: f64, u: DVec3) -> Vec<f64> {
        let population = |cu: f64, w: f64| w * density * (1.0 + 3.0 * cu + 4.5 * cu * cu - 1.5 * u.length_squared());
        self.directions.iter().map(|&(c, w)| population(c.as_dvec3().dot(u), w)).collect()
    }

    fn equilibrium(&self, density: f64, u: DVec3) -> Vec<f64> {
        if self.is_polynomial() { self.polynomial(density, u) } else { self.hermite_series(density, u, DMat3::ZERO) }
    }

    fn is_polynomial(&self) -> bool {
        matches!(&self.collision[..3], "Bgk" | "Trt" | "Mrt")
    }

    fn source(&self, u: DVec3, force: DVec3) -> Vec<f64> {
        let term = |c: DVec3, w: f64| w * (3.0 * (c - u) + 9.0 * c.dot(u) * c).dot(force);
        self.directions.iter().map(|&(c, w)| term(c.as_dvec3(), w)).collect()
    }

    pub fn start_at_equilibrium(&mut self, velocity: impl Fn(DVec3) -> DVec3) {
        self.f = self.cells().map(|cell| self.equilibrium(1.0, velocity(self.center(cell)))).collect();
    }

    /// Equilibrium at density 1, plus the first-order Chapman-Enskog part.
    pub fn start(&mut self, velocity: impl Fn(DVec3) -> DVec3) {
        let state = |cell: IVec3| {
            let at = self.center(cell);
            let [dx, dy, dz] = DVec3::AXES.map(|axis| velocity(at + axis / 2.0) - velocity(at - axis / 2.0));
            let gradient = DMat3::from_cols(dx, dy, dz);
            let strain = self.traceless((gradient + gradient.transpose()) * 0.5);
            let tau = 0.5 + 3.0 * (self.viscosity + self.smagorinsky.powi(2) * (2.0 * contract(strain, strain)).sqrt());
            let equilibrium = self.equilibrium(1.0, velocity(at));
            let source = self.source(velocity(at), self.acceleration);
            let viscous = |&(c, w): &(IVec3, f64)| -3.0 * tau * w * contract(outer(c.as_dvec3(), c.as_dvec3()), strain);
            (0..equilibrium.len()).map(|i| equilibrium[i] + viscous(&self.directions[i]) - source[i] / 2.0).collect()
        };
        self.f = self.cells().map(state).collect();
    }

    fn collide(&self, f: &[f64]) -> Vec<f64> {
        let (density, u) = self.moments(f, self.acceleration);
        let equilibrium = self.equilibrium(density, u);
        let mut source = self.source(u, density * self.acceleration);
        if !self.is_polynomial() {
            source = self.regular_source(u, density * self.acceleration, &source);
        }
        let off: Vec<f64> = (0..f.len()).map(|i| f[i] - equilibrium[i] + source[i] / 2.0).collect();
        let second = self.directions.iter().zip(&off).map(|((c, _), off)| outer(c.as_dvec3(), c.as_dvec3()) * *off);
        let stress = self.traceless(second.sum());
        // The relaxation time that agrees with its own eddy viscosity, by iteration.
        let rate = |tau: f64| 1.5 / (density * tau) * (2.0 * contract(stress, stress)).sqrt();
        let tau = (0..30).fold(1.0, |tau, _| 0.5 + 3.0 * (self.viscosity + self.smagorinsky.powi(2) * rate(tau)));
        let odd_tau = if self.collision == "Trt" { 0.5 + 3.0 / 16.0 / (tau - 0.5) } else { tau };
        let two_rates = |(off, back): (&f64, &f64)| off - (off + back) / 2.0 / tau - (off - back) / 2.0 / odd_tau;
        let kept = match &self.collision[..3] {
            "Cen" => return self.central_moments(f, density, u, tau),
            "Cum" => return self.cumulant(f, density, u, tau),
            "Reg" => self.hermite_series(0.0, u, stress * (1.0 - 1.0 / tau)),
            "Mrt" => self.mrt(&off, tau),
            "Kbc" => {
                let pushed: Vec<f64> = equilibrium.iter().zip(&source).map(|(f, source)| f + source / 2.0).collect();
                self.kbc(&off, &pushed, stress, tau)
            }
            _ => off.iter().zip(off.iter().rev()).map(two_rates).collect(),
        };
        (0..f.len()).map(|i| equilibrium[i] + source[i] / 2.0 + kept[i]).collect()
    }

    /// The source with no Hermite moment above the second, which on D3Q15 and D3Q19 is not quite Guo's.
    fn regular_source(&self, u: DVec3, force: DVec3, source: &[f64]) -> Vec<f64> {
        let work = self.hermite_series(0.0, DVec3::ZERO, outer(u, force) + outer(force, u));
        (0..source.len()).map(|i| work[i] + (source[i] - source[source.len() - 1 - i]) / 2.0).collect()
    }

    /// Where the link from `cell` along `c` meets the sphere.
    fn cut(&self, cell: IVec3, c: IVec3) -> Option<f64> {
        let (center, radius) = self.sphere?;
        let offset = self.center(cell) - center;
        let c = c.as_dvec3();
        let root = (offset.dot(c).powi(2) - c.length_squared() * (offset.length_squared() - radius * radius)).sqrt();
        Some((-offset.dot(c) - root) / c.length_squared()).filter(|q| (0.0..=1.0).contains(q))
    }

    /// What an inlet does not reflect of the population `i`: twice its odd non-equilibrium part, with TRT at an odd
    /// relaxation time above 1.
    fn passing_an_inlet(&self, f: &[f64], i: usize) -> f64 {
        let odd_tau = 0.5 + 3.0 / 16.0 / (3.0 * self.viscosity);
        if self.collision != "Trt" || odd_tau <= 1.0 {
            return 0.0;
        }
        let back = f.len() - 1 - i;
        let (density, u) = self.moments(f, DVec3::ZERO);
        let equilibrium = self.equilibrium(density, u);
        (f[i] - equilibrium[i]) - (f[back] - equilibrium[back])
    }

    /// What comes back to `cell` along its link `i`, from the post-collision populations `post`.
    fn returning(&self, post: &[Vec<f64>], cell: IVec3, i: usize) -> f64 {
        let (c, _) = self.directions[i];
        let back = self.directions.len() - 1 - i;
        let at = |cell: IVec3| &post[self.index(cell.rem_euclid(self.size))];
        if let Some(q) = self.cut(cell, c) {
            return match q < 0.5 {
                true => 2.0 * q * at(cell)[i] + (1.0 - 2.0 * q) * at(cell - c)[i],
                false => at(cell)[i] / (2.0 * q) + (1.0 - 1.0 / (2.0 * q)) * at(cell)[back],
            };
        }
        let face = |a: usize| self.faces[2 * a + usize::from(c[a] > 0)];
        let crossed: Vec<usize> =
            (0..3).filter(|&a| !(0..self.size[a]).contains(&(cell + c)[a]) && face(a) != Face::Periodic).collect();
        let rank = |&a: &usize| match face(a) {
            Face::Inlet(_) => 0,
            Face::Wall(u) => 1 + i32::from(u != DVec3::ZERO),
            Face::FarField(_) => 3,
            Face::Outlet(_) => 4,
            _ => 5,
        };
        let along = IVec3::from_array([0, 1, 2].map(|a| if crossed.contains(&a) { 0 } else { c[a] }));
        let off_moving_wall = |u: DVec3| at(cell)[i] - self.equilibrium(1.0, u)[i] + self.equilibrium(1.0, u)[back];
        match crossed.iter().copied().min_by_key(rank).map(face) {
            // A wall rests where it would slide into a mirror.
            Some(Face::Wall(u)) if crossed.iter().any(|&a| face(a) == Face::Slip && u[a] != 0.0) => at(cell)[i],
            Some(Face::Wall(u)) => off_moving_wall(u),
            Some(Face::Inlet(u)) => off_moving_wall(u) - self.passing_an_inlet(at(cell), i),
            Some(Face::FarField(stream)) => {
                let normal =
                    crossed.iter().copied().min_by_key(rank).map_or(DVec3::ZERO, |a| DVec3::AXES[a] * f64::from(c[a]));
                let (density, u) = self.moments(at(cell), DVec3::ZERO);
                let wave = (density - 1.0 + 3f64.sqrt() * (u - stream).dot(normal)) / 2.0;
                self.equilibrium(1.0 + wave, stream + normal * wave / 3f64.sqrt())[back]
            }
            Some(Face::Outlet(given)) => {
                let (density, u) = self.moments(at(cell), DVec3::ZERO);
                at(if crossed.len() == 1 { cell + along } else { cell })[back]
                    + self.equilibrium(2.0 * (given - density), u)[back]
            }
            _ => at(cell + along)[self.direction(c - 2 * along)],
        }
    }

    pub fn step(&mut self) {
        let post: Vec<Vec<f64>> = self.f.iter().map(|f| self.collide(f)).collect();
        self.loads = [self.loads[1], (DVec3::ZERO, DVec3::ZERO)];
        for cell in self.cells().filter(|&cell| !self.is_solid(cell)).collect::<Vec<_>>() {
            for (i, (c, w)) in self.directions.clone().into_iter().enumerate() {
                let index = self.index(cell);
                let back = self.returning(&post, cell, i);
                self.f[index][self.directions.len() - 1 - i] = back;
                if let (Some(q), Some((center, _))) = (self.cut(cell, c), self.sphere) {
                    let force = c.as_dvec3() * (post[index][i] + back - 2.0 * w);
                    self.loads[1].0 += force;
                    self.loads[1].1 += (self.center(cell) + q * c.as_dvec3() - center).cross(force);
                }
            }
        }
    }
}
