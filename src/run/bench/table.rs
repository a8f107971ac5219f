//! The rows that `bench` can measure.

use crate::case::{Case, Collision, LatticeName, PhaseModel, Storage, examples};
use crate::error::{Error, Result};
use crate::words;

/// With this many times the cells along a side, a box has ten times the cells.
const TENFOLD: [f64; 2] = [3.162, 2.156];

/// The rows of the solvers on nodes: a name, a file, its size in eighths of that of a gas, and a piece of its text to replace.
const UNSTRUCTURED: [(&str, &str, u32, [&str; 2]); 14] = [
    ("meshless degree 4", "cloud-2d", 8, ["", ""]),
    ("meshless degree 2", "cloud-2d", 8, ["\"degree\": 4", "\"degree\": 2"]),
    ("ale isothermal", "mesh-2d", 16, ["", ""]),
    ("ale with heat", "mesh-2d", 16, ["\"gamma\": 1", "\"gamma\": 1.4"]),
    ("hybrid flow, lattice", "block-2d", 32, ["", ""]),
    ("hybrid flow, differences", "block-2d", 8, [": Lattice", ": Differences"]),
    ("hybrid Burgers, lattice", "burgers-2d", 32, ["", ""]),
    ("hybrid Burgers, tiles", "burgers-2d", 32, ["time_step:", "steps: 4, time_step:"]),
    ("hybrid Burgers, differences", "burgers-2d", 32, [": Lattice", ": Differences"]),
    ("rarefied", "rarefied-2d", 2, ["", ""]),
    ("spline moments", "splines-1d", 1024, ["", ""]),
    ("enskog", "spheres-1d", 8, ["", ""]),
    ("elastic at rest", "elastic-2d", 32, ["", ""]),
    ("hyperelastic", "rubber-2d", 32, ["", ""]),
];

pub struct Settings {
    /// The cells along a side in 2D and in 3D: for `Flow` and for `Pond`.
    pub sizes: [u32; 2],
    pub gas_sizes: [u32; 2],
    /// If given, the rows are those of `Flow` with just these numerics.
    pub numerics: Option<Numerics>,
    /// If given, only the box and the rows with this in their name are measured.
    pub only: Option<String>,
    /// What is compared takes turns this many times, so that a change in the machine's speed reaches all of it.
    pub rounds: usize,
    /// Whether to time the tunnel's outputs too.
    pub outputs: bool,
    /// The first takes every row but the shared one.
    pub adapters: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Numerics(pub LatticeName, pub Collision, pub Storage);

pub struct BenchCase {
    pub name: String,
    pub case: Case,
    pub adapters: Vec<String>,
    /// Whether it takes turns with the box, and is compared with it.
    pub is_like_box: bool,
    /// Whether it may be left out for want of memory.
    pub is_large: bool,
    /// Whether it is measured without being asked for by name.
    is_standard: bool,
}

impl Settings {
    /// The case in `cases/bench` with this name, with one piece of its text replaced.
    fn entry(&self, name: String, (file, size): (String, u32), [from, to]: [&str; 2]) -> Result<BenchCase> {
        let text = examples::find(&format!("bench/{file}"))?.text();
        debug_assert!(text.contains(from), "{file} would be measured as {name}");
        let mut case = Case::parse(&text.replace(from, to))?;
        case.set("size", size.into())?;
        let adapters = self.adapters.iter().take(1).cloned().collect();
        Ok(BenchCase { name, case, adapters, is_like_box: false, is_large: false, is_standard: true })
    }

    fn flow(&self, name: &str, kind: &str, Numerics(lattice, collision, storage): Numerics) -> Result<BenchCase> {
        if !collision.lattices(lattice.dimensions()).contains(&lattice) {
            return Err(Error::input(format!("{collision:?} does not run on {lattice:?}")).help("leave --lattice out"));
        }
        let numerics = format!("numerics: (lattice: {lattice:?}, collision: {collision:?}, storage: {storage:?}, ");
        let file = (format!("{kind}-{}d", lattice.dimensions()), self.sizes[lattice.dimensions() - 2]);
        let mut entry =
            self.entry(format!("{name} {lattice:?} {collision:?} {storage:?}"), file, ["numerics: (", &numerics])?;
        // The check of this flow is finer than half precision, unless it is told of the rounding.
        if (kind, storage) == ("refined", Storage::F16) {
            entry.case.set("rounding", 0.5f64.powi(11))?;
        }
        Ok(entry)
    }

    fn all(&self) -> Result<Vec<BenchCase>> {
        let usual = self.numerics.unwrap_or(Numerics(LatticeName::D3Q19, Collision::Bgk, Storage::F32));
        let like_box = |name: &str, kind: &str| Ok(BenchCase { is_like_box: true, ..self.flow(name, kind, usual)? });
        let mut entries = ["box", "tunnel", "immersed", "refined"]
            .map(|kind| like_box(kind, kind))
            .into_iter()
            .collect::<Result<Vec<_>>>()?;

        let is_standard = self.numerics.is_none();
        let flat = usual.0.dimensions() - 2;
        let mut large = BenchCase { is_large: true, is_standard: false, ..like_box("tenfold box", "box")? };
        large.case.set("size", (TENFOLD[flat] * f64::from(self.sizes[flat])).round())?;
        let adapters = match &self.adapters[..] {
            several @ [_, _, ..] => several.to_vec(),
            one => vec![one.first().cloned().unwrap_or("0".into()); 2],
        };
        let shared = like_box(&format!("box in {} parts", adapters.len()), "box")?;
        entries.extend([large, BenchCase { adapters, is_standard: is_standard || self.adapters.len() > 1, ..shared }]);
        if !is_standard {
            return Ok(entries);
        }

        entries.push(self.entry(
            "turbulent, default numerics".into(),
            ("turbulent-3d".into(), self.sizes[1]),
            ["", ""],
        )?);
        for storage in Storage::ALL {
            let others = LatticeName::ALL.map(|lattice| Numerics(lattice, Collision::Bgk, storage));
            for numerics in others.into_iter().filter(|&numerics| numerics != usual) {
                entries.push(self.flow("box", "box", numerics)?);
            }
        }
        for (dimensions, size) in (2..).zip(self.gas_sizes) {
            for scheme in ["Conservative", "Euler", "Iterative", "CoMoving"] {
                let name = format!("pond {scheme} {dimensions}D");
                let file = format!("gas-{dimensions}d");
                let entry = self.entry(name, (file, size), ["scheme: Conservative", &format!("scheme: {scheme}")])?;
                entries.push(BenchCase { is_standard: dimensions == 2 || scheme == "Conservative", ..entry });
            }
        }
        for model in PhaseModel::ALL {
            let file = ("phases-3d".into(), (self.sizes[1] / 2).max(16));
            let choice = format!("two_phase: {model:?}");
            let mut entry = self.entry(format!("phases {model:?}"), file, ["two_phase: Projection", &choice])?;
            entry.case.set("ratio", if model == PhaseModel::TwoLiquids { 1.0 } else { 5.0 })?;
            entries.push(BenchCase { is_standard: false, ..entry });
        }
        for (name, file, times, edit) in UNSTRUCTURED {
            let entry = self.entry(name.into(), (file.into(), times * self.gas_sizes[0].min(512) / 8), edit)?;
            entries.push(BenchCase { is_standard: false, ..entry });
        }
        Ok(entries)
    }

    /// The box comes first.
    pub fn entries(&self) -> Result<Vec<BenchCase>> {
        let mut entries = self.all()?;
        let Some(only) = &self.only else {
            entries.retain(|entry| entry.is_standard);
            return Ok(entries);
        };
        let names: Vec<String> = entries.iter().map(|entry| entry.name.clone()).collect();
        let wanted: Vec<String> = only.split(',').map(|text| text.trim().to_lowercase()).collect();
        if let Some(text) = wanted.iter().find(|text| names.iter().all(|name| !name.to_lowercase().contains(*text))) {
            return Err(Error::input(format!("no row has `{}` in its name", words::excerpt(text)))
                .help(words::suggest(text, names)));
        }
        entries.retain(|entry| {
            entry.name == names[0] || wanted.iter().any(|text| entry.name.to_lowercase().contains(text))
        });
        Ok(entries)
    }
}
