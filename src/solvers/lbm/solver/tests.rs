//! What NaN does to a flow: nothing in cells that no leaf needs, and the end of the run anywhere else.

use std::fmt::Write;

use super::*;
use crate::case::{Case, Model, Problem};
use crate::comm::Communicator;
use crate::gpu::{Adapter, ByParity, Shader};
use crate::output::Snapshot;
use crate::schedule::Slot;
use crate::solvers::lbm::Planner;
use crate::solvers::lbm::device::Units;

fn solver_of(problem: &Problem) -> FlowSolver {
    let Model::Flow(flow) = &problem.model else { unreachable!() };
    let gpu = Arc::new(Gpu::open(&Adapter::choose(None).unwrap()).unwrap());
    let planner = Planner::new(problem, flow, Vec::new(), &Communicator::SINGLE, None).unwrap();
    FlowSolver::new(planner.plan(&mut |_| Ok(())).unwrap(), gpu).unwrap()
}

/// The text of the solver's kernels, up to an entry point.
fn preamble(solver: &FlowSolver) -> String {
    let copy = solver.present.flow.state.storage.kernels(0).render(&Pass::new("solvers/lbm/copy")).unwrap();
    copy.wgsl.split("@compute").next().unwrap().to_owned()
}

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
    let mut solver = solver_of(&problem);
    let State { plan, storage, gpu, .. } = &solver.present.flow.state.clone();
    let mut wgsl = format!(
        "{}@compute @workgroup_size(WORKGROUP) fn main(thread: Thread) {{
        let index = nth_cell(min(thread_index(thread), cell_count() - 1u));
        let site = site_at(index);
        if any(site.cell >= domain_cells()) || !({poisoned}) {{ return; }}
        let nan = bitcast<f32>(0x7fc00000u | this_patch.odd);",
        preamble(&solver)
    );
    for i in 0..plan.lattice.directions.len() {
        let _ = write!(wgsl, "set_incoming_opposite_{i}(site, nan);");
        let _ = write!(wgsl, "if is_idle(index) {{ write_{i}(slot_{i}(site, !is_odd()), nan); }}");
    }
    let kernel = gpu.kernel(&Shader { name: "poison".into(), wgsl: wgsl + "}" }).unwrap();
    for (number, level) in solver.present.work.schedule.levels.iter_mut().enumerate() {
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

fn half_precision_box() -> FlowSolver {
    let text = "Case(format: 1, domain: (min: [0, 0], max: [8, 8], cell: 1), run: (steps: 1), model: Flow(
        fluid: (density: 1, viscosity: 0.2), initial: (velocity: [1, 0]), numerics: (collision: Bgk, storage: F16)))";
    solver_of(&Case::parse(text).unwrap().problem().unwrap())
}

/// NVIDIA's NaN, the same with a sign, and that of x86.
const NANS: [u32; 3] = [0x7fff_ffff, 0xffff_ffff, 0xffc0_0000];

#[test]
fn half_precision_rounds_to_nearest_and_keeps_every_nan() {
    assert_rounds_to_nearest("encoded_by_conversion");
    assert_rounds_to_nearest("encoded_by_bits");
}

fn assert_rounds_to_nearest(encoding: &str) {
    let solver = half_precision_box();
    let gpu = solver.gpu();
    let numbers: Vec<f32> = (0..5000).map(|n| 1.9 * (-0.002 * n as f32).exp() * (n as f32).cos()).collect();
    let numbers: Vec<f32> = numbers.into_iter().filter(|number| number.abs() > 1e-8).collect();
    let given: Vec<f32> = numbers.iter().copied().chain(NANS.map(f32::from_bits)).collect();
    let words = gpu.buffer_of("numbers", &given).unwrap();
    let wgsl = preamble(&solver)
        + &"@group(0) @binding(99) var<storage, read_write> words: array<f32>;
        @compute @workgroup_size(WORKGROUP) fn main(thread: Thread) {
            let n = thread_index(thread);
            if n < arrayLength(&words) { words[n] = decoded(ENCODING(words[n])); }
        }"
        .replace("ENCODING", encoding);
    let kernel = gpu.kernel(&Shader { name: "round trip".into(), wgsl }).unwrap();
    let mut recording = Recording::default();
    recording.run([&gpu.dispatch(&kernel, &Bindings::default().with("words", &words), given.len() as u64).unwrap()]);
    gpu.execute(recording).unwrap();
    let found: Vec<f32> = gpu.read(&words).unwrap();
    for (&number, &found) in numbers.iter().zip(&found) {
        let nearest = half::f16::from_f32(32768.0 * number).to_f32() / 32768.0;
        // A tie may go either way.
        assert_eq!((found - number).abs(), (nearest - number).abs(), "{number}");
    }
    assert!(found[numbers.len()..].iter().all(|number| number.is_nan()), "{:?}", &found[numbers.len()..]);
}

/// x86 hands the bits of a NaN on, so the kernels here then compute with the NaN of NVIDIA.
#[test]
fn the_nan_of_any_vendor_is_a_breakdown_in_half_precision() {
    for nan in NANS {
        let mut solver = half_precision_box();
        let State { gpu, units, .. } = solver.present.flow.state.clone();
        gpu.write_at(&units[0], std::mem::offset_of!(Units, tau_minus_half) as u64, &[nan]);
        let mut recording = Recording::default();
        solver.record_step(&mut recording);
        // A sample reads the relaxation time too, so only the stored populations may carry the NaN.
        gpu.execute(recording).unwrap();
        gpu.write(&units[0], &[Units::new(&solver.present.flow.state.plan, 0)]);
        let mut recording = Recording::default();
        solver.record_sample(&mut recording);
        assert!(solver.take_sample(&mut gpu.execute(recording).unwrap()).breakdown.is_some(), "{nan:x}");
    }
}
