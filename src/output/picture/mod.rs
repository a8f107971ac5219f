//! Pictures: slices and 3D views, drawn on the device from the live state, and plots of 1D cases.

mod animation;
mod body_mask;
mod brick_directory;
mod bricks;
mod bvh;
mod camera;
mod canvas;
mod color_scale;
mod kernels;
mod plot;
mod ray_caster;
mod ring;
mod ruler;
mod slice;
mod slice_plane;
mod streamlines;
mod symmetry;
#[cfg(test)]
mod tests;
mod view;
mod view_legend;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use glam::DVec3;
use image::ImageEncoder;
use image::codecs::png::PngEncoder;
use indexmap::IndexMap;

pub use self::animation::animate;
use self::bvh::GeometryBvh;
use self::canvas::Canvas;
use self::ring::WholeRing;
pub use self::ruler::ticks;
use self::slice::SliceOverlays;
use self::symmetry::SymmetryPlanes;
use super::Snapshot;
use super::whole_file::PartialFile;
use super::writer::{FrameTarget, Writer};
use crate::case::{Body, Domain, Exact, Image, ImageKind, Problem, Sector};
use crate::error::{FileContext, Result};
use crate::geometry::{self, Bounds, DrawnBody, Solid};
use crate::output::auto_range::AutoRanges;
use crate::solvers::{Description, Nodes, Raster};

/// What all the pictures of a case share.
#[derive(Clone)]
pub struct Renderer {
    domain: Domain,
    exact: Exact,
    bodies: Vec<Body>,
    /// The shapes of `bodies`, once a picture has needed them.
    solids: Rc<OnceCell<Vec<Solid>>>,
    has_roaming_body: bool,
    /// The case's planes of symmetry; while a picture is drawn, only the planes that it is mirrored in.
    symmetry: SymmetryPlanes,
    /// The direction of the stream.
    stream: DVec3,
    up: DVec3,
    bvh: Rc<RefCell<GeometryBvh>>,
    /// What the fitted bodies hide of each slice.
    masks: Rc<RefCell<IndexMap<String, Vec<f32>>>>,
    ring: Option<Box<RingRenderer>>,
}

/// Draws the pictures that repeat a sector.
#[derive(Clone)]
struct RingRenderer {
    sector: Sector,
    /// The renderer of a domain that holds the whole ring.
    renderer: Renderer,
}

impl Renderer {
    pub fn new(problem: &Problem, description: &Description) -> Self {
        let mut renderer = Self::on(problem.domain, problem, description);
        if let Some(sector) = problem.model.sector() {
            let of_ring = Self::on(sector.ring(&problem.domain), problem, description);
            renderer.ring = Some(Box::new(RingRenderer { sector, renderer: of_ring }));
        }
        renderer
    }

    fn on(domain: Domain, problem: &Problem, description: &Description) -> Self {
        let [drag, lift, _] = description.force_axes;
        let up = (-problem.model.gravity()).normalize_or(lift);
        Self {
            domain,
            ring: None,
            exact: problem.exact.clone(),
            bodies: problem.model.bodies().to_vec(),
            solids: Rc::default(),
            has_roaming_body: problem.model.has_roaming_body(),
            symmetry: SymmetryPlanes::new(problem.model.symmetry_planes(), &domain),
            stream: drag,
            up,
            bvh: Rc::default(),
            masks: Rc::default(),
        }
    }

    /// The bodies with fitted walls.
    fn fitted_bodies(&self) -> Result<Vec<DrawnBody<'_>>> {
        if self.solids.get().is_none() {
            let _ = self.solids.set(geometry::load(&self.bodies, &self.domain, &mut Vec::new())?);
        }
        Ok(self.solids.get().into_iter().flatten().map(|solid| DrawnBody::fixed(solid, &self.domain)).collect())
    }

    fn ring_for(&self, image: &Image) -> Option<&RingRenderer> {
        if image.ring { self.ring.as_deref() } else { None }
    }

    /// Reads the files that `image` needs. By the time that it is drawn, they may have been changed or moved.
    pub fn prepare(&self, image: &Image) -> Result<()> {
        let renderer = self.ring_for(image).map_or(self, |ring| &ring.renderer);
        renderer.fitted_bodies()?;
        Ok(())
    }

    /// A point as the kernels have it: in cells of level 0, from the domain's corner.
    fn to_grid(&self, point: DVec3) -> [f32; 3] {
        ((point - self.domain.min) / self.domain.cell).as_vec3().to_array()
    }

    pub fn draw(&self, image: &Image, snapshot: &Snapshot, auto_ranges: &mut AutoRanges) -> Result<Canvas> {
        if let Some(RingRenderer { sector, renderer }) = self.ring_for(image) {
            let ring = WholeRing { sector: *sector, sector_snapshot: snapshot, domain: &renderer.domain };
            let snapshot = Snapshot { solver: &ring, domain: &renderer.domain, time: snapshot.time };
            return renderer.draw(image, &snapshot, auto_ranges);
        }
        if let Some(nodes) = snapshot.solver.nodes()? {
            return self.draw_nodes(image, snapshot, nodes, auto_ranges);
        }
        let symmetry = self.symmetry.of_image(image, &self.domain);
        let Bounds { min, max } = symmetry.whole(Bounds::of(image.bounds));
        let whole = Image { bounds: [min, max], ..image.clone() };
        Self { symmetry, ..self.clone() }.draw_cells(&whole, snapshot, None, auto_ranges)
    }

    /// Draws a solver off the lattice, from cells that are made for the picture.
    fn draw_nodes(
        &self,
        image: &Image,
        snapshot: &Snapshot,
        nodes: Nodes,
        auto_ranges: &mut AutoRanges,
    ) -> Result<Canvas> {
        // The bodies must be loaded in the case's own domain, not in that of the picture.
        self.fitted_bodies()?;
        let [min, max] = image.bounds;
        let nodes = nodes.deformed(image.magnify);
        let cell = ((max - min).truncate().max_element() / f64::from(image.size)).max(nodes.mesh.finest_detail());
        let domain = self.domain.covering(min, max, cell);
        let raster = Raster { nodes: &nodes, gpu: snapshot.solver.gpu(), domain: &domain };
        let snapshot = Snapshot { solver: &raster, domain: &domain, time: snapshot.time };
        Self { domain, ..self.clone() }.draw_cells(image, &snapshot, Some(&nodes), auto_ranges)
    }

    /// `nodes` are what the cells of `snapshot` come from, if they are not the solver's own.
    fn draw_cells(
        &self,
        image: &Image,
        snapshot: &Snapshot,
        nodes: Option<&Nodes>,
        auto_ranges: &mut AutoRanges,
    ) -> Result<Canvas> {
        match &image.kind {
            ImageKind::Slice { cut, .. } if self.domain.dimensions == 1 => {
                plot::draw(image, cut.paint, self.exact.of(cut.paint.field), snapshot, auto_ranges)
            }
            ImageKind::Slice { cut, streamlines, interface } => {
                let overlays = SliceOverlays { streamlines: *streamlines, interface: *interface, nodes };
                slice::draw(self, image, cut, overlays, snapshot, auto_ranges)
            }
            ImageKind::View(view) => view::draw(self, image, view, snapshot, auto_ranges),
        }
    }
}

pub struct PictureWriter {
    image: Image,
    renderer: Rc<Renderer>,
}

impl PictureWriter {
    pub fn new(image: &Image, renderer: &Rc<Renderer>) -> Self {
        Self { image: image.clone(), renderer: renderer.clone() }
    }
}

impl Writer for PictureWriter {
    fn write(&mut self, snapshot: &Snapshot, mut frame: FrameTarget) -> Result<()> {
        let Some(path) = frame.file("png") else { return Ok(()) };
        let image = self.image.counting_pressure_from(snapshot.solver.pressure_offset());
        let picture = self.renderer.draw(&image, snapshot, &mut frame.state.auto_ranges)?.picture;
        let file = PartialFile::create(&path)?;
        frame.hand_over(picture.len(), move || {
            let (width, height) = picture.dimensions();
            file.write(|file, path| {
                PngEncoder::new(file).write_image(&picture, width, height, image::ExtendedColorType::Rgb8).writing(path)
            })
        });
        Ok(())
    }
}
