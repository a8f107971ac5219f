//! Each body as the grid resolves it, with errors and warnings where it does so badly.

use glam::{DVec3, IVec3, UVec3};

use super::bits::Bits;
use super::bounds::Bounds;
use super::cut_links::{CutLink, CutLinks};
use super::silhouette;
use super::solid::Solid;
use super::topology::Topology;
use crate::case::{Body, Domain};
use crate::error::Result;
use crate::words;

/// The volume, bounds and cut links of one body within some cells.
#[derive(Clone, Copy, Debug)]
pub struct VoxelizationStats {
    /// The volume of the solid cells, and that volume times their centroid.
    pub volume: f64,
    pub moment: DVec3,
    /// The bounding box of the cells that are solid or hold surface.
    pub bounds: Bounds,
    pub cut_links: u64,
    /// The number of cells beside a part so thin that it has no solid cell.
    pub bare_cells: u64,
}

/// The number of a body, and its statistics.
pub type BodyStats = (usize, VoxelizationStats);

impl Default for VoxelizationStats {
    fn default() -> Self {
        Self { volume: 0.0, moment: DVec3::ZERO, bounds: Bounds::EMPTY, cut_links: 0, bare_cells: 0 }
    }
}

impl VoxelizationStats {
    pub fn merge(self, other: Self) -> Self {
        Self {
            volume: self.volume + other.volume,
            moment: self.moment + other.moment,
            bounds: self.bounds.union(other.bounds),
            cut_links: self.cut_links + other.cut_links,
            bare_cells: self.bare_cells + other.bare_cells,
        }
    }

    /// Adds `parts` to the `totals` of their bodies.
    pub fn add_to(totals: &mut [Self], parts: &[BodyStats]) {
        for &(body, stats) in parts {
            totals[body] = totals[body].merge(stats);
        }
    }

    /// The counts of the links of the `chosen` cells of a block. A body may have several entries.
    pub fn of_links(
        links: &CutLinks,
        key: UVec3,
        chosen: Bits,
        topology: &Topology,
        steps: &[IVec3],
    ) -> Vec<BodyStats> {
        let is_bare = |link: CutLink| {
            let far = topology.follow(link.cell, steps[link.direction as usize]);
            link.thin && far.is_some_and(|far| links.links_of(far.cell).iter().all(|link| link.thin))
        };
        let mut parts: Vec<BodyStats> = Vec::new();
        for of_cell in links.block(key).cells(key, chosen) {
            // A bare cell counts for the body of its first link.
            let mut bare_cells = u64::from(of_cell.iter().all(is_bare));
            for link in of_cell.iter() {
                match parts.last_mut() {
                    Some((body, stats)) if *body == link.body as usize => {
                        stats.cut_links += 1;
                        stats.bare_cells += bare_cells;
                    }
                    _ => parts.push((link.body as usize, Self { cut_links: 1, bare_cells, ..Self::default() })),
                }
                bare_cells = 0;
            }
        }
        parts
    }
}

#[derive(Clone, Debug)]
pub struct PlacedBody {
    pub name: String,
    pub volume: f64,
    pub pivot: DVec3,
    /// The projected area along the drag direction; a width in 2D.
    pub frontal_area: f64,
    /// The bounding box of its part in the domain, at its initial position.
    pub bounds: Bounds,
    /// Whether it lies round the fluid, and not in it.
    pub is_enclosure: bool,
    /// How its files were read, as (label, text).
    pub file_facts: Vec<(&'static str, String)>,
}

impl PlacedBody {
    /// The side of its frontal area, if it has any.
    pub fn width(&self, dimensions: usize) -> Option<f64> {
        let width = self.frontal_area.powf(1.0 / (dimensions - 1) as f64);
        (width > 0.0).then_some(width)
    }

    /// `drag` is the direction that the frontal area faces.
    pub fn new(
        body: &Body,
        solid: &Solid,
        stats: &VoxelizationStats,
        domain: &Domain,
        drag: DVec3,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let files: String = solid.facts().iter().map(|(label, text)| format!("; {label} {text}")).collect();
        if stats.volume > (1.0 - 1e-12) * domain.count() as f64 * domain.cell_volume() {
            let remedy = format!("check its size and position; for flow inside a shape, use `Outside(shape)`{files}");
            return Err(body.place.error("fills the whole domain", remedy));
        }
        if stats.volume == 0.0 && stats.cut_links == 0 {
            let cell = words::number(domain.cell);
            let spans = domain.describe();
            let remedy =
                format!("check its size and position: a cell is {cell} across, and the domain spans {spans}{files}");
            return Err(body.place.error("has no solid cell and blocks no flow", remedy));
        }
        if stats.bare_cells > 0 {
            warnings.push(format!(
                "body {} has parts thinner than a cell (beside {} cells): they block the flow as thin walls, \
                 but their volume is not resolved",
                body.name, stats.bare_cells
            ));
        }
        let mut seen = stats.bounds.intersection(solid.bounds());
        if domain.dimensions == 2 {
            seen.min.z = stats.bounds.min.z;
            seen.max.z = stats.bounds.max.z;
        }
        let centroid = if stats.volume > 0.0 { stats.moment / stats.volume } else { stats.bounds.center() };
        Ok(Self {
            name: body.name.clone(),
            volume: stats.volume,
            pivot: body.pivot.or(solid.center()).unwrap_or(centroid),
            frontal_area: silhouette::frontal_area(solid, seen, drag, domain),
            bounds: seen,
            is_enclosure: solid.surrounds(domain),
            file_facts: solid.facts(),
        })
    }
}
