//! The rows that `bench` can measure.

use crate::case::{Case, Collision, LatticeName, PhaseModel, Side, Storage, examples};
use crate::error::{Error, Result};
use crate::gpu::Adapter;
use crate::run::name_filter::NameFilter;
use crate::run::tunnel::{Ground, Resolution, Tunnel};

/// The factor on the cells along a side that gives a box ten times the cells, in 2D and in 3D.
const TENFOLD: [f64; 2] = [3.162, 2.156];

/// The cells of the car's tunnel over those of the box. On a GPU that is about the default of `tunnel`.
const CAR_CELLS: f64 = 2.25;

/// A replacement in the text of a case.
#[derive(Clone, Copy)]
struct Edit<'a> {
    from: &'a str,
    to: &'a str,
}

/// A row for one of the unstructured solvers.
struct UnstructuredRow {
    name: &'static str,
    file: &'static str,
    /// Its `size`, in eighths of that of the 2D `Pond` rows.
    eighths: u32,
    edit: Option<Edit<'static>>,
}

impl UnstructuredRow {
    const fn new(name: &'static str, file: &'static str, eighths: u32) -> Self {
        Self { name, file, eighths, edit: None }
    }

    const fn replacing(self, from: &'static str, to: &'static str) -> Self {
        Self { edit: Some(Edit { from, to }), ..self }
    }
}

const UNSTRUCTURED: [UnstructuredRow; 14] = [
    UnstructuredRow::new("meshless degree 4", "cloud-2d", 8),
    UnstructuredRow::new("meshless degree 2", "cloud-2d", 8).replacing("\"degree\": 4", "\"degree\": 2"),
    UnstructuredRow::new("ale isothermal", "mesh-2d", 16),
    UnstructuredRow::new("ale with heat", "mesh-2d", 16).replacing("\"gamma\": 1", "\"gamma\": 1.4"),
    UnstructuredRow::new("hybrid flow, lattice", "block-2d", 32),
    UnstructuredRow::new("hybrid flow, differences", "block-2d", 8).replacing(": Lattice", ": Differences"),
    UnstructuredRow::new("hybrid Burgers, lattice", "burgers-2d", 32),
    UnstructuredRow::new("hybrid Burgers, tiles", "burgers-2d", 32).replacing("time_step:", "steps: 4, time_step:"),
    UnstructuredRow::new("hybrid Burgers, differences", "burgers-2d", 32).replacing(": Lattice", ": Differences"),
    UnstructuredRow::new("rarefied", "rarefied-2d", 2),
    UnstructuredRow::new("spline moments", "splines-1d", 1024),
    UnstructuredRow::new("enskog", "spheres-1d", 8),
    UnstructuredRow::new("elastic at rest", "elastic-2d", 32),
    UnstructuredRow::new("hyperelastic", "rubber-2d", 32),
];

pub struct Settings {
    /// The cells along a side for `Flow`, in 2D and in 3D.
    pub sizes: [u32; 2],
    /// The cells along a side for `Pond`, in 2D and in 3D.
    pub gas_sizes: [u32; 2],
    /// If given, the rows are those of `Flow` with just these numerics.
    pub numerics: Option<Numerics>,
    /// If given, only the box and the rows with this in their name are measured.
    pub only: Option<String>,
    /// The timings that are compared alternate this many times, so that a change in the machine's speed affects all.
    pub rounds: usize,
    /// Whether to time the tunnel's outputs too.
    pub outputs: bool,
    /// The distributed row runs on all of them, and every other row on the first.
    pub adapters: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Numerics {
    pub lattice: LatticeName,
    pub collision: Collision,
    pub storage: Storage,
}

/// The box that a row is timed in alternation with.
pub enum Comparison {
    None,
    EmptyBox,
    /// One that has the row's own numerics.
    With(Box<BenchCase>),
}

pub struct BenchCase {
    pub name: String,
    pub case: Case,
    pub adapters: Vec<String>,
    pub comparison: Comparison,
    /// Whether its rate includes the regridding of an adaptive grid.
    pub regrids: bool,
    /// Whether it comes before the empty box in the table.
    pub is_headline: bool,
    /// Whether it may be left out for want of memory.
    pub is_large: bool,
    /// Whether it is measured without being asked for by name.
    is_standard: bool,
}

impl Settings {
    /// The standard table, with boxes of this `size` if one is given.
    pub fn to_suit(adapter: &Adapter, size: Option<u32>) -> Self {
        // In 2D and in 3D: larger than any cache, and small enough to end in seconds.
        let default_sizes = if adapter.is_software { [1024, 96] } else { [4096, 256] };
        // `Pond` costs up to a thousand times as much, and is bound by arithmetic.
        let largest_gas_sizes = if adapter.is_software { [128, 16] } else { [1024, 64] };
        Self {
            sizes: default_sizes.map(|default| size.unwrap_or(default)),
            gas_sizes: largest_gas_sizes.map(|largest| size.unwrap_or(largest).min(largest)),
            numerics: None,
            only: None,
            rounds: 5,
            outputs: false,
            adapters: Vec::new(),
        }
    }

    /// The row `name`, from `file` in `cases/bench` with its parameter `size` set.
    fn bench_case(&self, name: &str, file: &str, size: u32, edit: Option<Edit>) -> Result<BenchCase> {
        let mut text = examples::find(&format!("bench/{file}"))?.text().to_string();
        if let Some(Edit { from, to }) = edit {
            debug_assert!(text.contains(from), "{file} would be measured as {name}");
            text = text.replace(from, to);
        }
        let mut case = Case::parse(&text)?;
        case.set("size", size.into())?;
        Ok(self.row(name, case))
    }

    fn row(&self, name: &str, case: Case) -> BenchCase {
        BenchCase {
            name: name.into(),
            case,
            adapters: self.adapters.iter().take(1).cloned().collect(),
            comparison: Comparison::None,
            regrids: false,
            is_headline: false,
            is_large: false,
            is_standard: true,
        }
    }

    fn turbulent_box(&self) -> Result<BenchCase> {
        self.bench_case("turbulent, default numerics", "turbulent-3d", self.sizes[1], None)
    }

    /// The jobs that users run: `tunnel` on the gallery's car at 40 m/s in air, and a grid that adapts.
    fn headline_rows(&self, usual: Numerics) -> Result<Vec<BenchCase>> {
        let tunnel = Tunnel {
            mesh: format!("{}car.stl", examples::MESH_PREFIX).into(),
            scale: Some(0.001),
            speed: 40.0,
            density: 1.204,
            viscosity: 1.516e-5,
            downwind: Side::XMax,
            up: Side::ZMax,
            angle: 0.0,
            yaw: 0.0,
            ground: Some(Ground { gap: 0.0, moves: true }),
            is_half: false,
            resolution: Resolution::Cells((CAR_CELLS * f64::from(self.sizes[1]).powi(3)) as u64),
            levels: None,
            area: None,
            passes: None,
        };
        let text = tunnel.build_case()?.text.replacen(
            "    run: (",
            r#"expect: [(quantity: "bulk_velocity.x", value: "speed", within: 0.02, source: "the wind")], run: ("#,
            1,
        );
        let car = BenchCase {
            comparison: Comparison::With(Box::new(self.turbulent_box()?)),
            is_headline: true,
            is_large: true,
            ..self.row("car in a tunnel, default numerics", Case::parse(&text)?)
        };
        let adaptive = BenchCase {
            comparison: Comparison::EmptyBox,
            regrids: true,
            is_headline: true,
            ..self.flow("adaptive with regridding", "refined", usual)?
        };
        Ok(vec![car, adaptive])
    }

    /// A row of `Flow`. `kind` is the name of its file without the dimensions.
    fn flow(&self, name: &str, kind: &str, numerics: Numerics) -> Result<BenchCase> {
        let Numerics { lattice, collision, storage } = numerics;
        let dimensions = lattice.dimensions();
        if !collision.lattices(dimensions).contains(&lattice) {
            return Err(Error::input(format!("{collision:?} does not run on {lattice:?}")).help("leave --lattice out"));
        }
        let name = format!("{name} {lattice:?} {collision:?} {storage:?}");
        let file = format!("{kind}-{dimensions}d");
        let keys = format!("numerics: (lattice: {lattice:?}, collision: {collision:?}, storage: {storage:?}, ");
        let edit = Edit { from: "numerics: (", to: &keys };
        let mut row = self.bench_case(&name, &file, self.sizes[dimensions - 2], Some(edit))?;
        // This case's expectation is tighter than half precision, unless it is told of the rounding.
        if kind == "refined" && storage == Storage::F16 {
            row.case.set("rounding", 0.5f64.powi(11))?;
        }
        Ok(row)
    }

    /// The empty box, and the rows that are compared with it.
    fn rows_like_box(&self, numerics: Numerics) -> Result<Vec<BenchCase>> {
        let mut rows = Vec::new();
        for kind in ["box", "tunnel", "immersed", "refined"] {
            rows.push(self.flow(kind, kind, numerics)?);
        }

        let index = numerics.lattice.dimensions() - 2;
        let mut large = self.flow("tenfold box", "box", numerics)?;
        large.case.set("size", (TENFOLD[index] * f64::from(self.sizes[index])).round())?;
        rows.push(BenchCase { is_large: true, is_standard: false, ..large });

        let has_several_adapters = self.adapters.len() > 1;
        let adapters = if has_several_adapters {
            self.adapters.clone()
        } else {
            vec![self.adapters.first().cloned().unwrap_or("0".into()); 2]
        };
        let distributed = self.flow(&format!("box in {} parts", adapters.len()), "box", numerics)?;
        rows.push(BenchCase { adapters, is_standard: self.numerics.is_none() || has_several_adapters, ..distributed });

        for row in &mut rows {
            row.comparison = Comparison::EmptyBox;
        }
        Ok(rows)
    }

    /// The turbulent case, and the box on every lattice and storage but those of `usual`.
    fn other_flow_rows(&self, usual: Numerics) -> Result<Vec<BenchCase>> {
        let mut rows = vec![self.turbulent_box()?];
        for storage in Storage::ALL {
            for lattice in LatticeName::ALL {
                let numerics = Numerics { lattice, collision: Collision::Bgk, storage };
                if numerics != usual {
                    rows.push(self.flow("box", "box", numerics)?);
                }
            }
        }
        Ok(rows)
    }

    fn pond_rows(&self) -> Result<Vec<BenchCase>> {
        let mut rows = Vec::new();
        for (dimensions, size) in (2..).zip(self.gas_sizes) {
            for scheme in ["Conservative", "Euler", "Iterative", "CoMoving"] {
                let name = format!("pond {scheme} {dimensions}D");
                let edit = Edit { from: "scheme: Conservative", to: &format!("scheme: {scheme}") };
                let row = self.bench_case(&name, &format!("gas-{dimensions}d"), size, Some(edit))?;
                rows.push(BenchCase { is_standard: dimensions == 2 || scheme == "Conservative", ..row });
            }
        }
        Ok(rows)
    }

    fn two_phase_rows(&self) -> Result<Vec<BenchCase>> {
        let size = (self.sizes[1] / 2).max(16);
        let mut rows = Vec::new();
        for model in PhaseModel::ALL {
            let edit = Edit { from: "two_phase: Projection", to: &format!("two_phase: {model:?}") };
            let mut row = self.bench_case(&format!("phases {model:?}"), "phases-3d", size, Some(edit))?;
            row.case.set("ratio", if model == PhaseModel::TwoLiquids { 1.0 } else { 5.0 })?;
            rows.push(BenchCase { is_standard: false, ..row });
        }
        Ok(rows)
    }

    fn unstructured_rows(&self) -> Result<Vec<BenchCase>> {
        let mut rows = Vec::new();
        for UnstructuredRow { name, file, eighths, edit } in UNSTRUCTURED {
            let row = self.bench_case(name, file, eighths * self.gas_sizes[0].min(512) / 8, edit)?;
            rows.push(BenchCase { is_standard: false, ..row });
        }
        Ok(rows)
    }

    fn all(&self) -> Result<Vec<BenchCase>> {
        if let Some(numerics) = self.numerics {
            return self.rows_like_box(numerics);
        }
        let usual = Numerics { lattice: LatticeName::D3Q19, collision: Collision::Bgk, storage: Storage::F32 };
        let mut rows = self.rows_like_box(usual)?;
        rows.splice(1..1, self.headline_rows(usual)?);
        rows.extend(self.other_flow_rows(usual)?);
        rows.extend(self.pond_rows()?);
        rows.extend(self.two_phase_rows()?);
        rows.extend(self.unstructured_rows()?);
        Ok(rows)
    }

    /// The rows to measure. The empty box comes first.
    pub fn entries(&self) -> Result<Vec<BenchCase>> {
        let mut entries = self.all()?;
        let Some(only) = &self.only else {
            entries.retain(|entry| entry.is_standard);
            return Ok(entries);
        };
        let names: Vec<&str> = entries.iter().map(|entry| entry.name.as_str()).collect();
        let filter = NameFilter::new(only, &names, "row")?;
        let empty_box = names[0].to_owned();
        entries.retain(|entry| entry.name == empty_box || filter.takes(&entry.name));
        Ok(entries)
    }
}
