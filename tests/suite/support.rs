//! What the tests share: building cases, running the binary, reading its files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use eddyline::{Case, FieldValues, RunOptions, Simulation, Summary};
use glam::{DMat3, DVec3, Vec3};

pub const LATTICES: [&str; 4] = ["D2Q9", "D3Q15", "D3Q19", "D3Q27"];

/// The fixtures of the solvers on nodes.
pub const ON_NODES: [&str; 9] =
    ["cloud", "fitted", "blocks", "burgers", "rarefied", "splines", "spheres", "steel", "rubber"];

/// Every collision with each lattice that it has.
pub fn schemes() -> impl Iterator<Item = (&'static str, &'static str)> {
    let everywhere = ["Bgk", "Trt", "Regularized", "Kbc"]
        .into_iter()
        .flat_map(|collision| LATTICES.map(|lattice| (lattice, collision)));
    let special =
        [("D3Q19", "Mrt(bulk: 1.2, even: 1.4, odd: 1.7)"), ("D3Q27", "CentralMoments"), ("D3Q27", "Cumulant")];
    everywhere.chain(special.into_iter().flat_map(|(lattice, collision)| [("D2Q9", collision), (lattice, collision)]))
}

/// Each lattice once, and both kinds of equilibrium in 2D and 3D: all that faces and walls can tell apart.
pub const BOUNDARY_SCHEMES: [(&str, &str); 5] =
    [("D2Q9", "Bgk"), ("D2Q9", "Regularized"), ("D3Q15", "Trt"), ("D3Q19", "Regularized"), ("D3Q27", "Trt")];

pub fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

pub fn contract(a: DMat3, b: DMat3) -> f64 {
    (0..3).map(|n| a.col(n).dot(b.col(n))).sum()
}

/// `text` with its parts in `«..»` kept for a 3D lattice and dropped for a 2D one.
pub fn for_lattice(lattice: &str, text: &str) -> String {
    let parts = text.split(['«', '»']).enumerate();
    parts.filter(|(index, _)| index % 2 == 0 || lattice.starts_with("D3")).map(|(_, part)| part).collect()
}

/// A case from the contents of its `domain` and its `Flow`, and any further keys.
pub fn case_text(domain: &str, flow: &str, rest: &str) -> String {
    with_model(domain, &format!("Flow({flow})"), rest)
}

/// [`case_text`] for a `Pond`.
pub fn gas_text(domain: &str, pond: &str, rest: &str) -> String {
    with_model(domain, &format!("Pond({pond})"), rest)
}

pub fn with_model(domain: &str, model: &str, rest: &str) -> String {
    let run = if rest.contains("run:") { "" } else { "run: (steps: 1)," };
    format!("Case(\nformat: 1,\ndomain: ({domain}),\nmodel: {model},\n{run}{rest})")
}

pub fn simulate(text: &str) -> Simulation {
    Case::parse(text).and_then(|case| Simulation::new(&case)).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn after(steps: u64, text: &str) -> Simulation {
    let mut simulation = simulate(text);
    simulation.advance(steps).unwrap_or_else(|error| panic!("{error}\n{text}"));
    simulation
}

pub fn finish(text: &str) -> Summary {
    summary_of(&Case::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}")))
}

/// The warning that has `phrase` in it, if there is one.
pub fn warning_with<'a>(warnings: &'a [String], phrase: &str) -> Option<&'a str> {
    warnings.iter().map(String::as_str).find(|warning| warning.contains(phrase))
}

/// The number that follows `before` in `text`.
#[track_caller]
pub fn number_after(text: &str, before: &str) -> f64 {
    let rest = text.split(before).nth(1).unwrap_or_else(|| panic!("no `{before}` in {text}"));
    rest.split([' ', '%', ')', ',']).next().unwrap().parse().unwrap()
}

/// The text of a file of the project.
pub fn project_text(path: &str) -> String {
    std::fs::read_to_string(in_project(path)).unwrap()
}

/// A path as a case file may have it.
pub fn quoted(path: &Path) -> String {
    format!("\"{}\"", path.to_string_lossy().replace('\\', "/"))
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs a case of `cases/` with some parameters changed.
pub fn run_example(name: &str, parameters: &[(&str, f64)]) -> Summary {
    summary_of(&example(name, &[], parameters))
}

/// A case of `cases/` with some of its text replaced and some parameters changed.
pub fn example(name: &str, edits: &[(&str, &str)], parameters: &[(&str, f64)]) -> Case {
    let text = project_text(&format!("cases/{name}.ron"));
    let edit = |text: String, (from, to): &(&str, &str)| {
        assert!(text.contains(from), "{name} has no `{from}`");
        text.replace(from, to)
    };
    let mut case = Case::parse(&edits.iter().fold(text, edit)).unwrap();
    parameters.iter().for_each(|&(name, value)| case.set(name, value).unwrap());
    case
}

/// The summary of `case`, whether or not it meets its expectations.
pub fn summary_of(case: &Case) -> Summary {
    eddyline::run(case, &RunOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

/// Asserts that each edit of `text` is refused with its phrase, a place and a remedy, and with no device.
#[track_caller]
pub fn assert_refuses(sandbox: &Sandbox, text: &str, edits: &[(&str, &str, &str)]) {
    for (from, to, phrase) in edits {
        assert!(text.contains(from), "{from}");
        sandbox.write("a.ron", text.replacen(from, to, 1));
        sandbox.run_without_adapter("check a.ron").expect(2, &["a.ron:", phrase, "help: "]);
    }
}

/// A simulation of `case` that has reached `time`.
pub fn at_time(case: &Case, time: f64) -> Simulation {
    let mut simulation = Simulation::new(case).unwrap_or_else(|error| panic!("{error}"));
    simulation.advance_to(time).unwrap();
    simulation
}

/// A simulation of `case` that has done `steps`.
pub fn stepped(case: &Case, steps: f64) -> Simulation {
    let mut simulation = Simulation::new(case).unwrap();
    simulation.advance(steps.round() as u64).unwrap();
    simulation
}

#[track_caller]
pub fn assert_passes(name: &str, parameters: &[(&str, f64)]) -> Summary {
    let summary = run_example(name, parameters);
    assert!(summary.meets_expectations(), "{name} {parameters:?}: {summary:#?}");
    summary
}

/// Asserts that each of `errors`, on grids twice as fine as the last, falls at least at this order.
#[track_caller]
pub fn assert_order(errors: &[f64], least: f64) {
    let orders: Vec<f64> = errors.windows(2).map(|pair| (pair[0] / pair[1]).log2()).collect();
    println!("errors {errors:?}, orders {orders:.2?}");
    assert!(orders.iter().all(|&order| order >= least), "{errors:?}");
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, relative: f64) {
    assert!((value - expected).abs() <= relative * expected.abs(), "{value} is not within {relative} of {expected}");
}

/// The centre and the value of every cell.
pub fn cells_of(field: &FieldValues) -> impl Iterator<Item = (DVec3, DVec3)> {
    let [nx, ny, _] = field.cells;
    field.values.chunks(field.components).enumerate().map(move |(index, value)| {
        let cell = DVec3::new((index % nx) as f64, (index / nx % ny) as f64, (index / nx / ny) as f64);
        let value = if value.len() == 3 { Vec3::from_slice(value) } else { Vec3::X * value[0] };
        (DVec3::from_array(field.origin) + (cell + 0.5) * field.cell_size, value.as_dvec3())
    })
}

pub fn box_as_obj(min: [f64; 3], max: [f64; 3]) -> String {
    let corner = |n: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| [min, max][n >> axis & 1][axis]);
        format!("v {x} {y} {z}\n")
    };
    (0..8).map(corner).collect::<String>() + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n"
}

/// A Float32 array of a file with appended data.
pub fn vtp_array(file: &[u8], name: &str) -> Vec<f32> {
    bytemuck::pod_collect_to_vec(vtk_bytes(file, name))
}

/// A Float32 or Float64 array of a file with appended data.
pub fn vtk_numbers(file: &[u8], name: &str) -> Vec<f64> {
    if String::from_utf8_lossy(file).contains(&format!("type=\"Float64\" Name=\"{name}\"")) {
        return bytemuck::pod_collect_to_vec(vtk_bytes(file, name));
    }
    vtp_array(file, name).into_iter().map(f64::from).collect()
}

fn vtk_bytes<'a>(file: &'a [u8], name: &str) -> &'a [u8] {
    let data = file.windows(2).position(|pair| pair == b"\n_").unwrap() + 2;
    let header = std::str::from_utf8(&file[..data]).unwrap();
    let offset = header.split(&format!("Name=\"{name}\"")).nth(1).unwrap().split("offset=\"").nth(1).unwrap();
    let array = &file[data + offset.split('"').next().unwrap().parse::<usize>().unwrap()..];
    &array[8..][..bytemuck::pod_read_unaligned::<u64>(&array[..8]) as usize]
}

/// One component of a field, in every cell.
pub fn values_of(simulation: &Simulation, field: &str, component: usize) -> Vec<f64> {
    cells_of(&simulation.field(field).unwrap()).map(|(_, value)| value[component]).collect()
}

/// The largest distance of a field from `exact`. A scalar is the x of a vector.
pub fn worst_error(simulation: &Simulation, field: &str, exact: impl Fn(DVec3) -> DVec3) -> f64 {
    let errors =
        |field: &FieldValues| cells_of(field).map(|(at, value)| value.distance(exact(at))).max_by(f64::total_cmp);
    errors(&simulation.field(field).unwrap()).unwrap()
}

/// An empty folder to run the binary in.
pub struct Sandbox(tempfile::TempDir);

pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn expect(self, code: i32, phrases: &[&str]) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.code, code, "{all}");
        phrases.iter().for_each(|phrase| assert!(all.contains(phrase), "no `{phrase}` in:\n{all}"));
        self
    }

    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `text` as `a.ron`.
    pub fn with_case(text: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("a.ron", text);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The columns of a CSV file by their headings.
    pub fn columns(&self, name: &str) -> HashMap<String, Vec<f64>> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        let headings = reader.headers().unwrap().clone();
        let rows: Vec<Vec<f64>> = reader.deserialize().map(Result::unwrap).collect();
        headings
            .iter()
            .enumerate()
            .map(|(n, heading)| (heading.to_owned(), rows.iter().map(|row| row[n]).collect()))
            .collect()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eddyline"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    pub fn run_with_limits(&self, limits: &str, arguments: &str) -> Finished {
        Finished::of(self.command(arguments).env("EDDYLINE_LIMITS", limits))
    }

    /// As on a machine with no adapter.
    pub fn run_without_adapter(&self, arguments: &str) -> Finished {
        Finished::of(self.command(arguments).env("WGPU_BACKEND", "webgpu"))
    }
}
