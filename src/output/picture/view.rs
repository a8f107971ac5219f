//! A 3D view: bodies, a slice, an isosurface, a volume rendering and streamlines, by ray casting.

use glam::{DVec3, IVec2, Vec3};

use super::brick_directory::ViewedRegion;
use super::bricks::{Bricks, Channel};
use super::bvh::FrameBvh;
use super::camera::{self, CameraPose};
use super::canvas::{Canvas, LETTER, LINE};
use super::color_scale::{ColorScale, quantile, sorted, unless_uniform};
use super::kernels::{PictureContext, Trace, pass};
use super::ray_caster::{Layer, Palette, Peaks, RayCaster, RenderFrame, SKY_BOTTOM, STANDOFF_TRIES};
use super::streamlines::{self, Streamline, TraceLimits};
use super::{Renderer, slice, view_legend};
use crate::case::{Field, FieldPart, Image, Isosurface, Paint, View};
use crate::error::Result;
use crate::geometry::{Bounds, DrawnBody};
use crate::output::Snapshot;
use crate::output::auto_range::AutoRanges;
use crate::words;

const LIGHT_INK: Vec3 = Vec3::splat(228.0);
/// The fraction of the rays through the domain that an isosurface of vortices or shocks should stop, at most.
/// With more it shows weaker structures, which hide the strong ones.
const COVERED: f64 = 0.2;
/// How far outside a body its field is read, in finest cells: enough to be among fluid cells, as a rule.
const STANDOFF: f64 = 1.2;
/// The points of a streamline along the diagonal of what the view frames.
const POINTS_ACROSS: f64 = 180.0;
/// The optical depth along that diagonal, of a volume rendering at its densest with an `opacity` of 1.
const OPTICAL_DEPTH: f64 = 80.0;
/// An isosurface at this value or above is not drawn. It is just within the range of f32.
const NO_ISO_VALUE: f64 = 3e38;

/// A view at one time, with its camera placed.
struct FramedView<'a> {
    renderer: &'a Renderer,
    view: &'a View,
    snapshot: &'a Snapshot<'a>,
    /// The box that is drawn.
    shown: Bounds,
    /// All the bodies, with their mirror images.
    bodies: Vec<DrawnBody<'a>>,
    /// See [`camera::subject`].
    subject: Option<Bounds>,
    /// See [`camera::focus`].
    focus: Bounds,
    size: IVec2,
    pose: CameraPose,
}

impl<'a> FramedView<'a> {
    fn new(renderer: &'a Renderer, image: &Image, view: &'a View, snapshot: &'a Snapshot<'a>) -> Result<Self> {
        let shown = Bounds::of(image.bounds);
        let size = IVec2::new(image.size as i32, view.height as i32) / 2 * 2;
        let mut bodies = renderer.fitted_bodies()?;
        bodies.extend(snapshot.solver.drawn_bodies()?);
        let subject = camera::subject(renderer, &bodies, shown).map(|bounds| renderer.symmetry.whole(bounds));
        let focus = camera::focus(renderer, subject, shown);
        let pose = CameraPose::new(renderer, &view.camera, focus, size, snapshot.time);
        let bodies = renderer.symmetry.with_images(&bodies);
        Ok(Self { renderer, view, snapshot, shown, bodies, subject, focus, size, pose })
    }

    fn standoff(&self) -> f64 {
        STANDOFF * self.renderer.domain.finest_cell()
    }

    /// The radius of streamlines, in cells of level 0. Tubes are about a pixel in radius, and more in a tall picture.
    fn tube_radius(&self) -> f32 {
        (self.pose.pixel_at_target() * f64::from(self.size.y).max(400.0) / 450.0 / self.renderer.domain.cell) as f32
    }

    /// The corners of the box that streamlines start in by default: a rake ahead of the bodies, or else everywhere.
    fn default_seed_box(&self) -> [DVec3; 2] {
        let Bounds { min, max } = self.shown;
        let Some(bodies) = self.subject else { return [min, max] };
        let stream = self.renderer.stream;
        let length = bodies.size().max_element();
        let middle = bodies.center() - stream * (bodies.size().dot(stream.abs()) / 2.0 + 0.25 * length);
        let reach = (0.5 * bodies.size() + 0.02 * length) * (1.0 - stream.abs());
        [(middle - reach).clamp(min, max), (middle + reach).clamp(min, max)]
    }

    fn trace_streamlines(&self) -> Result<Vec<Streamline>> {
        let Some(lines) = self.view.streamlines else { return Ok(Vec::new()) };
        let [from, to] = lines.seeds.unwrap_or_else(|| self.default_seed_box());
        let seeds: Vec<DVec3> =
            streamlines::low_discrepancy_points(lines.count).map(|at| from + at * (to - from)).collect();
        let regions = [ViewedRegion::of_box(self.shown)];
        let bricks = Bricks::gather(self.snapshot, &self.renderer.symmetry, &regions, streamlines::VELOCITY)?;
        let spacing = self.focus.size().length() / POINTS_ACROSS;
        let limits = TraceLimits { bounds: self.shown, normal: DVec3::ZERO, spacing };
        streamlines::trace(self.renderer, self.snapshot.solver.gpu(), &bricks, &seeds, limits)
    }

    /// The parts of the domain in which the rays read fields.
    fn viewed_regions(&self) -> Vec<ViewedRegion> {
        let view = self.view;
        if view.isosurface.is_some() || view.volume.is_some() || view.streamlines.is_some() {
            return vec![ViewedRegion::of_box(self.shown)];
        }
        let mut regions = Vec::new();
        if let Some(cut) = &view.cut {
            regions.push(ViewedRegion::of_cut(self.shown, cut));
        }
        let margin = DVec3::splat(f64::from(1 << (STANDOFF_TRIES - 1)) * self.standoff());
        let round_bodies = self.bodies.iter().map(|body| body.placed_bounds().grown(margin)).reduce(Bounds::union);
        if let Some(bounds) = round_bodies
            && view.on_bodies.is_some()
            && bounds.overlaps(&self.shown)
        {
            regions.push(ViewedRegion::of_box(bounds.intersection(self.shown)));
        }
        regions
    }

    fn channels(&self) -> Vec<Channel> {
        let mut channels: Vec<Channel> =
            self.view.paints().iter().flatten().map(|paint| (paint.field, paint.part)).collect();
        if let Some(surface) = &self.view.isosurface {
            channels.push((surface.field, surface.part));
        }
        channels
    }

    /// The frame, with no value for its isosurface and no ranges yet.
    fn render_frame(&self, bricks: &Bricks, bvh: &FrameBvh) -> RenderFrame {
        let Self { renderer, view, pose, .. } = self;
        let domain = &renderer.domain;
        let mut frame = RenderFrame {
            eye: renderer.to_grid(pose.eye),
            width: self.size.x as u32,
            height: self.size.y as u32,
            forward: pose.axes.forward.as_vec3().into(),
            right: (pose.axes.right * pose.pixel).as_vec3().into(),
            up: (pose.axes.up * pose.pixel).as_vec3().into(),
            samples: 2,
            low: renderer.to_grid(self.shown.min),
            high: renderer.to_grid(self.shown.max),
            normal: Vec3::Z.into(),
            tube_radius: self.tube_radius(),
            standoff: (self.standoff() / domain.cell) as f32,
            body_nodes: bvh.body_nodes,
            tube_nodes: bvh.tube_nodes,
            palettes: view.paints().map(|paint| paint.map_or(Palette::default(), |paint| Palette::new(&paint, bricks))),
            ..RenderFrame::default()
        };
        if let Some(surface) = &view.isosurface {
            frame.iso_channel = bricks.channel((surface.field, surface.part));
        }
        if let Some(cut) = &view.cut {
            frame.normal = cut.normal.as_vec3().into();
            frame.offset = ((cut.through - domain.min).dot(cut.normal) / domain.cell) as f32;
            if cut.grid {
                frame.grid_spacing = slice::grid_spacing(domain.finest_cell() / pose.pixel_at_target());
            }
        }
        if let Some((_, opacity)) = view.volume {
            frame.opacity = (opacity * OPTICAL_DEPTH * domain.cell / self.focus.size().length()) as f32;
        }
        frame
    }

    /// Puts the geometry and the fields on the device.
    fn ray_caster(&self) -> Result<RayCaster<'a>> {
        let Self { renderer, view, snapshot, .. } = *self;
        let gpu = snapshot.solver.gpu();
        let lines = self.trace_streamlines()?;
        let bodies = if view.shows_bodies { &self.bodies[..] } else { &[] };
        let bvh = renderer.bvh.borrow_mut().upload(renderer, gpu, bodies, &lines, self.tube_radius())?;
        let bricks = Bricks::gather(snapshot, &renderer.symmetry, &self.viewed_regions(), self.channels())?;
        let bindings = bricks.bindings.with_all(&[("bvh", &bvh.buffer), ("ranges", &bricks.ranges(gpu)?)]);
        let trace = Trace {
            is_slice: false,
            has_slice: view.cut.is_some(),
            has_isosurface: view.isosurface.is_some(),
            has_volume: view.volume.is_some(),
        };
        let tracer = pass("trace").with(&trace).compile(gpu, &PictureContext::new(3))?;
        RayCaster::new(gpu, tracer, &bindings, self.render_frame(&bricks, &bvh), Layer::COUNT)
    }
}

/// The middle of the field's range; for a field that is near zero in most places, a value that shows its structures.
/// `None` while the field has always been uniform.
fn automatic_iso_value(surface: &Isosurface, peaks: &Peaks, auto_ranges: &mut AutoRanges) -> Option<f64> {
    let name = format!("isosurface of {}", Paint::of(surface.field, surface.part).label());
    let auto_range = auto_ranges.entry(name).or_default();
    let low = quantile(&peaks.least, 0.005);
    let high = quantile(&peaks.greatest, 0.995);
    let is_sparse = surface.part == FieldPart::Whole
        && matches!(surface.field, Field::QCriterion | Field::Vorticity | Field::Schlieren);
    if !is_sparse {
        let (low, high) = auto_range.follow(unless_uniform((low, high)), |range| range)?;
        return Some((low + high) / 2.0);
    }
    // Q goes as the square of a gradient.
    let power = if surface.field == Field::QCriterion { 2.0 } else { 1.0 };
    let as_gradient = |value: f64| value.max(0.0).powf(1.0 / power);
    let gradient = as_gradient(quantile(&peaks.greatest, 1.0 - COVERED)).max(0.1 * as_gradient(high));
    let (_, gradient) = auto_range.follow(unless_uniform((0.0, gradient)), |range| range)?;
    Some(gradient.powf(power))
}

/// The case's value, or an automatic one with three digits.
fn iso_value(surface: &Isosurface, caster: &RayCaster, auto_ranges: &mut AutoRanges) -> Result<f64> {
    if let Some(value) = surface.value {
        return Ok(value);
    }
    let peaks = caster.peaks(caster.frame.iso_channel)?;
    let value = automatic_iso_value(surface, &peaks, auto_ranges).unwrap_or(f64::MAX);
    Ok(words::significant(value, 3).parse().unwrap_or(f64::MAX))
}

/// The sorted values that are in sight on each layer, as far as automatic ranges need them.
fn values_in_sight(view: &View, caster: &RayCaster) -> Result<[Vec<f32>; Layer::COUNT]> {
    let paints = view.paints();
    let is_automatic = |layer: Layer| paints[layer as usize].is_some_and(|paint| paint.range.is_none());
    let has_automatic_surface = Layer::ALL.into_iter().any(|layer| layer != Layer::Volume && is_automatic(layer));
    let mut values = if has_automatic_surface { caster.values()? } else { Default::default() };
    if is_automatic(Layer::Volume) {
        let Peaks { least, greatest } = caster.peaks(caster.frame.palettes[Layer::Volume as usize].channel)?;
        values[Layer::Volume as usize] = sorted(least.into_iter().chain(greatest));
    }
    Ok(values)
}

/// Gives each layer its colour scale, and returns the scales that need a bar: those with something in sight.
/// Surfaces that show the same field in the same way share a scale.
fn set_scales(view: &View, caster: &mut RayCaster, auto_ranges: &mut AutoRanges) -> Result<Vec<ColorScale>> {
    let paints = view.paints();
    let in_sight = values_in_sight(view, caster)?;
    let mut bars = Vec::new();
    for layer in Layer::ALL {
        let Some(paint) = paints[layer as usize] else { continue };
        let is_alike = |&other: &Layer| {
            paints[other as usize] == Some(paint) && (other == Layer::Volume) == (layer == Layer::Volume)
        };
        let sharing: Vec<Layer> = Layer::ALL.into_iter().filter(is_alike).collect();
        if sharing.first() != Some(&layer) {
            continue;
        }
        let values = sorted(sharing.iter().flat_map(|&other| &in_sight[other as usize]).copied());
        let scale = ColorScale::new(paint, &values, layer, auto_ranges);
        for other in sharing {
            caster.set_scale(other, &scale);
        }
        if (paint.range.is_some() || !values.is_empty()) && !bars.contains(&scale) {
            bars.push(scale);
        }
    }
    Ok(bars)
}

pub fn draw(
    renderer: &Renderer,
    image: &Image,
    view: &View,
    snapshot: &Snapshot,
    auto_ranges: &mut AutoRanges,
) -> Result<Canvas> {
    let framed = FramedView::new(renderer, image, view, snapshot)?;
    let mut caster = framed.ray_caster()?;
    let mut captions = vec![format!("t = {}", words::significant(snapshot.time, 5))];
    if let Some(surface) = &view.isosurface {
        let value = iso_value(surface, &caster, auto_ranges)?;
        caster.frame.iso_value = value.min(NO_ISO_VALUE) as f32;
        if value < NO_ISO_VALUE {
            let mut paint = Paint::of(surface.field, surface.part);
            paint.count_pressure_from(snapshot.solver.pressure_offset());
            captions.push(format!("{} = {}", paint.label(), words::number(value)));
        }
    }
    let bars = set_scales(view, &mut caster, auto_ranges)?;

    let size = framed.size;
    let mut canvas = Canvas { ink: LIGHT_INK, outline: Some(SKY_BOTTOM), ..Canvas::new(size) };
    canvas.paste(IVec2::ZERO, size.x, &caster.pixels()?);
    for (line, caption) in (0..).zip(&captions) {
        canvas.text(IVec2::new(LETTER, LINE / 2 + line * LINE), 0.0, caption);
    }
    view_legend::draw_color_bars(&mut canvas, &bars, size);
    view_legend::draw_axes(&mut canvas, &framed.pose, size);
    view_legend::draw_scale_bar(&mut canvas, &framed.pose, size);
    Ok(canvas)
}
