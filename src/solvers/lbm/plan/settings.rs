//! What physics modules can ask of the core. Each setting says what the core then does, and not who wants it.

use glam::DVec3;

use crate::case::{Collision, Domain, Expr, Field, Flow, HighOrder, LatticeName, Memory, Offsets, ScalarBc};
use crate::gpu::{SumLayout, sums_struct};
use crate::grid::lattice::{Lattice, ScalarStencil};

/// The steps between two rounds of a feedback that must follow the flow, which moves a cell in 10 to 20 steps. Guarded
/// by `flow_control_holds_its_region_and_pushes_nowhere_else`.
pub const FAST_FEEDBACK: u64 = 8;
/// The steps between two rounds of a feedback that only has to follow a drift. Guarded by
/// `curved_walls_keep_the_mass_of_a_closed_domain`.
pub const SLOW_FEEDBACK: u64 = 64;

sums_struct! {
    /// The integrals over the fluid that every feedback has.
    ControllerSums {
        volume: f64,
        delta_rho: f64,
        /// The sizes of the momentum and of its flux.
        momentum: f64,
        flux: f64,
    }
}

sums_struct! {
    /// What every probe has, in lattice units.
    ProbedFlow {
        velocity: DVec3,
        /// Three times the pressure.
        delta_rho: f64,
        density: f64,
    }
}

pub struct CoreSettings {
    pub lattice: LatticeName,
    /// The sets of populations that are stored and streamed besides the flow's.
    pub population_sets: Vec<ScalarStencil>,
    /// The quantities that pass between levels as a value and a gradient. Number n is on set n of `population_sets`.
    pub transported: Vec<TransportedQuantity>,
    /// Whether any body force acts.
    pub is_forced: bool,
    /// Whether the initial pressure has a force of a module to balance.
    pub has_initial_force: bool,
    pub uses_gravity: bool,
    /// Whether the frame of reference moves, so that every wall does work.
    pub has_moving_frame: bool,
    /// The memory that suits the case, if it names none. `Sparse` is still taken only if it saves enough.
    pub preferred_memory: Option<Memory>,
    pub has_unfitted_bodies: bool,
    /// Whether the grid holds some of the fluid twice, so that its sections and its volume are not the flow's.
    pub overlaps: bool,
    /// The axes whose faces no fluid reaches.
    pub enclosed_axes: Vec<usize>,
    /// The axes along which a module drives the fluid.
    pub driven_axes: Vec<usize>,
    /// Whether the default collision must be one that damps sound.
    pub needs_sound_damping: bool,
    /// Whether a module warns of a lattice viscosity that is too high or too low, so that the core does not.
    pub checks_viscosity: bool,
    /// Whether the density is the fluid's own, and no longer follows from the pressure.
    pub has_variable_density: bool,
    /// Whether a module solves for the pressure in each step, so that there is no sound.
    pub solves_for_pressure: bool,
    /// Whether the clocks must go on once the faces have started.
    pub depends_on_time: bool,
    /// Whether a module changes the length of the step during the run.
    pub varies_time_step: bool,
    /// The most layers round a cell from which a module's passes read whole cells.
    pub ghost_depth: u32,
    /// The steps of level 0 between two rounds of feedback, if there is any.
    pub feedback_interval: Option<u64>,
    /// The places of the sums that the feedback gets, and of the numbers that each probe has.
    pub controller_sums: SumLayout,
    pub probed_values: SumLayout,
    /// The scales of a refinement criterion that a module evaluates.
    pub indicator: Option<IndicatorScales>,
    /// The most steps of level 0 between regriddings, if a module pins blocks that move.
    pub tracking_interval: Option<u64>,
}

/// A quantity that the flow carries. Kernels have its departure from `reference`.
#[derive(Clone, Copy, Debug)]
pub struct TransportedQuantity {
    pub field: Field,
    pub reference: f64,
    /// About how far it strays from that.
    pub scale: f64,
    /// What a unit of volume holds for each unit of the value.
    pub capacity: f64,
}

/// How the values of a refinement indicator turn into levels.
#[derive(Clone, Copy, Debug)]
pub struct IndicatorScales {
    /// A typical value, from which the default of `floor` follows.
    pub typical: f64,
    /// The default of `above`, for an indicator that has the same threshold on every level.
    pub threshold: Option<f64>,
    /// The cells of the finest level that the fluid crosses between two regriddings.
    pub travel: f64,
    /// What the default buffer has beyond that distance, in the same cells.
    pub clearance: f64,
}

impl CoreSettings {
    /// The settings before any module has had its say.
    pub fn new(flow: &Flow, domain: &Domain) -> Self {
        let choices = &flow.numerics;
        let usual_lattice = choices.collision.unwrap_or(Collision::Trt).lattices(domain.dimensions)[0];
        let has_adaptive_rates =
            choices.collision == Some(Collision::CentralMoments) && choices.high_order == HighOrder::Adaptive;
        let mut controller_sums = SumLayout::default();
        controller_sums.add::<ControllerSums>(1);
        let mut probed_values = SumLayout::default();
        probed_values.add::<ProbedFlow>(1);
        Self {
            lattice: choices.lattice.unwrap_or(usual_lattice),
            population_sets: Vec::new(),
            transported: Vec::new(),
            is_forced: !flow.acceleration.is_zero(),
            has_initial_force: false,
            uses_gravity: false,
            has_moving_frame: false,
            preferred_memory: None,
            has_unfitted_bodies: false,
            overlaps: false,
            enclosed_axes: Vec::new(),
            driven_axes: Vec::new(),
            needs_sound_damping: false,
            checks_viscosity: false,
            has_variable_density: false,
            solves_for_pressure: false,
            depends_on_time: false,
            varies_time_step: false,
            ghost_depth: 0,
            feedback_interval: has_adaptive_rates.then_some(FAST_FEEDBACK),
            controller_sums,
            probed_values,
            indicator: None,
            tracking_interval: None,
        }
    }

    /// The flow's lattice with all sets of populations.
    pub fn whole_lattice(&self) -> Lattice {
        let mut lattice = Lattice::new(self.lattice);
        for stencil in &self.population_sets {
            lattice.add_set(stencil);
        }
        lattice
    }

    /// Asks for a round of feedback at least every `interval` steps.
    pub fn request_feedback(&mut self, interval: u64) {
        self.feedback_interval = Some(self.feedback_interval.map_or(interval, |other| other.min(interval)));
    }
}

impl TransportedQuantity {
    /// The body of a WGSL function that gives `value` less the reference.
    pub fn departure(&self, value: &Expr, offsets: &Offsets) -> String {
        (value.clone() - Expr::constant(self.reference)).wgsl(offsets)
    }

    /// The body of a WGSL function for what `condition` gives. A flux becomes one of the value itself.
    pub fn imposed(&self, condition: &ScalarBc, offsets: &Offsets) -> String {
        match condition {
            ScalarBc::Flux(flux) => (flux.clone() * Expr::constant(1.0 / self.capacity)).wgsl(offsets),
            ScalarBc::Value(value) | ScalarBc::Open(value) => self.departure(value, offsets),
        }
    }
}
