//! A plane seen from straight ahead, with rulers, the time and a colour bar.

use glam::{DVec3, IVec2, Vec2};

use super::bricks::{Bricks, Channel};
use super::canvas::{Canvas, INK, LETTER, LINE, PAPER, strokes};
use super::color_scale::{BAR, ColorScale};
use super::kernels::{PictureContext, Trace, pass};
use super::ray_caster::{BODY, Layer, Palette, RayCaster, RenderFrame};
use super::ruler::{LABELS, LEAST_WIDTH, PLOT_CORNER, TICK, ruler};
use super::slice_plane::SlicePlane;
use super::{Renderer, body_mask, streamlines};
use crate::case::{Colors, Cut, Field, FieldPart, Image};
use crate::error::Result;
use crate::geometry::BLOCK;
use crate::output::Snapshot;
use crate::output::auto_range::AutoRanges;
use crate::solvers::{CellKind, Nodes};
use crate::words::{self, AXES};

/// The least height of the colour bar, in pixels.
const LEAST_BAR: i32 = 180;
/// The grid overlay draws cells if the finest are at least this many pixels wide, and else blocks of them.
const DRAWN_CELL: f64 = 5.0;
/// The line between two phases is where this channel is 1/2.
const INTERFACE: Channel = (Field::Fraction, FieldPart::Whole);

/// What may be drawn over the field.
#[derive(Clone, Copy)]
pub struct SliceOverlays<'a> {
    pub streamlines: bool,
    pub interface: bool,
    /// For a solver off the lattice, its nodes. Their mesh takes the place of the grid.
    pub nodes: Option<&'a Nodes>,
}

/// An axis by its name, and any other direction by its components.
fn name_of(direction: DVec3) -> String {
    match (0..3).find(|&axis| direction[axis].abs() > 1.0 - 1e-12) {
        Some(axis) if direction[axis] < 0.0 => format!("-{}", AXES[axis]),
        Some(axis) => AXES[axis].to_owned(),
        None => words::point((100.0 * direction).round() / 100.0, 3),
    }
}

/// The cells from one line of a grid overlay to the next, if the finest are this many `pixels` wide.
pub fn grid_spacing(pixels: f64) -> f32 {
    if pixels >= DRAWN_CELL { 1.0 } else { BLOCK as f32 }
}

fn title(cut: &Cut, snapshot: &Snapshot) -> String {
    let axis = name_of(cut.normal.abs());
    let position = if snapshot.domain.dimensions < 3 {
        String::new()
    } else if axis.len() == 1 {
        format!(" at {axis} = {}", words::number(cut.through.dot(cut.normal.abs())))
    } else {
        format!(" on {}·r = {}", name_of(cut.normal), words::significant(cut.through.dot(cut.normal), 3))
    };
    format!("{}{position}, t = {}", cut.paint.label(), words::significant(snapshot.time, 5))
}

fn channels(cut: &Cut, overlays: SliceOverlays) -> Vec<Channel> {
    let mut channels = Vec::new();
    if overlays.streamlines {
        channels.extend(streamlines::VELOCITY);
    }
    channels.push((cut.paint.field, cut.paint.part));
    if overlays.interface {
        channels.push(INTERFACE);
    }
    channels
}

fn render_frame(
    renderer: &Renderer,
    plane: &SlicePlane,
    cut: &Cut,
    overlays: SliceOverlays,
    bricks: &Bricks,
) -> RenderFrame {
    let domain = &renderer.domain;
    let [right, up] = plane.sides();
    let pixels_per_cell = domain.finest_cell() / right.length();
    let mut frame = RenderFrame {
        eye: renderer.to_grid(plane.point(plane.size.as_dvec2() / 2.0)),
        width: plane.size.x as u32,
        height: plane.size.y as u32,
        right: (right / domain.cell).as_vec3().into(),
        up: (up / domain.cell).as_vec3().into(),
        samples: (1.0 / pixels_per_cell).ceil().clamp(1.0, 4.0) as u32,
        low: renderer.to_grid(plane.viewed.bounds.min),
        high: renderer.to_grid(plane.viewed.bounds.max),
        normal: cut.normal.as_vec3().into(),
        ..RenderFrame::default()
    };
    frame.palettes[Layer::Slice as usize] = Palette::new(&cut.paint, bricks);
    if cut.grid && overlays.nodes.is_none() {
        frame.grid_spacing = grid_spacing(pixels_per_cell);
    }
    if overlays.interface {
        frame.iso_channel = bricks.channel(INTERFACE);
        frame.iso_value = 0.5;
    }
    frame
}

/// How much of each pixel some translucent lines cover.
fn line_coverage(plane: &SlicePlane, lines: &[Vec<Vec2>], radius: f32, opacity: f32) -> Vec<f32> {
    strokes(plane.size, lines.iter().map(Vec::as_slice), radius).into_iter().map(|covered| opacity * covered).collect()
}

/// Draws the points or the cells of a mesh.
fn draw_mesh(canvas: &mut Canvas, plane: &SlicePlane, nodes: &Nodes) {
    let drawing = nodes.mesh.drawing();
    let pixel = |point: u32| plane.pixel(drawing.points[point as usize].extend(0.0));
    let mut outlines = Vec::new();
    for cell in drawing.cells.chunks(drawing.kind.points()) {
        outlines.push(drawing.kind.outline().iter().map(|&n| pixel(cell[n])).collect());
    }
    let radius = if drawing.kind == CellKind::Point { 1.2 } else { 0.4 };
    canvas.overlay(PLOT_CORNER, plane.size.x, &line_coverage(plane, &outlines, radius, 0.7), INK);
}

/// Draws the lines in white on a dark colour map, and in black on a light one.
fn draw_streamlines(canvas: &mut Canvas, plane: &SlicePlane, lines: &[Vec<Vec2>], scale: &ColorScale) {
    let green: f32 = [0.25, 0.5, 0.75].iter().map(|&fraction| scale.color(fraction).y).sum();
    let is_dark = green < 480.0 && scale.colors != Colors::Shadow;
    let color = if is_dark { PAPER } else { INK };
    canvas.overlay(PLOT_CORNER, plane.size.x, &line_coverage(plane, lines, 0.55, 0.8), color);
}

/// These bodies never move, so their mask is made once for each picture.
fn draw_fitted_bodies(canvas: &mut Canvas, plane: &SlicePlane, renderer: &Renderer, image: &Image) -> Result<()> {
    let mut masks = renderer.masks.borrow_mut();
    if !masks.contains_key(&image.name) {
        let bodies = renderer.symmetry.with_images(&renderer.fitted_bodies()?);
        masks.insert(image.name.clone(), body_mask::coverage(&bodies, plane));
    }
    canvas.overlay(PLOT_CORNER, plane.size.x, &masks[&image.name], BODY);
    Ok(())
}

/// Draws the border, the rulers and the names of the axes.
fn draw_axes(canvas: &mut Canvas, plane: &SlicePlane) {
    let size = plane.size;
    canvas.border(PLOT_CORNER, size);
    let origin = PLOT_CORNER + size.with_x(0);
    ruler(canvas, origin, size.with_y(0), IVec2::Y, (plane.low.x, plane.high.x));
    ruler(canvas, origin, -size.with_x(0), IVec2::NEG_X, (plane.low.y, plane.high.y));
    let [mut across, upward] = plane.axes.map(name_of);
    let fits_beside = upward.len() <= 1;
    if !fits_beside {
        across = format!("{across}, and upward {upward}");
    }
    let middle = (size.x / 2).max(across.len() as i32 * LETTER / 2);
    canvas.text(origin + IVec2::new(middle, TICK + LINE + 6), 0.5, &across);
    if fits_beside {
        canvas.text(IVec2::new(LETTER, PLOT_CORNER.y + (size.y - LINE) / 2), 0.0, &upward);
    }
}

pub fn draw(
    renderer: &Renderer,
    image: &Image,
    cut: &Cut,
    overlays: SliceOverlays,
    snapshot: &Snapshot,
    auto_ranges: &mut AutoRanges,
) -> Result<Canvas> {
    let gpu = snapshot.solver.gpu();
    let plane = SlicePlane::new(cut, image, renderer.up);
    let bricks = Bricks::gather(snapshot, &renderer.symmetry, &[plane.viewed], channels(cut, overlays))?;
    let tracer = pass("trace")
        .with(&Trace { is_slice: true, ..Trace::default() })
        .compile(gpu, &PictureContext::new(renderer.domain.dimensions))?;
    let frame = render_frame(renderer, &plane, cut, overlays, &bricks);
    let mut caster = RayCaster::new(gpu, tracer, &bricks.bindings, frame, 1)?;
    let values = if cut.paint.range.is_none() { caster.values()? } else { Default::default() };
    let scale = ColorScale::new(cut.paint, &values[Layer::Slice as usize], Layer::Slice, auto_ranges);
    caster.set_scale(Layer::Slice, &scale);

    let bar_corner = PLOT_CORNER + IVec2::new(plane.size.x + 3 * LETTER, 0);
    let bar_height = plane.size.y.max(LEAST_BAR);
    let size = bar_corner + IVec2::new(BAR + LABELS, bar_height + 3 * LINE);
    let mut canvas = Canvas::new(size.max(IVec2::new(LEAST_WIDTH, 0)));
    canvas.paste(PLOT_CORNER, plane.size.x, &caster.pixels()?);
    if let Some(nodes) = overlays.nodes
        && cut.grid
    {
        draw_mesh(&mut canvas, &plane, nodes);
    }
    if overlays.streamlines {
        draw_streamlines(&mut canvas, &plane, &streamlines::on_slice(renderer, gpu, &bricks, &plane)?, &scale);
    }
    // The field `solid` shows the fitted bodies as the grid has them.
    if cut.paint.field != Field::Solid {
        draw_fitted_bodies(&mut canvas, &plane, renderer, image)?;
    }
    let moving_bodies = renderer.symmetry.with_images(&snapshot.solver.drawn_bodies()?);
    canvas.overlay(PLOT_CORNER, plane.size.x, &body_mask::coverage(&moving_bodies, &plane), BODY);

    canvas.text(IVec2::new(PLOT_CORNER.x, LINE / 2), 0.0, &title(cut, snapshot));
    draw_axes(&mut canvas, &plane);
    scale.draw(&mut canvas, bar_corner, bar_height);
    Ok(canvas)
}
