//! The initial values on the nodes and the boundaries of the blocks.

use glam::{DVec2, DVec3};

use super::boundary::{BlockMesh, BoundaryEntry, BoundarySource, NodeRole};
use super::overlap::Blocks;
use crate::case::{Burgers, Equation, Field, Problem};
use crate::error::Result;
use crate::solvers::unstructured::{FlowScales, Records, finite_at, max_abs};

pub struct InitialState<'a> {
    equation: &'a Equation,
    /// The pivot of each body.
    pivots: &'a [DVec2],
    /// The extremes of all that has been evaluated.
    pub scales: FlowScales<'a>,
    pub records: Records,
    /// For each block and boundary entry: the velocity, the vorticity and the pressure; or u and zeros.
    pub boundary_values: Vec<Vec<[f64; 4]>>,
}

impl<'a> InitialState<'a> {
    pub fn new(problem: &'a Problem, equation: &'a Equation, blocks: &Blocks, pivots: &'a [DVec2]) -> Result<Self> {
        let records = match equation {
            Equation::Flow(_) => Records::new(&[Field::Velocity, Field::Vorticity], &problem.domain),
            Equation::Burgers(_) => Records::new(&[Burgers::field()], &problem.domain),
        };
        let mut state =
            Self { equation, pivots, scales: FlowScales::new(problem), records, boundary_values: Vec::new() };
        for block in 0..blocks.all.len() {
            state.add_block(blocks, block)?;
        }
        let offset = problem.domain.pressure_offset(state.scales.reference_pressure(), 0.0);
        state.records.pressure_offset = offset;
        for [.., pressure] in state.boundary_values.iter_mut().flatten() {
            *pressure -= offset;
        }
        Ok(state)
    }

    fn add_block(&mut self, blocks: &Blocks, block: usize) -> Result<()> {
        let BlockMesh { grid, roles, entries, .. } = &blocks.all[block];
        let cell = grid.finest_cell();
        for (index, &role) in roles.iter().enumerate() {
            let node = grid.node(index);
            let position = grid.position(node.as_dvec2());
            if role == NodeRole::Idle {
                self.records.push(position, Records::UNUSED, &[]);
                continue;
            }
            // Where blocks overlap, only one counts in integrals.
            let area = if blocks.owner(position) == Some(block) { grid.area(node) } else { 0.0 };
            let value = self.node_value(position, cell)?;
            self.records.push(position, area, &value.to_array());
        }
        let values = entries.iter().map(|entry| self.boundary_value(entry, cell)).collect::<Result<_>>()?;
        self.boundary_values.push(values);
        Ok(())
    }

    /// The velocity and the vorticity, or u as x. The vorticity is a central difference over one `cell`, or zero where
    /// that is not finite.
    fn node_value(&mut self, point: DVec2, cell: f64) -> Result<DVec3> {
        match self.equation {
            Equation::Burgers(burgers) => {
                let value = finite_at(&burgers.initial, point, 0.0, &burgers.place.key("initial"))?;
                self.scales.add_speed(value.abs());
                Ok(DVec3::X * value)
            }
            Equation::Flow(liquid) => {
                let at = |step: DVec2| liquid.initial_velocity.eval((point + cell / 2.0 * step).extend(0.0), 0.0);
                let vorticity = (at(DVec2::X).y - at(-DVec2::X).y - at(DVec2::Y).x + at(-DVec2::Y).x) / cell;
                let (velocity, _) = self.scales.add_initial(liquid, point)?;
                Ok(velocity.extend(if vorticity.is_finite() { vorticity } else { 0.0 }))
            }
        }
    }

    fn boundary_value(
        &mut self,
        &BoundaryEntry { position, source, .. }: &BoundaryEntry,
        cell: f64,
    ) -> Result<[f64; 4]> {
        let scales = &mut self.scales;
        let (velocity, pressure) = match (source, self.equation) {
            (BoundarySource::Face(side), Equation::Flow(liquid)) => {
                scales.add_face(liquid.face(side), position, &liquid.face_place(side))?
            }
            (BoundarySource::Face(side), Equation::Burgers(burgers)) => {
                let Some(value) = &burgers.faces[side as usize] else { return Ok([0.0; 4]) };
                let place = burgers.place.key("boundaries").key(&side.name());
                let values = scales.values_over_time(value, position, &place)?;
                scales.add_speed(max_abs(&values));
                (DVec2::X * values[0], 0.0)
            }
            (BoundarySource::Body(number), Equation::Flow(liquid)) => {
                let body = &liquid.bodies[number];
                let Some([velocity, spin]) = body.surface.as_deref() else { return Ok([0.0; 4]) };
                let place = body.place.key("surface");
                let arm = position - self.pivots[number];
                let spins = scales.values_over_time(&spin.0[2], position, &place)?;
                scales.add_speed(max_abs(&spins) * arm.length());
                (scales.add_velocity(velocity, position, &place)? + spins[0] * arm.perp(), 0.0)
            }
            _ => return Ok(self.node_value(position, cell)?.extend(0.0).into()),
        };
        Ok([velocity.x, velocity.y, 0.0, pressure])
    }
}
