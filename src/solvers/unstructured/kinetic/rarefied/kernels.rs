//! The time step of `Rarefied`: the collision, and then one advection sweep for each axis. Also the loads on its walls.

use glam::{DVec3, Vec3};
use serde::Serialize;

use crate::case::{Offsets, Rarefied, Side};
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::field::{FieldSpec, Precision};
use crate::gpu::wgsl::{vec2f, vec2u, vec4f};
use crate::gpu::{ByParity, Pass, shader_struct};
use crate::math::quadrature::Quadrature;
use crate::solvers::unstructured::kinetic::{DgDiscretization, KineticContext, advection};
use crate::solvers::unstructured::{Discretization, KernelSchedule, ScheduleBuilder, after_swaps, section, unknowns};

/// Numbered by the axis normal to the walls.
const WALL_LOADS: MeasurementKey = MeasurementKey::new("wall loads");

shader_struct! {
    /// The constants of the `Rarefied` kernels.
    RarefiedSetup {
        /// The Gauss points along each axis.
        counts: vec2u,
        /// The count of Gauss points.
        count: u32,
        /// The cells that a unit of speed crosses in a step.
        courant: f32,
        /// The time step over the relaxation time of the reference gas.
        collisions: f32,
        /// The power of the temperature in the viscosity.
        exponent: f32,
        prandtl: f32,
        /// The degrees of freedom that the reduced distribution h stands for.
        inner: f32,
    }
}

shader_struct! {
    /// The Shakhov distribution that a point relaxes to.
    RarefiedTarget {
        gas: vec4f,
        heat_flux: vec2f,
        /// How much of the way it goes in a step.
        fraction: f32,
        spare: u32,
    }
}

shader_struct! {
    /// What the gas does to a wall at the end of a line of Gauss points. A checkpoint stores these bytes.
    RarefiedWallLoad {
        spare: u32,
        /// The pressure less that of the reference gas.
        pressure: f32,
        shear_stress: f32,
        /// The heat flux into the wall, in the wall's frame.
        heat_flux: f32,
    }
}

pub struct RarefiedDiscretization {
    pub rarefied: Rarefied,
    pub dg: DgDiscretization,
    /// The discrete velocities along one axis.
    pub velocities: Quadrature,
    pub setup: RarefiedSetup,
}

#[derive(Serialize)]
struct Context {
    #[serde(flatten)]
    kinetic: KineticContext,
    /// The count along one axis.
    velocities: usize,
    order: usize,
    /// The Gauss points of a cell.
    cell: Quadrature,
    /// Whether there is a body force.
    forced: bool,
}

#[derive(Serialize)]
struct Sweep {
    axis: usize,
}

fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/unstructured/kinetic/rarefied/{name}"))
}

impl RarefiedDiscretization {
    fn context(&self, offsets: &Offsets) -> Context {
        let rarefied = &self.rarefied;
        let mut kinetic = self.dg.context(offsets);
        kinetic.expressions.add_vector("acceleration", &rarefied.acceleration);
        Context {
            kinetic,
            velocities: self.velocities.nodes.len(),
            order: rarefied.order,
            cell: Quadrature::legendre(rarefied.order),
            forced: !rarefied.acceleration.is_zero(),
        }
    }

    /// The rows of Gauss points that run along `axis`.
    fn lines(&self, axis: usize) -> usize {
        self.setup.counts[1 - axis] as usize
    }

    /// The advection matrices of each velocity along an axis.
    fn shifts(&self) -> Vec<f32> {
        let courants = self.velocities.nodes.iter().map(|velocity| velocity * f64::from(self.setup.courant));
        courants.flat_map(|courant| advection::shift(self.rarefied.order, courant)).map(|entry| entry as f32).collect()
    }

    /// The mean over a wall of (pressure, shear stress, heat flux), in the device's units.
    fn mean_load(&self, side: Side, measurements: &Measurements) -> DVec3 {
        let lines = self.lines(side.axis());
        let first = if side.is_high() { lines } else { 0 };
        let loads = measurements.values::<RarefiedWallLoad>(WALL_LOADS.nth(side.axis())).iter().skip(first).take(lines);
        let mut sum = DVec3::ZERO;
        let mut total_weight = 0.0;
        for (load, &weight) in loads.zip(Quadrature::legendre(self.rarefied.order).weights.iter().cycle()) {
            sum += Vec3::new(load.pressure, load.shear_stress, load.heat_flux).as_dvec3() * weight;
            total_weight += weight;
        }
        sum / total_weight.max(f64::MIN_POSITIVE)
    }
}

impl Discretization for RarefiedDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let Self { rarefied, dg, velocities, setup } = self;
        let points = dg.mesh.count();
        let velocity_count = velocities.nodes.len().pow(2);
        let threads = points * velocity_count;
        let line_ends = [0, 1].map(|axis| 2 * self.lines(axis));
        let nodes: Vec<vec2f> =
            velocities.nodes.iter().zip(&velocities.weights).map(|(&c, &w)| [c as f32, w as f32]).collect();
        let pairs = FieldSpec { precision: Precision::Vec2F32, ..unknowns(velocity_count, section::POPULATIONS) };
        let populations = builder.field(pairs.double_buffered(), points)?;
        let loads = [
            builder.zeros::<RarefiedWallLoad>("loads", line_ends[0])?,
            builder.zeros::<RarefiedWallLoad>("loads", line_ends[1])?,
        ];
        let buffers = [
            ("setup", &builder.table("setup", &[*setup])?),
            ("units", &builder.table("units", &[dg.units()])?),
            ("nodes", &builder.table("velocities", &nodes)?),
            ("shifts", &builder.table("shifts", &self.shifts())?),
            ("targets", &builder.zeros::<RarefiedTarget>("moments", points)?),
            ("ghosts", &builder.zeros::<vec4f>("faces", line_ends[0].max(line_ends[1]))?),
        ];
        let kernels = builder.kernels(&self.context(&builder.offsets), &[&populations], &buffers);

        // Each sweep goes from one copy to the other. All other passes work in place.
        let sweeps = dg.mesh.domain.dimensions;
        let collide = [kernels.dispatch(&pass("moments"), points)?, kernels.dispatch(&pass("relax"), threads)?];
        let mut step = after_swaps(&ByParity::from_iter(collide), sweeps, 0);
        for (axis, faces) in rarefied.faces.chunks(2).take(sweeps).enumerate() {
            let kernels = kernels.with(&[("loads", &loads[axis])]);
            let mut sweep = ByParity::default();
            if faces.iter().any(|face| face.state().is_some()) {
                sweep.extend(kernels.dispatch(&pass("faces").with(&Sweep { axis }), line_ends[axis])?);
            }
            sweep.extend(kernels.dispatch(&pass("advect").with(&Sweep { axis }), threads)?);
            step.extend(after_swaps(&sweep, sweeps, axis));
        }
        let mut schedule = KernelSchedule {
            step,
            observe: after_swaps(&kernels.dispatch(&pass("observe"), points)?, sweeps, 0),
            start: after_swaps(&kernels.dispatch(&pass("start"), threads)?, 0, 0),
            ..KernelSchedule::default()
        };
        schedule.save_field(&populations, sweeps);
        for (axis, loads) in loads.iter().enumerate() {
            schedule.monitor.add_buffer(WALL_LOADS.nth(axis), loads);
            schedule.save(section::RAREFIED_WALL_LOADS, loads);
        }
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        let unit = self.dg.reference.pressure();
        for (side, face) in self.dg.mesh.domain.sides().zip(&self.rarefied.faces) {
            if face.kind() != "Wall" {
                continue;
            }
            let [pressure, shear_stress, heat_flux] = self.mean_load(side, measurements).to_array();
            series.put(&[&side.name(), "pressure"], (1.0 + pressure) * unit);
            series.put(&[&side.name(), "shear_stress"], shear_stress * unit);
            series.put(&[&side.name(), "heat_flux"], heat_flux * self.dg.speed() * unit);
            series.must_settle(shear_stress.hypot(heat_flux) + 1e-6);
        }
    }
}
