//! VTK files. This module picks the kind of file for a grid.
//!
//! Each kind has a `start`, which reads the device, and leaves the encoding and the writing to the background.

mod contents;
mod cover;
mod encoding;
mod image;
mod level_boxes;
mod level_grids;
mod multiblock;
mod surface;
mod unstructured;
mod xml;

use self::contents::Contents;
use self::image::Image;
use self::multiblock::LevelLeaves;
pub use self::surface::SurfaceWriter;
use super::Snapshot;
use super::collection::Collection;
use super::writer::{FrameTarget, Writer};
use crate::case::FieldFiles;
use crate::error::Result;
use crate::grid::Region;

/// How the leaves of a refined grid's level are written.
#[derive(Clone, Copy)]
pub enum LevelForm {
    Boxes,
    Unstructured,
}

pub struct VtkWriter {
    request: FieldFiles,
    /// The cells of the finest level that are written.
    region: Region,
    level_form: LevelForm,
    /// `None` until the first frame.
    collection: Option<Collection>,
}

impl VtkWriter {
    /// A writer for the part of `region` that `request` asks for.
    pub fn new(request: &FieldFiles, region: Region, level_form: LevelForm) -> Self {
        let part = request.part.and_then(|[origin, size]| region.intersection(&Region { origin, size }));
        Self { request: request.clone(), region: part.unwrap_or(region), level_form, collection: None }
    }
}

impl Writer for VtkWriter {
    fn write(&mut self, snapshot: &Snapshot, mut frame: FrameTarget) -> Result<()> {
        let Some(folder) = &frame.folder else { return Ok(()) };
        let collection = self.collection.get_or_insert_with(|| Collection::new(folder.clone()));
        let contents = Contents::new(snapshot, &self.request);
        let thin = self.request.thin;
        let is_whole = thin == 1 && self.region.size == snapshot.domain.cells;
        let entry = if let Some(hierarchy) = snapshot.solver.hierarchy()
            && thin == 1
        {
            let (file, entry) = collection.next_frame(&frame.state.times, "vtm")?;
            let levels = LevelLeaves::all_in(self.region, hierarchy, snapshot.domain);
            match self.level_form {
                LevelForm::Boxes => level_boxes::start(&mut frame, file, contents, levels, snapshot)?,
                LevelForm::Unstructured => level_grids::start(&mut frame, file, contents, levels, snapshot)?,
            }
            entry
        } else if is_whole && let Some(nodes) = snapshot.solver.nodes()? {
            let (file, entry) = collection.next_frame(&frame.state.times, "vtu")?;
            unstructured::start(&mut frame, file, contents, nodes);
            entry
        } else {
            let (file, entry) = collection.next_frame(&frame.state.times, "vti")?;
            Image { region: self.region, thin }.start(&mut frame, file, contents, snapshot)?;
            entry
        };
        frame.list(vec![entry]);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.collection.as_mut().map_or(Ok(()), Collection::finish)
    }
}
