//! The auxiliary fields: numbers that a cell shows to its neighbours. See `shaders/physics/multiphase/aux_fields.wgsl`.

use indexmap::IndexMap;

use crate::case::{Domain, Flow, PhaseModel};
use crate::field::{FieldSpec, Ghosts, Precision};

#[derive(Clone)]
pub struct AuxFields {
    /// The first component of each in the field `aux`, by its name.
    pub firsts: IndexMap<&'static str, u32>,
    pub components: u32,
    /// The stages of `compute_derivatives.wgsl` that every level runs, and that the finest one does.
    pub stages: u32,
    pub finest_stages: u32,
}

impl AuxFields {
    pub fn new(model: PhaseModel, flow: &Flow, domain: &Domain) -> Self {
        let choices = &flow.numerics.two_phase;
        let axes = domain.dimensions as u32;
        let mut fields = Self { firsts: IndexMap::new(), components: 0, stages: 0, finest_stages: 0 };
        fields.add("order", 1);
        let has_bend =
            matches!(model, PhaseModel::Pseudopotential | PhaseModel::TwoComponent) && choices.stiffness != Some(0.0);
        if has_bend {
            fields.add("bend", 1);
        }
        if model == PhaseModel::TwoComponent {
            fields.add("gas", 1);
        }
        if model == PhaseModel::DenseGas {
            fields.add("chemical", 1);
            fields.stages = 1;
            if !choices.is_compact {
                fields.add("slope", axes);
                fields.stages = 2;
            }
        }
        if model == PhaseModel::Projection || choices.thresholds.is_some() {
            fields.add("fraction", 1);
        }
        if model == PhaseModel::Projection {
            fields.add("velocity", axes);
            fields.add("curvature", 1);
            fields.stages = 3;
        }
        if !flow.bodies.is_empty() {
            fields.add("links", 1);
            fields.add("wetting", 1);
        }
        // The interface is on the finest level, and only there is the tension of a pseudopotential tuned.
        fields.finest_stages = if has_bend { 1 } else { fields.stages };
        fields
    }

    fn add(&mut self, name: &'static str, components: u32) {
        self.firsts.insert(name, self.components);
        self.components += components;
    }
}

/// A field of the module. Stencils reach across slabs, so all slabs share it.
pub fn shared_field(name: &'static str, components: u32, precision: Precision) -> FieldSpec {
    FieldSpec { ghosts: Ghosts::WholeDomain, ..FieldSpec::new(name, components, precision) }
}
