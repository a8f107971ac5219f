//! Every two options of `Flow` work together, or are refused.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::support::*;

/// An option's keys, one to a line, each after the map that it goes into.
/// Two options that give one key different values are alternatives, and no pair.
pub const OPTIONS: &[(&str, &str)] = &[
    ("Bgk", "numerics collision: Bgk"),
    ("Mrt", "numerics collision: Mrt"),
    ("Cumulant", "numerics collision: Cumulant"),
    ("Kbc", "numerics collision: Kbc"),
    ("Smagorinsky", "numerics turbulence: Smagorinsky(constant: 0.3)"),
    ("dynamic model", "numerics turbulence: DynamicSmagorinsky"),
    ("Wale", "numerics turbulence: Wale"),
    ("LogLaw", "numerics wall_function: LogLaw"),
    ("F16", "numerics storage: F16"),
    ("ExactDifference", "numerics force_scheme: ExactDifference\nflow acceleration: [\"-y\", \"x\"]"),
    ("CounterSlip", "numerics face_walls: CounterSlip"),
    ("LatticeKinetic", "numerics method: LatticeKinetic"),
    ("fitted body", r#"bodies "post": (shape: Sphere(center: [0.9, 0.05], radius: 0.3))"#),
    ("Mei", "numerics body_walls: Mei\nbodies \"post\": (shape: Sphere(center: [0.9, 0.05], radius: 0.3))"),
    ("surface", r#"bodies "hub": (shape: Sphere(center: [0, 0], radius: 0.4), surface: (spin: 1))"#),
    (
        "prescribed body",
        r#"bodies "rod": (shape: Sphere(center: [0, -1], radius: 0.35), motion: Prescribed(velocity: [0.3, 0]))"#,
    ),
    (
        "free body",
        "bodies \"ball\": (shape: Sphere(center: [0, 1], radius: 0.35), motion: Free(density: 2))\nflow gravity: [0, -0.3]",
    ),
    (
        "buoyancy",
        "flow scalars: {\"heat\": (diffusivity: 0.02, expansion: 1, initial: \"exp(-x^2 - y^2)\")}\nflow gravity: [0, -0.3]",
    ),
    ("rheology", "fluid rheology: PowerLaw(consistency: 0.03, index: 0.7)"),
    (
        "adaptive step",
        "fluid rheology: PowerLaw(consistency: 0.03, index: 0.7)\nnumerics adaptive_step: (after_steps: 4, every_steps: 2)",
    ),
    ("sector", "flow sector: (count: 4)\nbodies \"cup\": (shape: Outside(Sphere(center: [0, 0], radius: 1.7)))"),
    ("frame", "flow frame: (spin: 0.5, centrifugal: false)"),
    (
        "two liquids",
        "flow phases: {\"drop\": (density: 1, viscosity: 0.04, surface_tension: 0.5, shape: Sphere(center: [-0.8, 0], radius: 0.8))}",
    ),
    (
        "Projection",
        "flow phases: {\"drop\": (density: 0.01, viscosity: 0.04, surface_tension: 0.5, shape: Sphere(center: [-0.8, 0], radius: 0.8))}",
    ),
    ("levels", "refine boxes: [(min: [0.25, -0.75], max: [1.25, 0.25], level: 1)]"),
    (
        "Conservative",
        "refine boxes: [(min: [0.25, -0.75], max: [1.25, 0.25], level: 1)]\nrefine coupling: Conservative",
    ),
    (
        "Recalibrated",
        "refine boxes: [(min: [0.25, -0.75], max: [1.25, 0.25], level: 1)]\nrefine coupling: Recalibrated",
    ),
    ("adaptation", "refine adapt: (on: Vorticity, levels: 1, above: 1.2)"),
    (
        "inlet",
        "boundaries XMin: Inlet(velocity: [0.5, 0], turbulence: (intensity: 0.1, length: 0.5))\nboundaries XMax: Outlet\nflow ramp: 0.2",
    ),
    ("pressure drop", "boundaries XMin: Inlet(pressure: 0.5)\nboundaries XMax: Outlet\nflow ramp: 0.2"),
    ("far field", "boundaries XMin: FarField(velocity: [0.3, 0])\nboundaries XMax: FarField(velocity: [0.3, 0])"),
    ("Slip", "boundaries YMax: Slip"),
    ("sponge", "flow sponges: {YMin: (thickness: 1, velocity: [\"-0.1*y\", \"0.1*x\"])}"),
    (
        "porous zone",
        r#"flow zones: {"bush": Porous(shape: Sphere(center: [0.7, 0.6], radius: 0.5), permeability: 0.01)}"#,
    ),
    ("flow control", "flow flow_control: (velocity: [0.2, 0])\nflow ramp: 0.2"),
    ("Sparse", "numerics memory: Sparse"),
    (
        "outputs",
        r#"output fields: (names: [MeanVelocity, Vorticity])
output planes: {"cut": (normal: [1, 0], through: [1.4, 0])}
output history: (enstrophy: true)"#,
    ),
    ("two devices", "command --adapters: 0,0"),
];

/// These must leave the flow as it is. Every other must change it.
const NEUTRAL: [&str; 3] = ["Sparse", "outputs", "two devices"];

/// The first of each has nothing to do beside the second: it is the default there, is refined anyway, or lies behind the cup.
const IDLE: [[&str; 2]; 4] =
    [["Bgk", "two liquids"], ["Bgk", "Projection"], ["levels", "adaptation"], ["Slip", "sector"]];

/// The last kinetic energy, or the message that refused the case.
type Outcome = Result<f64, String>;

/// A swirl between two walls with these options, and the command that runs it, unless they are alternatives.
pub fn swirl(options: &[(&str, &str)]) -> Option<(String, String)> {
    let mut keys = BTreeMap::new();
    for line in options.iter().flat_map(|option| option.1.lines()) {
        let (key, value) = line.split_once(": ").unwrap();
        if keys.insert(key, value).is_some_and(|earlier| earlier != value) {
            return None;
        }
    }
    keys.entry("boundaries YMax").or_insert("Wall");
    keys.extend((!keys.contains_key("fluid rheology")).then_some(("fluid viscosity", "0.03")));
    let of = |map: &str| -> String {
        keys.iter().filter_map(|(key, value)| Some(format!("{}: {value}, ", key.strip_prefix(map)?))).collect()
    };
    let [flow, fluid, faces, bodies, numerics, refine, output] =
        ["flow ", "fluid ", "boundaries ", "bodies ", "numerics ", "refine ", "output "].map(of);
    let flow = format!(
        r#"{flow} fluid: (density: 1, {fluid}), reference: (speed: 1, length: 1), bodies: {{{bodies}}},
        initial: (velocity: ["-y*exp(-(x^2 + y^2)/2)", "x*exp(-(x^2 + y^2)/2)"]),
        boundaries: {{YMin: Wall, {faces}}}, numerics: ({numerics})"#
    );
    let rest = format!("run: (until: 0.4), refine: ({refine}), output: ({output})");
    let text = case_text("min: [-2, -2], max: [2, 2], cell: 0.125", &flow, &rest);
    Some((text, format!("run a.ron {}", of("command ").replace(": ", " ").trim_end_matches(", "))))
}

fn outcome(options: &[(&str, &str)]) -> Option<Outcome> {
    let (text, command) = swirl(options)?;
    let sandbox = Sandbox::with_case(&text);
    let finished = sandbox.run(&command);
    let quantity = |name: &str| sandbox.json("out/a/summary.json")["quantities"][name].as_f64().unwrap();
    Some(match finished.code {
        0 if quantity("max_speed.max") < 2.0 => Ok(quantity("kinetic_energy")),
        0 => Err(format!("too fast: {}", quantity("max_speed.max"))),
        2 => Err(finished.stderr),
        code => Err(format!("exit {code}: {}", finished.stderr)),
    })
}

/// What is wrong with the outcome of two options, given that of each alone.
fn fault(names: [&str; 2], both: Outcome, alone: [f64; 2]) -> Option<String> {
    match both {
        Err(message) if message.starts_with("error: `") && message.contains("a.ron:") && message.contains("help: ") => {
            println!("{names:?}: {}", message.lines().next().unwrap());
            None
        }
        Err(message) => Some(message),
        Ok(energy) => [0, 1].into_iter().find_map(|own| {
            let change = (energy / alone[1 - own] - 1.0).abs();
            let is_right = if NEUTRAL.contains(&names[own]) || IDLE.contains(&[names[own], names[1 - own]]) {
                change < 1e-4
            } else {
                change > 0.0
            };
            (!is_right).then(|| format!("{} changes the energy by {change}", names[own]))
        }),
    }
}

#[test]
fn long_each_pair_of_options_works_or_is_refused() {
    let alone =
        |option: &(&str, &str)| outcome(&[*option]).unwrap().unwrap_or_else(|why| panic!("{}: {why}", option.0));
    let alone: Vec<f64> = OPTIONS.par_iter().map(alone).collect();
    let pairs: Vec<[usize; 2]> = (0..OPTIONS.len()).flat_map(|a| (0..a).map(move |b| [a, b])).collect();
    let judge = |pair: &[usize; 2]| {
        let options = pair.map(|n| OPTIONS[n]);
        let names = pair.map(|n| OPTIONS[n].0);
        // One may be the other with more.
        let is_within = |[a, b]: [usize; 2]| options[a].1.contains(options[b].1);
        let both = outcome(&options).filter(|_| !is_within([0, 1]) && !is_within([1, 0]))?;
        Some((both.is_ok(), fault(names, both, pair.map(|n| alone[n])).map(|fault| format!("{names:?}: {fault}"))))
    };
    let (ran, faults): (Vec<bool>, Vec<Option<String>>) = pairs.par_iter().filter_map(judge).unzip();
    println!("{} pairs, of which {} ran", ran.len(), ran.iter().filter(|&&ran| ran).count());
    let faults: Vec<String> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
