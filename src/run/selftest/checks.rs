//! The checks of `selftest`. Each returns what it has seen, or an error that says what is wrong.

use crate::case::{Case, Collision, LatticeName, PhaseModel, Storage, examples};
use crate::error::{ErrorKind, FileContext, Result};
use crate::gpu::Limits;
use crate::run::bench::FEWEST_STEPS;
use crate::run::{ExpectationResult, RunOptions, Summary, run};
use crate::words;

/// A built-in case whose `expect` holds at a size that takes a moment.
#[derive(Clone)]
struct SmallCase {
    example: &'static str,
    size: Option<u32>,
    /// In place of the 100 steps that a case of `bench` has.
    steps: Option<u32>,
    /// A replacement in its text.
    edit: Option<(&'static str, String)>,
}

enum Kind {
    Expectations(SmallCase),
    /// The box, with these further numerics, at a size whose populations no single binding holds.
    LargerThanABinding(&'static str),
    Restart(SmallCase),
    NanIsCaught(Storage),
}

pub struct Check {
    pub name: String,
    kind: Kind,
    needs_f16: bool,
}

pub enum Verdict {
    Passed(String),
    Failed(String),
    /// The adapter lacks what the check needs, and refuses such cases.
    Skipped(String),
}

/// Other options of `Flow` and its other solvers, each with an analytic solution.
const EXAMPLES: [(&str, &str); 8] = [
    ("pipe with curved walls", "flow/poiseuille-pipe"),
    ("turbulence model", "flow/smagorinsky-couette"),
    ("porous zone", "flow/brinkman-channel"),
    ("scalar with buoyancy", "thermal/internal-wave"),
    ("yield stress", "rheology/bingham-channel"),
    ("refined patch", "refinement/taylor-green-patch"),
    ("lattice kinetic scheme", "thermal/kinetic-shear-wave"),
    ("recalibrated coupling", "refinement/recalibrated-taylor-green"),
];

/// The cases of `bench`, each at its own size.
const OTHER_SOLVERS: [(&str, &str); 9] = [
    ("meshless", "bench/cloud-2d"),
    ("ale", "bench/mesh-2d"),
    ("hybrid flow", "bench/block-2d"),
    ("hybrid Burgers", "bench/burgers-2d"),
    ("rarefied", "bench/rarefied-2d"),
    ("spline moments", "bench/splines-1d"),
    ("enskog", "bench/spheres-1d"),
    ("elastic", "bench/elastic-2d"),
    ("hyperelastic", "bench/rubber-2d"),
];

/// The inlet's speed has no value after t = 20.
const NAN_CASE: &str = r#"Case(format: 1, domain: (min: [0, 0], max: [64, 32], cell: 1), run: (steps: 60), model: Flow(
    fluid: (density: 1, viscosity: 0.05), reference: (speed: 0.05), ramp: 0, numerics: (lattice_speed: 0.05),
    boundaries: {XMin: Inlet(velocity: ["0.05*sqrt(1 - t/20)", 0]), XMax: Outlet, YMin: Wall, YMax: Wall}))"#;

impl SmallCase {
    fn new(example: &'static str) -> Self {
        Self { example, size: None, steps: None, edit: None }
    }

    fn sized(self, size: u32) -> Self {
        Self { size: Some(size), ..self }
    }

    fn lasting(self, steps: u32) -> Self {
        Self { steps: Some(steps), ..self }
    }

    fn replacing(self, from: &'static str, to: String) -> Self {
        Self { edit: Some((from, to)), ..self }
    }

    fn with_numerics(self, keys: &str) -> Self {
        self.replacing("numerics: (", format!("numerics: ({keys}, "))
    }

    fn case(&self) -> Result<Case> {
        let mut text = examples::find(self.example)?.text();
        if let Some((from, to)) = &self.edit {
            debug_assert!(text.contains(from), "{}", self.example);
            text = text.replace(from, to);
        }
        if let Some(steps) = self.steps {
            text = text.replace("steps: 100", &format!("steps: {steps}"));
        }
        let mut case = Case::parse(&text)?;
        if let Some(size) = self.size {
            case.set("size", size.into())?;
        }
        Ok(case)
    }
}

fn flow_checks(add: &mut impl FnMut(String, Kind, bool)) {
    let in_box = |dimensions: usize| SmallCase::new(["bench/box-2d", "bench/box-3d"][dimensions - 2]).sized(32);
    for storage in Storage::ALL {
        for lattice in LatticeName::ALL {
            let numerics = format!("lattice: {lattice:?}, collision: Bgk, storage: {storage:?}");
            let kind = Kind::Expectations(in_box(lattice.dimensions()).with_numerics(&numerics));
            add(format!("flow {lattice:?} Bgk {storage:?}"), kind, storage == Storage::F16);
        }
    }
    for collision in Collision::ALL.into_iter().filter(|&collision| collision != Collision::Bgk) {
        let kind = Kind::Expectations(in_box(3).with_numerics(&format!("collision: {collision:?}")));
        add(format!("flow {collision:?}"), kind, false);
    }
    for (name, example) in [
        ("open faces and a body", "bench/tunnel-3d"),
        ("free body", "bench/immersed-3d"),
        ("adaptive grid", "bench/refined-3d"),
    ] {
        add(name.into(), Kind::Expectations(SmallCase::new(example).sized(32)), false);
    }
    for (name, example) in EXAMPLES {
        add(name.into(), Kind::Expectations(SmallCase::new(example)), false);
    }
    for model in [PhaseModel::Projection, PhaseModel::GasLiquid] {
        let case = SmallCase::new("bench/phases-3d").sized(32);
        let case = case.replacing("two_phase: Projection", format!("two_phase: {model:?}"));
        add(format!("phases {model:?}"), Kind::Expectations(case), false);
    }
}

pub fn all() -> Vec<Check> {
    let mut checks = Vec::new();
    let mut add = |name: String, kind: Kind, needs_f16: bool| checks.push(Check { name, kind, needs_f16 });
    flow_checks(&mut add);
    // Their short waves are checked as early as in `bench`.
    let brief = |example| SmallCase::new(example).lasting(FEWEST_STEPS as u32);
    for scheme in ["Conservative", "Euler", "Iterative", "CoMoving"] {
        let case = brief("bench/gas-2d").replacing("scheme: Conservative", format!("scheme: {scheme}"));
        add(format!("pond {scheme}"), Kind::Expectations(case), false);
    }
    add("pond Conservative 3D".into(), Kind::Expectations(brief("bench/gas-3d")), false);
    for (name, example) in OTHER_SOLVERS {
        add(name.into(), Kind::Expectations(brief(example)), false);
    }
    add("box larger than a binding".into(), Kind::LargerThanABinding("collision: Bgk"), false);
    add("blocks larger than a binding".into(), Kind::LargerThanABinding("collision: Bgk, memory: Sparse"), false);
    add("restart of an adaptive grid".into(), Kind::Restart(SmallCase::new("bench/refined-2d").sized(128)), false);
    for storage in Storage::ALL {
        add(format!("NaN is caught in {storage:?}"), Kind::NanIsCaught(storage), storage == Storage::F16);
    }
    checks
}

fn describe(result: &ExpectationResult) -> String {
    let found = words::significant(result.result, 4);
    format!("{} is {found} for {}", result.quantity, words::significant(result.reference, 4))
}

fn judge(summary: &Summary) -> Verdict {
    if let Some(missed) = summary.expectations.iter().find(|result| !result.passed) {
        return Verdict::Failed(describe(missed));
    }
    match summary.expectations.first() {
        Some(first) => Verdict::Passed(describe(first)),
        None => Verdict::Failed("the case expects nothing".into()),
    }
}

fn larger_than_a_binding(numerics: &str, limits: &Limits, options: &RunOptions) -> Result<Verdict> {
    const BYTES_PER_CELL: f64 = 76.0;
    let size = ((1.1 * limits.binding_bytes as f64 / BYTES_PER_CELL).cbrt() as u32).max(32).next_multiple_of(8);
    let case =
        SmallCase::new("bench/box-3d").sized(size).with_numerics(numerics).lasting(FEWEST_STEPS as u32).case()?;
    match run(&case, options) {
        Err(error) if error.to_string().contains("would fit") => {
            Ok(Verdict::Skipped(format!("{size}^3 cells do not fit the memory")))
        }
        outcome => Ok(judge(&outcome?)),
    }
}

fn restart(case: &SmallCase, options: &RunOptions) -> Result<Verdict> {
    let unbroken = run(&case.case()?, options)?;
    let folder = tempfile::tempdir().writing(&std::env::temp_dir())?;
    let in_folder = RunOptions { out: Some(folder.path().join("run")), ..options.clone() };
    run(&case.clone().lasting(51).case()?, &in_folder)?;
    let resumed = run(&case.case()?, &RunOptions { resume: true, ..in_folder })?;
    for name in ["cells", "kinetic_energy", "error.velocity"] {
        if unbroken.quantity(name).is_none() || resumed.quantity(name) != unbroken.quantity(name) {
            return Ok(Verdict::Failed(format!("{name} differs from that of an unbroken run")));
        }
    }
    Ok(Verdict::Passed("it ends as an unbroken run does, bit for bit".into()))
}

fn nan_is_caught(storage: Storage, options: &RunOptions) -> Result<Verdict> {
    let text = NAN_CASE.replace("numerics: (", &format!("numerics: (storage: {storage:?}, "));
    match run(&Case::parse(&text)?, options) {
        Ok(_) => Ok(Verdict::Failed("the run ended as if nothing were wrong".into())),
        Err(error) if error.kind() == ErrorKind::Diverged => Ok(Verdict::Passed("the run diverged".into())),
        Err(error) => Err(error),
    }
}

impl Check {
    pub fn run(&self, limits: &Limits, options: &RunOptions) -> Verdict {
        if self.needs_f16 && !limits.f16 {
            return Verdict::Skipped("the adapter has no f16".into());
        }
        let outcome: Result<Verdict> = match &self.kind {
            Kind::Expectations(case) => case.case().and_then(|case| run(&case, options)).map(|summary| judge(&summary)),
            Kind::LargerThanABinding(numerics) => larger_than_a_binding(numerics, limits, options),
            Kind::Restart(case) => restart(case, options),
            Kind::NanIsCaught(storage) => nan_is_caught(*storage, options),
        };
        outcome.unwrap_or_else(|error| Verdict::Failed(error.to_string().lines().next().unwrap_or_default().into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_result_and_an_error_both_fail_a_check() {
        let verdict = |from: &'static str, to: &str| {
            let case = SmallCase::new("bench/box-2d").sized(32).replacing(from, to.into());
            let check = Check { name: "box".into(), kind: Kind::Expectations(case), needs_f16: false };
            check.run(&Limits::DESKTOP, &RunOptions::default())
        };
        assert!(matches!(verdict("density: 1", "density: 2"), Verdict::Passed(_)));
        assert!(
            matches!(verdict("viscosity: \"nu\"", "viscosity: 0.2"), Verdict::Failed(text) if text.contains("error.velocity"))
        );
        assert!(matches!(verdict("density: 1", "density: -1"), Verdict::Failed(_)));
    }
}
