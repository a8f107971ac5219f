//! A mesh file as a solid, whatever its defects.
//!
//! Inside means a winding number above 1/2 (Jacobson et al. 2013). That closes holes and cracks with a
//! smooth film, and joins shells that overlap.

mod orient;
mod patches;
mod read;
mod tree;
mod triangle;

use glam::DVec3;

pub use self::tree::Tree;
use super::bounds::Bounds;
use super::solid::Cover;
use crate::case::{Domain, MeshFile, MeshShape, files};
use crate::error::{Error, Result};
use crate::words;

/// What was wrong with a mesh, by count.
#[derive(Debug, Default)]
struct Defects {
    degenerate: usize,
    duplicates: usize,
    open_edges: usize,
    branching_edges: usize,
    reversed: usize,
    overlapping_shells: usize,
}

pub struct Mesh {
    pub tree: Tree,
    /// Whether the winding number is a whole number everywhere.
    watertight: bool,
    /// For each patch.
    closed: Vec<bool>,
    name: String,
    defects: Defects,
}

impl Mesh {
    pub fn load(shape: &MeshShape, domain: &Domain) -> Result<Self> {
        let name = &shape.name;
        let mut triangles = load_triangles(&shape.file, name).map_err(|error| shape.place.key("path").blame(error))?;
        for corner in triangles.iter_mut().flat_map(|triangle| &mut triangle.0) {
            *corner = shape.placement.transform_point3(*corner);
        }
        let mut defects = Defects::default();
        let (facets, patches) = patches::connect(triangles, &mut defects);
        if facets.is_empty() {
            let error = Error::input(format!("no triangle of {name} has any area")).help("export the mesh again");
            return Err(shape.place.blame(error));
        }
        let mut tree = Tree::new(facets, vec![1.0; patches.len()]);
        check_fit(shape, tree.bounds(), domain)?;
        orient::orient(&mut tree, &patches, &mut defects);
        let closed: Vec<bool> = patches.iter().map(|patch| patch.closed).collect();
        Ok(Self { tree, watertight: !closed.contains(&false), closed, name: name.clone(), defects })
    }

    /// What was wrong with it. Open edges are no fault in a shell.
    pub fn warnings(&self, is_shell: bool) -> Vec<String> {
        let (name, defects) = (&self.name, &self.defects);
        let open_edges = if is_shell { 0 } else { defects.open_edges };
        let findings = [
            (open_edges, "open edges (cracks and holes are closed over; a lone sheet is a thin wall)"),
            (defects.branching_edges, "edges shared by more than two triangles"),
            (defects.reversed, "triangles wound inside out (turned over)"),
            (defects.degenerate, "degenerate triangles (dropped)"),
            (defects.duplicates, "duplicate triangles (dropped)"),
            (defects.overlapping_shells, "overlapping shells (joined)"),
        ];
        let found = findings.into_iter().filter(|finding| finding.0 > 0);
        found.map(|(count, what)| format!("mesh {name} has {count} {what}")).collect()
    }

    /// Lets the open patches enclose nothing, if `all` says so or their holes are too large to be defects.
    pub fn open_shells(&mut self, all: bool) {
        let (facets, step) = (self.tree.facets(), 1e-6 * self.tree.bounds().size().length());
        let open = facets.iter().step_by(facets.len() / 5000 + 1).filter(|facet| !self.closed[facet.patch as usize]);
        // Just inside a sound solid, the winding number is 1.
        let shortfall = |facet: &tree::Facet| {
            let (middle, normal) = (facet.triangle.centroid(), facet.triangle.area_vector());
            let [front, back] = [step, -step].map(|side| self.tree.winding(middle + side * normal.normalize()));
            (0.95 - front.max(back).min(1.0)) * normal.length()
        };
        if all || open.map(shortfall).sum::<f64>() > 0.0 {
            let signs = self.tree.signs().iter().zip(&self.closed).map(|(sign, &closed)| sign * f64::from(closed));
            self.tree.orient(signs.collect());
        }
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.tree.bounds().overlaps(&Bounds::of([point])) && self.tree.winding(point) > 0.5
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        if !self.tree.bounds().overlaps(bounds) {
            return Cover::Empty;
        }
        if self.tree.may_touch(bounds) {
            return Cover::Partial;
        }
        let middle = self.tree.winding(bounds.center());
        // The film over a hole has no triangle, but near it the winding number is far from whole. Away from
        // triangles that number is smooth on the scale of the box, so the corners show whether the film passes.
        let is_flat = |corner: DVec3| (self.tree.winding(corner) - middle).abs() < 0.5 * (middle - 0.5).abs();
        let is_uniform = self.watertight
            || (middle - middle.round()).abs() < 0.03
            || !self.tree.may_touch(&bounds.grown(bounds.size() / 4.0)) && bounds.corners().into_iter().all(is_flat);
        match (is_uniform, middle > 0.5) {
            (false, _) => Cover::Partial,
            (true, true) => Cover::Full,
            (true, false) => Cover::Empty,
        }
    }
}

fn load_triangles(file: &MeshFile, name: &str) -> Result<Vec<triangle::Triangle>> {
    match file {
        MeshFile::Disk(path) => read::triangles(name, &files::read_bounded(path, read::MAX_BYTES, "mesh")?),
        MeshFile::BuiltIn(bytes) => read::triangles(name, bytes),
    }
}

/// The lowest and highest corner of the mesh in `file`, as `placement` puts it.
pub fn extent(file: &MeshFile, name: &str, placement: impl Fn(DVec3) -> DVec3) -> Result<(DVec3, DVec3)> {
    let triangles = load_triangles(file, name)?;
    let with_area = triangles.iter().filter(|triangle| triangle.area_vector() != DVec3::ZERO);
    let Bounds { min, max } = Bounds::of(with_area.flat_map(|triangle| triangle.0).map(placement));
    if !min.is_finite() {
        return Err(Error::input(format!("no triangle of {name} has any area")).help("export the mesh again"));
    }
    Ok((min, max))
}

/// Refuses a mesh that cannot be meant at this size or place, and guesses its unit.
fn check_fit(shape: &MeshShape, bounds: Bounds, domain: &Domain) -> Result<()> {
    const FAR_LARGER: f64 = 10.0;
    let dimensions = domain.dimensions;
    let longest = |size: DVec3| size.to_array()[..dimensions].iter().fold(0.0, |longest: f64, &side| longest.max(side));
    let (size, room) = (longest(bounds.size()), longest(domain.size()));
    let reach = Bounds::of_domain(domain);
    let in_plane = |bounds: Bounds| if dimensions == 2 { bounds.grown(DVec3::Z * f64::MAX) } else { bounds };
    let fault = if size > FAR_LARGER * room {
        format!("is {} times as large as the domain", words::significant(size / room, 3))
    } else if !in_plane(reach).overlaps(&bounds) {
        "lies wholly outside the domain".into()
    } else if size < domain.cell {
        "is smaller than one cell".into()
    } else if dimensions == 2 && !(bounds.min.z <= 0.0 && bounds.max.z > 0.0) {
        let remedy =
            format!("a 2D case sees the mesh's cut at z = 0; move it by {} in z", words::number(-bounds.center().z));
        return Err(shape.place.error("does not cross the plane z = 0", remedy));
    } else {
        return Ok(());
    };
    let units = [(0.001, "millimetres"), (0.01, "centimetres"), (0.0254, "inches"), (1.0, "the case's own unit")];
    let fits = |scale: f64| (2.0 * domain.cell..=1.5 * room).contains(&(size / shape.scale * scale));
    let guess = units.into_iter().chain([(1000.0, "metres, and the case in millimetres")]).find(|unit| fits(unit.0));
    let remedy = match guess {
        _ if fits(shape.scale) => format!(
            "move it by {} with `translate` to centre it; if the file is in millimetres, set `scale: 0.001`",
            words::point(reach.center() - bounds.center(), dimensions)
        ),
        Some((scale, unit)) => format!("if the file is in {unit}, set `scale: {scale}`"),
        None => format!(
            "`scale: {}` makes it a quarter of the domain; a file in millimetres needs `scale: 0.001`",
            words::significant(shape.scale * room / size / 4.0, 2)
        ),
    };
    let spans = format!("{} to {}", words::point(bounds.min, dimensions), words::point(bounds.max, dimensions));
    let message = format!("the mesh {} {fault}: it spans {spans}, and the domain {}", shape.name, domain.describe());
    Err(shape.place.blame(Error::input(message).help(remedy)))
}
