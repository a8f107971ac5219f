//! The places at which the core's kernels call a module's WGSL. It is all inlined, so the step stays one fused kernel.

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;

use crate::gpu::template_context;

/// Each stands for functions that a module defines, with `M` for its name. They are in `shaders/physics/M/hooks.wgsl`
/// unless another file is named, and work in the lattice units of the cell's level. An argument called `others` is
/// the result of the modules before, which the function adds to. A hook marked "one module" cannot be shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Hook {
    /// `M_acceleration(others: vec3f, site: Site) -> vec3f`, which does not depend on the fluid's state.
    /// In 2D, the z component of any acceleration must be zero.
    Acceleration,
    /// `M_state_acceleration(others: vec3f, site: Site, velocity: vec3f, gravity: vec3f, values: PerQuantity) -> vec3f`.
    /// It is found by iteration, so its derivative by the velocity must stay under about 0.1 a step: use `Drag` for
    /// a stiffer force.
    StateAcceleration,
    /// `M_gravity(others: vec3f, site: Site) -> vec3f`: what `StateAcceleration` gets as `gravity`.
    Gravity,
    /// An acceleration against the velocity, of any strength. `M_implicit_drag(site: Site, free: vec3f) -> vec3f` gives
    /// the a that solves a = drag(free + a / 2). `M_drag(site: Site, velocity: vec3f) -> vec3f` is for cells whose
    /// populations are rebuilt from a velocity. One module.
    Drag,
    /// `M_viscosity(others: f32, site: Site) -> f32`, which is added to the fluid's own.
    Viscosity,
    /// `M_flow_viscosity(site: Site, velocity: vec3f, strain: Tensor) -> f32`, which is added too.
    FlowViscosity,
    /// `M_mixing_length(site: Site) -> f32` gives l^2 in the eddy viscosity l^2 sqrt(2 S:S). One module.
    MixingLength,
    /// The fluid's own tau - 1/2: `M_molecular_tau(strain: f32) -> f32` at a given |S|, and
    /// `M_tau_from_stress(tau_times_strain: f32, local: Viscosity) -> f32` with all that is added. One module.
    MolecularViscosity,
    /// `M_moments(f: Populations, site: Site) -> Moments` takes the place of the core's, with the stress in
    /// `viscosity.shear`. It comes with `M_excess_mass(site, m) -> f32`, and with `M_set_densities(site)`, a vector of
    /// the density that each set of populations carries. One module.
    Moments,
    /// `M_collide(site: Site, only_streams: bool)` does the whole update of a cell. One module.
    Collide,
    /// `M_post_collide(f: Populations, m: Moments, site: Site) -> Populations`.
    PostCollide,
    /// The functions for the core's `transported` quantities, with no prefix: `load_transported`,
    /// `transported_values`, `update_transported`, `initialize_transported`, `take_transported_N` and
    /// `put_transported_N`. One module.
    Transport,
    /// `M_transport_sink(rest_pdf: f32, value: f32, m: Moments, site: Site) -> f32`, after each quantity's collision.
    TransportSink,
    /// `M_frame_velocity(p: vec3f) -> vec3f`: the velocity of the frame of reference. One module.
    FrameVelocity,
    /// `M_volume_weight(site: Site) -> f32`: how much of a cell counts in sums. One module.
    VolumeWeight,
    /// `M_wall_mass_source() -> f32`: what the links of walls add in a step, for each unit of their weight.
    WallMassSource,
    /// In `controller_sums.wgsl`: `M_controller_sums(others: PartialSums, site: Site, m: Moments) -> PartialSums`.
    ControllerSums,
    /// In `update_controller.wgsl`: `M_update_controller(fluid: ControllerSums, total: PartialSums)`, which writes
    /// to `feedback`.
    UpdateController,
    /// In `probe.wgsl`: `M_probe(others: PartialSums, site: Site, m: Moments) -> PartialSums`.
    Probe,
    /// In `output_field.wgsl`: `M_output_field(n: u32, site: Site, m: Moments, is_solid: bool) -> bool` sets `values`
    /// if `tile.field` is its own. `M_output_at_rest(others: f32) -> f32` is for cells that have no memory.
    OutputField,
    /// In `refinement_indicator.wgsl`: `M_refinement_indicator(site: Site) -> f32`. One module.
    RefinementIndicator,
}

impl Hook {
    pub const ALL: [Self; 21] = [
        Self::Acceleration,
        Self::StateAcceleration,
        Self::Gravity,
        Self::Drag,
        Self::Viscosity,
        Self::FlowViscosity,
        Self::MixingLength,
        Self::MolecularViscosity,
        Self::Moments,
        Self::Collide,
        Self::PostCollide,
        Self::Transport,
        Self::TransportSink,
        Self::FrameVelocity,
        Self::VolumeWeight,
        Self::WallMassSource,
        Self::ControllerSums,
        Self::UpdateController,
        Self::Probe,
        Self::OutputField,
        Self::RefinementIndicator,
    ];

    /// Whether its functions are in a file that only the kernel which calls them includes.
    pub fn has_own_file(self) -> bool {
        matches!(
            self,
            Self::ControllerSums | Self::UpdateController | Self::Probe | Self::OutputField | Self::RefinementIndicator
        )
    }
}

/// Functions `name(p: vec3f, t: Ticks)` in the case's units, by their names. Each has the body of one component or
/// of three, from `Expr::wgsl` or `VectorExpr::wgsl`.
pub type Expressions = IndexMap<String, Vec<String>>;

/// What a module adds to the templates of all kernels.
#[derive(Default)]
pub struct KernelCode {
    pub hooks: Vec<Hook>,
    /// What templates read under the module's name.
    pub context: Value,
    pub expressions: Expressions,
    /// Variables that are false unless a kernel sets them before its includes.
    pub switches: &'static [&'static str],
}

impl KernelCode {
    pub fn new(hooks: &[Hook], context: &impl Serialize) -> Self {
        Self { hooks: hooks.to_vec(), context: template_context(context), ..Self::default() }
    }
}
