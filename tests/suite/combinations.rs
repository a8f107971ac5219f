//! Scalars, rheology and sectors are refused by name where they cannot work, and so are mistakes in them.

use crate::support::*;

const WATER: &str = "fluid: (density: 1, viscosity: 0.1),";
const PASTE: &str = "fluid: (density: 1, rheology: PowerLaw(consistency: 0.1, index: 0.5)),";
const DYE: &str = r#"scalars: {"dye": (diffusivity: 0.1)},"#;
const WALLS: &str = "boundaries: {YMin: Wall, YMax: Wall},";
const CUP: &str = r#"bodies: {"cup": (shape: Outside(Sphere(center: [0, 0], radius: 1.8)))},"#;
const BALL: &str = r#"bodies: {"ball": (shape: Sphere(center: [1, 0], radius: 0.4), wall: Immersed)},"#;
const FINER: &str = "refine: (boxes: [(min: [0, 0], max: [1, 1], level: 1)]),";

#[test]
fn each_clash_and_each_mistake_is_named() {
    let dye = |keys: &str| format!(r#"{WATER} scalars: {{"dye": (diffusivity: 0.1, {keys})}},"#);
    let paste = |law: &str| format!("fluid: (density: 1, rheology: {law})");
    let rows = [
        (format!("{WATER} {DYE} numerics: (storage: F16)"), "`model.scalars` does not work with F16"),
        (format!("{PASTE} numerics: (storage: F16)"), "`model.fluid.rheology` does not work with F16"),
        (format!("{PASTE} {WALLS} numerics: (wall_function: LogLaw)"), "does not work with a `rheology`"),
        (format!("{PASTE} {BALL} numerics: (adaptive_step: ())"), "does not work with immersed bodies"),
        (format!("{PASTE} {FINER} numerics: (relaxation_times: [0.6, 0.65])"), "each level halves"),
        (format!("{WATER} numerics: (adaptive_step: ())"), "needs a fluid with a `rheology`"),
        (format!("{WATER} numerics: (force_scheme: ShanChen)"), "needs `collision: Bgk`"),
        (format!("{WATER} {DYE} numerics: (scalar_lattice: D3Q7)"), "use D2Q5 or D2Q9"),
        (format!("{WATER} {WALLS} {FINER} numerics: (face_walls: CounterSlip)"), "does not work with refinement"),
        (format!("{WATER} {CUP} numerics: (method: LatticeKinetic)"), "does not work with bodies"),
        (format!("{WATER} {DYE} refine: (coupling: Recalibrated)"), "does not work with `scalars`"),
        (format!("{WATER} sector: (count: 5)"), "has fluid on XMax"),
        (format!("{WATER} {BALL} sector: (count: 5)"), "does not work with immersed bodies"),
        (format!("{WATER} {CUP} sector: (count: 5), acceleration: [1, 0]"), "across its axis"),
        (format!("{WATER} {CUP} sector: (count: 5), frame: (spin: 1, through: [1, 0])"), "another axis"),
        (format!("{WATER} {CUP} sector: (count: 5, angle: 72)"), "exactly one"),
        (format!("{WATER} numerics: (body_walls: Mei)"), "needs a fitted body"),
        (format!("{WATER} numerics: (face_walls: CounterSlip)"), "needs a `Wall`"),
        (format!("{WATER} {BALL} numerics: (wall_function: LogLaw)"), "needs a `Wall` or a fitted body"),
        (format!("{WATER} numerics: (force_scheme: ExactDifference)"), "needs a force on the fluid"),
        (format!("{WATER} contact: (friction: 1)"), "needs an immersed body"),
        (format!("{WATER} {BALL} contact: (friction: 1)"), "is `Free` and collides"),
        (format!("{WATER} {WALLS} sponges: {{YMin: (thickness: 1, velocity: [\"sqrt(x)\", 0])}}"), "not a finite"),
        (
            format!("{WATER} {CUP} sector: (count: 5), sponges: {{YMin: (thickness: 1, velocity: [1, 0])}}"),
            "across its axis",
        ),
        (format!("{WATER} frame: (spin: 1)"), "centrifugal: false"),
        (format!("{WATER} {CUP} frame: (spin: 1, stationary: [\"cap\"])"), "did you mean `cup`"),
        (format!("{WATER} {}", BALL.replace("Immersed", "Immersed, surface: (spin: 1)")), "needs a fitted wall"),
        (
            format!("{WATER} {}", CUP.replace("1.8))", "1.8)), surface: (velocity: [\"sqrt(x)\", 0])")),
            "not a finite velocity",
        ),
        (dye("boundaries: {YMin: Value(1)}") + WALLS + "numerics: (wall_function: LogLaw)", "`Value` on a wall"),
        (dye("boundaries: {XMin: Value(1)}"), "is a periodic face"),
        (dye("boundaries: {YMin: Open}") + WALLS, "no fluid passes"),
        (dye("boundaries: {YMin: Value(\"sqrt(x)\")}") + WALLS, "not a finite number"),
        (dye("bodies: {\"cap\": Value(1)}") + CUP, "did you mean `cup`"),
        (dye("bodies: {\"ball\": Insulated}") + BALL, "cannot insulate"),
        (dye("expansion: 1"), "without gravity"),
        (dye("").replace("dye", "Pressure"), "name of a field"),
        (dye("").replace("dye", "a<b"), "is not a name"),
        (paste("PowerLaw(consistency: 1, index: 0)"), "from 0.01 to 3"),
        (paste("Cross(zero_shear: 1, infinite_shear: 2, time: 1, exponent: 0.5)"), "is above `zero_shear`"),
        (PASTE.replace("density: 1,", "density: 1, viscosity: 1,"), "the viscosity twice"),
    ];
    let outputs = [
        (format!("{WATER} {DYE}"), r#"fields: (names: [Scalar("die")])"#, "Scalar(\"dye\")"),
        (WATER.into(), r#"images: {"a": Slice(field: Speed, ring: true)}"#, "no sector to repeat"),
        (format!("{PASTE} numerics: (adaptive_step: ())"), "fields: (names: [MeanVelocity])", "running means"),
    ];
    for (flow, output, phrase) in rows.into_iter().map(|(flow, phrase)| (flow, "", phrase)).chain(outputs) {
        let text = case_text(
            "min: [-2, -2], max: [2, 2], cell: 0.125",
            &format!("reference: (speed: 1), {flow}"),
            &format!("output: ({output})"),
        );
        Sandbox::with_case(&text).run_without_adapter("check a.ron").expect(2, &[phrase, "a.ron:", "help:"]);
    }
}
