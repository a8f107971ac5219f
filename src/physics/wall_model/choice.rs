//! Which walls get the wall model.

use glam::DVec3;

use crate::case::{Collision, Defaults, Domain, DomainBc, Flow, Side, WallFunction};
use crate::error::Result;
use crate::geometry::PlacedBody;
use crate::solvers::lbm::plan::numerics::Regime;
use crate::words;

/// The cell Reynolds number above which the first cell lies beyond y+ = 5, if the friction velocity is U / 20. Guarded
/// by `by_default_turbulent_walls_have_the_model_and_laminar_separation_has_not`.
const UNRESOLVED: f64 = 200.0;
/// The Reynolds number above which the flow in a duct is turbulent.
const TURBULENT_DUCT: f64 = 4000.0;
/// The Reynolds number, on its length along the stream, above which the boundary layer of a smooth obstacle is
/// turbulent. Below it the layer is laminar where it separates, and the law of the wall would keep it attached. Guarded
/// by `by_default_turbulent_walls_have_the_model_and_laminar_separation_has_not`.
const TURBULENT_LAYER: f64 = 5e5;
/// The highest sand grains that the law takes, in cells. See `shaders/physics/wall_model/law.wgsl`.
const ROUGHEST: f64 = 8.0;

#[derive(Clone, Debug)]
pub struct ModelledWalls {
    /// For each fitted body, whether it has the model.
    pub bodies: Vec<bool>,
    /// The walls of the domain that have it.
    pub faces: Vec<Side>,
    /// In 2D, where no resolved eddy can carry the stress: an estimate of the boundary layers' thickness.
    pub thickness: Option<f64>,
}

/// The facts of a case that the choice rests on.
pub struct WallChoice<'a> {
    pub flow: &'a Flow,
    pub domain: &'a Domain,
    pub regime: &'a Regime,
    pub collision: Collision,
    pub bodies: &'a [PlacedBody],
    /// The direction of the drag.
    pub stream: DVec3,
    /// Whether the model works with the rest of the case.
    pub is_allowed: bool,
}

impl WallChoice<'_> {
    fn reynolds(&self, length: f64) -> f64 {
        self.regime.speed * length / self.flow.viscosity
    }

    /// Whether the body reaches the upstream end of the domain, so that its boundary layer has no start.
    fn is_duct(&self, body: &PlacedBody) -> bool {
        let axis = self.stream.abs().max_position();
        let upstream = Side::new(axis, self.stream[axis] < 0.0);
        let nose = if upstream.is_high() { body.bounds.max[axis] } else { body.bounds.min[axis] };
        body.is_enclosure || (nose - self.domain.face_at(upstream)).abs() < self.domain.finest_cell()
    }

    fn has_turbulent_ducts(&self) -> bool {
        self.reynolds(self.regime.length) > TURBULENT_DUCT
    }

    fn is_turbulent(&self, body: &PlacedBody) -> bool {
        if self.is_duct(body) {
            return self.has_turbulent_ducts();
        }
        self.reynolds(self.length_of(body)) > TURBULENT_LAYER
    }

    /// Its length along the stream, or across it if that is more.
    fn length_of(&self, body: &PlacedBody) -> f64 {
        body.bounds.size().dot(self.stream.abs()).max(body.width(self.domain.dimensions).unwrap_or(0.0))
    }

    /// The thickness of the layer at the end of a flat plate as long as the longest modelled obstacle, 0.37 L Re^(-1/5). With no obstacle
    /// the walls are those of a duct, and their layers meet in its middle.
    fn thickness(&self, is_modelled: &[bool]) -> f64 {
        let obstacles = self.bodies.iter().zip(is_modelled).filter(|&(body, &is)| is && !self.is_duct(body));
        let longest = obstacles.map(|(body, _)| self.length_of(body)).reduce(f64::max);
        match longest {
            Some(length) => 0.37 * length * self.reynolds(length).powf(-0.2),
            None if self.bodies.iter().all(|body| self.is_duct(body)) => self.regime.length / 2.0,
            // The flow round a body with laminar walls is not to be damped.
            None => 0.0,
        }
    }

    /// The model on these bodies, and on those walls of the domain that are wanted.
    fn on(&self, bodies: Vec<bool>, is_wanted: impl Fn(Side) -> bool) -> ModelledWalls {
        let walls = self.flow.faces().filter(|(_, face)| matches!(face, DomainBc::Wall { .. }));
        ModelledWalls {
            faces: walls.map(|(side, _)| side).filter(|&side| is_wanted(side)).collect(),
            thickness: (self.domain.dimensions == 2).then(|| self.thickness(&bodies)),
            bodies,
        }
    }

    /// Whether the case's other choices leave room for a model that it did not ask for.
    fn allows_a_default(&self) -> bool {
        self.is_allowed && !matches!(self.collision, Collision::Bgk | Collision::Trt)
    }

    /// Release 1 gave the model to all walls or to none.
    fn is_modelled_in_release_1(&self) -> bool {
        let is_tripped = self.reynolds(self.regime.length) > TURBULENT_LAYER;
        self.allows_a_default() && self.regime.finest_cell_reynolds > 500.0 && (is_tripped || !self.flow.has_bodies())
    }

    fn everywhere(&self, is_modelled: bool) -> ModelledWalls {
        self.on(vec![is_modelled; self.bodies.len()], |_| is_modelled)
    }

    /// The walls that need the model: those that are turbulent and not resolved, and rough ones.
    fn needed(&self) -> ModelledWalls {
        let is_unresolved = self.regime.finest_cell_reynolds > UNRESOLVED;
        let bodies = self.flow.bodies.iter().zip(self.bodies);
        let bodies = bodies.map(|(body, placed)| body.roughness > 0.0 || (is_unresolved && self.is_turbulent(placed)));
        self.on(bodies.collect(), |side| {
            self.flow.roughness[side as usize] > 0.0 || (is_unresolved && self.has_turbulent_ducts())
        })
    }

    pub fn choose(&self, defaults: Defaults) -> ModelledWalls {
        if let Some(choice) = self.flow.numerics.wall_function {
            return self.everywhere(choice == WallFunction::LogLaw);
        }
        // There is no law of the wall for a scalar, so such a case gets the model only where it is far from resolved.
        let holds_a_scalar = self.flow.scalars.iter().any(|scalar| self.flow.holds_on_a_wall(scalar));
        if defaults == Defaults::Release1 || holds_a_scalar {
            return self.everywhere(self.is_modelled_in_release_1());
        }
        if self.allows_a_default() { self.needed() } else { self.everywhere(false) }
    }

    /// Refuses a rough wall that has no model, and warns of what the model cannot do for the `chosen` walls.
    pub fn check(&self, chosen: &ModelledWalls, warnings: &mut Vec<String>) -> Result<()> {
        let flow = self.flow;
        let bodies = flow.bodies.iter().zip(&chosen.bodies).map(|(body, &is)| (body.place.clone(), body.roughness, is));
        let of_face = |side: Side| (flow.face_place(side), flow.roughness[side as usize], chosen.faces.contains(&side));
        for (place, roughness, is_modelled) in bodies.chain(Side::ALL.map(of_face)) {
            if roughness > 0.0 && !is_modelled {
                let remedy =
                    "set `numerics: (wall_function: LogLaw)` if the flow is turbulent; else remove the roughness";
                return Err(place.error("is rough, which acts only through the wall model", remedy));
            }
            if roughness > ROUGHEST * self.domain.finest_cell() {
                warnings.push(format!(
                    "the roughness of `{}` is that of grains over {ROUGHEST} cells high, and is taken as that much: \
                     use larger cells there, or make the roughness a body",
                    place.path()
                ));
            }
        }
        if flow.numerics.wall_function.is_none() && flow.phase.is_none() && !chosen.any() && self.needed().any() {
            warnings.push(format!(
                "the walls are turbulent and have no wall model, at a Reynolds number per cell of {}, so their friction \
                 may be off by a factor of 2 or more: use cells that bring it under {UNRESOLVED}, or `wall_function: LogLaw`",
                words::number(self.regime.finest_cell_reynolds)
            ));
        }
        Ok(())
    }
}

impl ModelledWalls {
    pub fn any(&self) -> bool {
        self.bodies.contains(&true) || !self.faces.is_empty()
    }
}
