//! Shapes and meshes to solid cells and wall links. All of it runs on the host in f64,
//! so the result does not depend on the adapter.

mod bounds;
mod image;
mod links;
mod mask;
mod mesh;
mod repeat;
mod silhouette;
mod solid;
mod surface;
mod topology;
mod voxels;

use glam::{DVec3, IVec3};

pub use self::links::{CutLink, CutLinks};
pub use self::mask::{Mask, cells_between, linear_index};
pub use self::mesh::extent;
pub use self::solid::Solid;
pub use self::surface::{Facets, facets};
pub use self::topology::{Beyond, Topology};
use self::voxels::Voxels;
use crate::case::{Body, Domain};
use crate::error::Result;
use crate::words;

/// A body as the grid sees it.
#[derive(Clone, Debug)]
pub struct PlacedBody {
    pub name: String,
    pub volume: f64,
    pub pivot: DVec3,
    /// The shadow along the drag direction; a width in 2D.
    pub frontal_area: f64,
}

/// The bodies of a case on its grid.
pub struct Geometry {
    pub solid: Mask,
    pub links: CutLinks,
    pub bodies: Vec<PlacedBody>,
}

/// Reads the meshes of `bodies`.
pub fn load(bodies: &[Body], domain: &Domain, warnings: &mut Vec<String>) -> Result<Vec<Solid>> {
    bodies.iter().map(|body| Solid::new(&body.shape, domain, warnings)).collect()
}

impl Geometry {
    /// `steps` are the links of a cell, and `drag` the direction that frontal areas face.
    pub fn new(
        bodies: &[Body],
        solids: &[Solid],
        (domain, topology): (&Domain, &Topology),
        steps: &[IVec3],
        drag: DVec3,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let voxels = Voxels::new(domain, solids);
        let links = CutLinks::new(&voxels, solids, topology, steps);
        let (mut cut, mut bare) = (vec![0u64; bodies.len()], vec![0u64; bodies.len()]);
        for of_cell in links.all().chunk_by(|a, b| a.cell == b.cell) {
            let is_bare = |link: &CutLink| {
                let far = topology.follow(link.cell, steps[link.direction as usize]);
                link.thin && far.is_some_and(|far| links.of(far.cell).iter().all(|link| link.thin))
            };
            of_cell.iter().for_each(|link| cut[link.body as usize] += 1);
            bare[of_cell[0].body as usize] += u64::from(of_cell.iter().all(is_bare));
        }
        let mut placed = Vec::new();
        for (index, (body, solid)) in bodies.iter().zip(solids).enumerate() {
            let footprint = voxels.footprints[index];
            if footprint.solid_cells == domain.count() {
                let remedy = "check its size and position; for flow inside a shape, use `Outside(shape)`";
                return Err(body.place.error("fills the whole domain", remedy));
            }
            if footprint.solid_cells == 0 && cut[index] == 0 {
                let (cell, spans) = (words::number(domain.cell), domain.describe());
                let remedy =
                    format!("check its size and position: a cell is {cell} across, and the domain spans {spans}");
                return Err(body.place.error("has no solid cell and blocks no flow", remedy));
            }
            if bare[index] > 0 {
                warnings.push(format!(
                    "body {} has parts thinner than a cell (beside {} cells): they block the flow as thin walls, \
                     but their volume is not resolved",
                    body.name, bare[index]
                ));
            }
            let mut seen = footprint.bounds.intersection(solid.bounds());
            if domain.dimensions == 2 {
                (seen.min.z, seen.max.z) = (footprint.bounds.min.z, footprint.bounds.max.z);
            }
            placed.push(PlacedBody {
                name: body.name.clone(),
                volume: footprint.solid_cells as f64 * domain.cell_volume(),
                pivot: body.pivot.or(solid.center()).unwrap_or_else(|| footprint.centroid(domain)),
                frontal_area: silhouette::frontal_area(solid, seen, drag, domain),
            });
        }
        if let Some(body) = bodies.last().filter(|_| voxels.solid.count() == domain.count()) {
            return Err(body.place.error("leaves no fluid, together with the other bodies", "check their sizes"));
        }
        Ok(Self { solid: voxels.solid, links, bodies: placed })
    }
}
