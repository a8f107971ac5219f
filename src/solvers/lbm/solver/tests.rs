//! No leaf depends on a ghost that is stale, nor on a covered cell that is not stepped.

use std::fmt::Write;

use super::*;
use crate::case::{Case, Model};
use crate::comm::Communicator;
use crate::gpu::{Adapter, ByParity, Shader};
use crate::output::Snapshot;
use crate::schedule::Slot;
use crate::solvers::lbm::Planner;

/// The bits of the velocity after a few steps, if each step ends by filling the `poisoned` cells with NaN.
fn velocity(dimensions: usize, poisoned: &str) -> Vec<u32> {
    let vector = |parts: [&str; 3]| format!("{:?}", &parts[..dimensions]);
    let text = format!(
        "Case(format: 1, domain: (min: {}, max: {}, cell: 1), run: (steps: 1), model: Flow(
        fluid: (density: 1, viscosity: 0.2), initial: (velocity: {}, pressure: 0), numerics: (collision: Bgk),
        refine: (boxes: [(min: {}, max: {}, level: 2)])))",
        vector(["0"; 3]),
        vector(["24", "24", "4"]),
        vector(["sin(pi*y/12)", "cos(pi*x/12)", "sin(pi*x/12)"]),
        vector(["9", "9", "0"]),
        vector(["15", "15", "4"]),
    );
    let problem = Case::parse(&text).unwrap().problem().unwrap();
    let Model::Flow(flow) = &problem.model else { unreachable!() };
    let gpu = Arc::new(Gpu::open(&Adapter::choose(None).unwrap()).unwrap());
    let planner = Planner::new(&problem, flow, Vec::new(), &Communicator::SINGLE, None).unwrap();
    let mut solver = FlowSolver::new(planner.plan(&mut |_| Ok(())).unwrap(), gpu.clone()).unwrap();
    let State { plan, storage, .. } = &solver.flow.state;
    let copy = storage.kernels(0).render(&Pass::new("solvers/lbm/copy")).unwrap();
    let mut wgsl = format!(
        "{}@compute @workgroup_size(WORKGROUP) fn main(thread: Thread) {{
        let index = nth_cell(min(thread_index(thread), cell_count() - 1u));
        let site = site_at(index);
        if any(site.cell >= domain_cells()) || !({poisoned}) {{ return; }}
        let nan = bitcast<f32>(0x7fc00000u | this_patch.odd);",
        copy.wgsl.split("@compute").next().unwrap()
    );
    for i in 0..plan.lattice.directions.len() {
        let _ = write!(wgsl, "set_incoming_opposite_{i}(site, nan);");
        let _ = write!(wgsl, "if is_idle(index) {{ write_{i}(slot_{i}(site, !is_odd()), nan); }}");
    }
    let kernel = gpu.kernel(&Shader { name: "poison".into(), wgsl: wgsl + "}" }).unwrap();
    for (number, level) in solver.work.schedule.levels.iter_mut().enumerate() {
        let dispatch = |bindings| vec![gpu.dispatch(&kernel, &bindings, storage.patches[number].cells).unwrap()];
        level.add(Slot::Boundary, ByParity(storage.bindings_with(number, &[]).map(dispatch)));
    }
    let mut recording = Recording::default();
    (0..5).for_each(|_| solver.record_step(&mut recording));
    gpu.execute(recording).unwrap();
    let snapshot = Snapshot { solver: &solver, domain: &problem.domain, time: 0.0 };
    snapshot.on_level(Field::Velocity, 2).unwrap().into_iter().map(f32::to_bits).collect()
}

#[test]
fn filling_stale_ghosts_and_unused_covered_cells_with_nan_changes_nothing() {
    let has_nan = |bits: &[u32]| bits.iter().any(|&bits| f32::from_bits(bits).is_nan());
    for dimensions in [2, 3] {
        let clean = velocity(dimensions, "false");
        assert!(!has_nan(&clean));
        // One step makes the outer ghosts stale, and two make them all so.
        let poisoned = velocity(
            dimensions,
            "is_skipped(min(thread_index(thread), cell_count() - 1u), true) || (is_ghost(index) && !is_odd())",
        );
        assert!(clean == poisoned, "{dimensions}D");
    }
    assert!(has_nan(&velocity(2, "is_ghost(index)")), "the inner ghosts are needed for the second step");
}
