//! The surface files of the fitted bodies, and the time means in them.

use glam::{DVec4, Vec4};
use rayon::prelude::*;

use super::level_boundaries::Boundaries;
use super::surfaces::FacetLoad;
use crate::archive::Archive;
use crate::error::Result;
use crate::geometry::{Facets, PlacedBody};
use crate::gpu::{ByParity, Gpu};
use crate::schedule::PeriodicTask;
use crate::solvers::Surface;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::plan::numerics::Numerics;
use crate::solvers::lbm::plan::{FlowPlan, MeanSampling};

/// What adds a sample to the time means on the walls of all `levels`, if the case writes surfaces.
pub fn averaging(plan: &FlowPlan, levels: &[Boundaries]) -> Option<PeriodicTask> {
    plan.output.surfaces.as_ref()?;
    let mut work = ByParity::default();
    for (level, boundaries) in levels.iter().enumerate() {
        work.extend(boundaries.sample_for_output.clone().between_steps(level));
        work.extend(boundaries.surfaces.averaging.clone().between_steps(level));
    }
    let MeanSampling { first, interval } = plan.mean_sampling;
    Some(PeriodicTask { first, interval, work })
}

/// The time means of all `levels` in a checkpoint. If the case has come to write no surfaces or to start its means at
/// another time, the stored ones are passed over. Format 1 has none.
pub fn checkpoint_means(plan: &FlowPlan, gpu: &Gpu, levels: &mut [Boundaries], archive: &mut Archive) -> Result<()> {
    const SECTION: &str = "means on surfaces";
    if archive.format == 1 {
        return Ok(());
    }
    let wanted = plan.output.surfaces.as_ref().map(|_| [plan.mean_sampling.first, plan.mean_sampling.interval]);
    let mut stored = wanted;
    archive.value("sampling of surfaces", &mut stored)?;
    if stored.is_none() {
        return Ok(());
    }
    for boundaries in levels {
        if stored == wanted {
            boundaries.surfaces.means.checkpoint(gpu, archive, SECTION)?;
        } else {
            archive.skip_section(SECTION, 4)?;
        }
    }
    Ok(())
}

/// The arrays of a body's file.
fn arrays(plan: &FlowPlan, numerics: &Numerics, loads: &[FacetLoad]) -> Vec<(&'static str, usize, Vec<f32>)> {
    // The shear stress, and the pressure less the reference pressure, in the case's units.
    let in_case_units =
        |load: [f32; 4], scale: f64| Vec4::from(load).as_dvec4() * DVec4::new(3.0, 3.0, 3.0, 1.0) / scale;
    let present: Vec<DVec4> =
        loads.par_iter().map(|load| in_case_units(load.present, numerics.pressure_scale)).collect();
    // Until the averaging starts, the mean is the present state.
    let mean = |(load, &present): (&FacetLoad, &DVec4)| match load.mean.count {
        0 => present,
        _ => in_case_units(load.mean.load, plan.numerics.pressure_scale),
    };
    let means: Vec<DVec4> = loads.par_iter().zip(&present).map(mean).collect();
    let dynamic_pressure = plan.dynamic_pressure();
    let scalar =
        |values: &[DVec4], of: &(dyn Fn(DVec4) -> f64 + Sync)| values.par_iter().map(|&load| of(load) as f32).collect();
    let shear = |values: &[DVec4]| {
        values.par_iter().map(|load| load.truncate().as_vec3().to_array()).collect::<Vec<_>>().into_flattened()
    };
    let pressure = |load: DVec4| plan.reference_pressure_on_device() + load.w;
    let pressure_coefficient = |load: DVec4| load.w / dynamic_pressure;
    let skin_friction = |load: DVec4| load.truncate().length() / dynamic_pressure;
    let y_plus = |load: &FacetLoad| {
        let friction_velocity = Vec4::from(load.present).truncate().length().sqrt();
        1.5 * friction_velocity / (numerics.tau_minus_half * f64::from(1 << load.level)) as f32
    };
    vec![
        ("pressure", 1, scalar(&present, &pressure)),
        ("pressure_coefficient", 1, scalar(&present, &pressure_coefficient)),
        ("shear_stress", 3, shear(&present)),
        ("y_plus", 1, loads.par_iter().map(y_plus).collect()),
        ("skin_friction_coefficient", 1, scalar(&present, &skin_friction)),
        ("mean_pressure", 1, scalar(&means, &pressure)),
        ("mean_pressure_coefficient", 1, scalar(&means, &pressure_coefficient)),
        ("mean_shear_stress", 3, shear(&means)),
        ("mean_skin_friction_coefficient", 1, scalar(&means, &skin_friction)),
    ]
}

/// The surfaces after `steps` of level 0. `numerics` are those of the present step.
pub fn read<'a>(state: &'a State, numerics: &Numerics, levels: &[Boundaries], steps: u64) -> Result<Vec<Surface<'a>>> {
    let plan = &state.plan;
    let mut bodies = vec![(Facets::default(), Vec::<FacetLoad>::new()); plan.bodies.len()];
    for (level, boundaries) in (0..).zip(levels) {
        for ((facets, _), of_level) in bodies.iter_mut().zip(&boundaries.surfaces.bodies) {
            facets.append(of_level);
        }
        state.gpu.execute(boundaries.sample_for_output.recording(steps << level))?;
        let loads = boundaries.surfaces.loads(&state.gpu, level, steps << level)?;
        for of_body in loads.chunk_by(|a, b| a.site.body == b.site.body) {
            bodies[of_body[0].site.body as usize].1.par_extend(of_body);
        }
    }
    let surface = |(body, (facets, loads)): (&'a PlacedBody, (Facets, Vec<FacetLoad>))| Surface {
        name: &body.name,
        facets,
        arrays: arrays(plan, numerics, &loads),
    };
    Ok(plan.bodies.iter().zip(bodies).map(surface).collect())
}
