//! A plane seen from straight ahead, with rulers, the time and a colour bar.

use glam::{DVec2, DVec3, IVec2, Vec2};

use super::bricks::{Bricks, ViewedRegion};
use super::canvas::{Canvas, INK, LETTER, LINE, PAPER, strokes};
use super::color_scale::{BAR, ColorScale};
use super::ray_caster::{self, BODY, Palette, RayCaster, RenderFrame};
use super::ruler::{LABELS, TICK, ruler};
use super::{AutoRanges, Renderer, body_mask, streamlines};
use crate::case::{Colors, Cut, Field, FieldPart, Image};
use crate::error::Result;
use crate::geometry::{BLOCK, Bounds, Segment};
use crate::output::Snapshot;
use crate::solvers::{CellKind, Nodes};
use crate::words::{self, AXES};

const LEAST_BAR: i32 = 180;
/// The grid overlay draws cells if the finest are at least this many pixels wide, and else blocks of them.
const DRAWN_CELL: f64 = 5.0;

/// The rectangle round the part of a plane that is in a box, cut into pixels.
pub struct SlicePlane {
    pub viewed: ViewedRegion,
    pub normal: DVec3,
    /// The directions to the right and upward, and the coordinates of the edges along them.
    axes: [DVec3; 2],
    low: DVec2,
    high: DVec2,
    /// The plane's distance from the origin.
    offset: f64,
    pub size: IVec2,
}

impl SlicePlane {
    fn new(cut: &Cut, image: &Image, upward: DVec3) -> Self {
        let bounds = Bounds::of(image.bounds);
        let normal = cut.normal;
        // As for the nearest plane that is normal to an axis, unless the case's own way up can be kept.
        let [right, up] = [[1, 2], [0, 2], [0, 1]][normal.abs().max_position()].map(|axis| DVec3::AXES[axis]);
        let is_oblique = normal.abs().max_element() < 1.0 - 1e-12 && upward.dot(normal).abs() < 0.9;
        let (right, up) = if is_oblique { (upward.cross(normal), upward) } else { (right, up) };
        let right = right * right[right.abs().max_position()].signum();
        let up = up.reject_from_normalized(normal).normalize();
        let axes = [right.reject_from_normalized(normal).reject_from_normalized(up).normalize(), up];
        let offset = cut.through.dot(normal);
        let edges = bounds
            .corners()
            .into_iter()
            .flat_map(|from| DVec3::AXES.map(|axis| Segment { from, step: axis * (bounds.max - from) }));
        let crossing = |edge: Segment| {
            Some((offset - edge.from.dot(normal)) / edge.step.dot(normal))
                .filter(|t| (-1e-5..=1.000_01).contains(t))
                .map(|t| edge.at(t))
        };
        let flat = edges
            .filter_map(crossing)
            .chain([cut.through.clamp(bounds.min, bounds.max)])
            .map(|point| DVec2::from(axes.map(|axis| point.dot(axis))));
        let (low, high) =
            flat.fold((DVec2::INFINITY, DVec2::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)));
        // A plane may just touch a corner.
        let high = high.max(low + 1e-4 * bounds.size().min_element());
        let size =
            ((high - low) * f64::from(image.size) / (high - low).max_element()).round().as_ivec2().max(IVec2::ONE);
        Self {
            viewed: ViewedRegion { bounds, plane: Some([normal, cut.through]) },
            normal,
            axes,
            low,
            high,
            offset,
            size,
        }
    }

    /// From one pixel to the next, to the right and upward.
    pub fn sides(&self) -> [DVec3; 2] {
        [0, 1].map(|n| self.axes[n] * (self.high - self.low)[n] / f64::from(self.size[n]))
    }

    /// `at` counts pixels from the top left.
    pub fn point(&self, at: DVec2) -> DVec3 {
        let [right, up] = self.sides();
        self.offset * self.normal + self.low.x * self.axes[0] + self.high.y * self.axes[1] + at.x * right - at.y * up
    }

    pub fn pixel(&self, point: DVec3) -> Vec2 {
        let from_corner = DVec2::new(point.dot(self.axes[0]) - self.low.x, self.high.y - point.dot(self.axes[1]));
        (from_corner / (self.high - self.low) * self.size.as_dvec2()).as_vec2()
    }
}

/// An axis by its name, and any other direction by its components.
fn name_of(direction: DVec3) -> String {
    let rounded = || words::point((100.0 * direction).round() / 100.0, 3);
    (0..3)
        .find(|&axis| direction[axis].abs() > 1.0 - 1e-12)
        .map_or_else(rounded, |axis| format!("{}{}", if direction[axis] < 0.0 { "-" } else { "" }, AXES[axis]))
}

/// The cells from one line of a grid overlay to the next, if the finest are this many pixels wide.
pub fn grid_spacing(cut: &Cut, pixels: f64) -> f32 {
    f32::from(cut.grid) * if pixels >= DRAWN_CELL { 1.0 } else { BLOCK as f32 }
}

fn title(cut: &Cut, snapshot: &Snapshot) -> String {
    let place = match name_of(cut.normal.abs()) {
        _ if snapshot.domain.dimensions < 3 => String::new(),
        axis if axis.len() == 1 => format!(" at {axis} = {}", words::number(cut.through.dot(cut.normal.abs()))),
        _ => format!(" on {}·r = {}", name_of(cut.normal), words::significant(cut.through.dot(cut.normal), 3)),
    };
    format!("{}{place}, t = {}", cut.paint.label(), words::significant(snapshot.time, 5))
}

fn frame(renderer: &Renderer, slice_plane: &SlicePlane, cut: &Cut) -> RenderFrame {
    let domain = &renderer.domain;
    let sides = slice_plane.sides();
    let [right, up] = sides.map(|side| (side / domain.cell).as_vec3().to_array());
    let cell = domain.finest_cell() / sides[0].length();
    RenderFrame {
        eye: renderer.to_grid(slice_plane.point(slice_plane.size.as_dvec2() / 2.0)),
        width: slice_plane.size.x as u32,
        height: slice_plane.size.y as u32,
        right,
        up,
        samples: (1.0 / cell).ceil().clamp(1.0, 4.0) as u32,
        low: renderer.to_grid(slice_plane.viewed.bounds.min),
        high: renderer.to_grid(slice_plane.viewed.bounds.max),
        normal: cut.normal.as_vec3().into(),
        grid: grid_spacing(cut, cell),
        ..RenderFrame::default()
    }
}

/// How much of each pixel the points or the cells of a mesh cover.
fn outlines(nodes: &Nodes, slice_plane: &SlicePlane) -> Vec<f32> {
    let drawing = nodes.mesh.drawing();
    let pixel = |point: u32| slice_plane.pixel(drawing.points[point as usize].extend(0.0));
    let outline = |cell: &[u32]| drawing.kind.outline().iter().map(|&n| pixel(cell[n])).collect::<Vec<Vec2>>();
    let lines: Vec<_> = drawing.cells.chunks(drawing.kind.points()).map(outline).collect();
    let radius = if drawing.kind == CellKind::Point { 1.2 } else { 0.4 };
    strokes(slice_plane.size, lines.iter().map(Vec::as_slice), radius).into_iter().map(|share| 0.7 * share).collect()
}

pub fn draw(
    renderer: &Renderer,
    image: &Image,
    (cut, [has_lines, has_interface]): (&Cut, [bool; 2]),
    (snapshot, nodes): (&Snapshot, Option<&Nodes>),
    auto_ranges: &mut AutoRanges,
) -> Result<Canvas> {
    let slice_plane = SlicePlane::new(cut, image, renderer.up);
    let paint = cut.paint;
    let gpu = snapshot.solver.gpu();
    let size = slice_plane.size;
    let corner = IVec2::new(LABELS, 2 * LINE + 4);
    let channels = streamlines::VELOCITY.into_iter().filter(|_| has_lines).chain([(paint.field, paint.part)]);
    let outline = has_interface.then_some((Field::Fraction, FieldPart::Whole));
    let bricks = Bricks::gather(snapshot, &renderer.symmetry, &[slice_plane.viewed], channels.chain(outline))?;
    let mut caster = RayCaster::new(
        gpu,
        &ray_caster::tracer(renderer.domain.dimensions, None)?,
        &bricks.bindings,
        frame(renderer, &slice_plane, &Cut { grid: cut.grid && nodes.is_none(), ..*cut }),
        1,
    )?;
    caster.frame.palettes[0] = Palette::new(&paint, &bricks);
    (caster.frame.iso_channel, caster.frame.iso_value) = outline.map_or((0, 0.0), |own| (bricks.channel(own), 0.5));
    let [values, ..] = if paint.range.is_none() { caster.values()? } else { Default::default() };
    let scale = ColorScale::new(paint, &values, (auto_ranges, "slice"), Colors::Viridis);
    caster.set_scale(0, &scale);

    let bar = corner + IVec2::new(size.x + 3 * LETTER, 0);
    let bar_height = size.y.max(LEAST_BAR);
    let mut canvas =
        Canvas::new((bar + IVec2::new(BAR + LABELS, bar_height + 3 * LINE)).max(IVec2::new(LABELS + 64 * LETTER, 0)));
    canvas.paste(corner, size.x, &caster.pixels()?);
    if let Some(nodes) = nodes.filter(|_| cut.grid) {
        canvas.stencil(corner, size.x, &outlines(nodes, &slice_plane), |_| INK);
    }
    if has_lines {
        let lines = streamlines::on_slice(renderer, gpu, &bricks, &slice_plane)?;
        let cover: Vec<f32> =
            strokes(size, lines.iter().map(Vec::as_slice), 0.55).into_iter().map(|share| 0.8 * share).collect();
        let is_dark = [0.25, 0.5, 0.75].iter().map(|&share| scale.color(share).y).sum::<f32>() < 480.0
            && scale.colors != Colors::Shadow;
        canvas.stencil(corner, size.x, &cover, |_| if is_dark { PAPER } else { INK });
    }
    // The field `solid` shows the bodies as the grid has them.
    if paint.field != Field::Solid {
        let mut masks = renderer.masks.borrow_mut();
        if !masks.contains_key(&image.name) {
            masks.insert(
                image.name.clone(),
                body_mask::hidden(&renderer.symmetry.with_images(&renderer.fitted()?), &slice_plane),
            );
        }
        canvas.stencil(corner, size.x, &masks[&image.name], |_| BODY);
    }
    let moving = renderer.symmetry.with_images(&snapshot.solver.figures()?);
    canvas.stencil(corner, size.x, &body_mask::hidden(&moving, &slice_plane), |_| BODY);

    canvas.text(IVec2::new(corner.x, LINE / 2), 0.0, &title(cut, snapshot));
    canvas.frame(corner, size);
    let origin = corner + size.with_x(0);
    let [across, upward] = slice_plane.axes.map(name_of);
    ruler(&mut canvas, origin, size.with_y(0), IVec2::Y, (slice_plane.low.x, slice_plane.high.x));
    ruler(&mut canvas, origin, -size.with_x(0), IVec2::NEG_X, (slice_plane.low.y, slice_plane.high.y));
    let across = if upward.len() > 1 { format!("{across}, and upward {upward}") } else { across };
    canvas.text(origin + IVec2::new((size.x / 2).max(across.len() as i32 * LETTER / 2), TICK + LINE + 6), 0.5, &across);
    canvas.text(IVec2::new(LETTER, corner.y + (size.y - LINE) / 2), 0.0, if upward.len() > 1 { "" } else { &upward });
    scale.draw(&mut canvas, bar, bar_height);
    Ok(canvas)
}
