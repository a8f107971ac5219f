//! A 3D view, with its colour bars, the time, a scale and the axes.

use glam::{DVec2, DVec3, IVec2, Vec2, Vec3};

use super::bricks::{Bricks, ViewedRegion};
use super::camera::{self, CameraPose};
use super::canvas::{Canvas, LETTER, LINE, strokes};
use super::color_scale::{BAR, ColorScale, quantile, sorted, unless_uniform};
use super::ray_caster::{self, Palette, RayCaster, RenderFrame};
use super::ruler::{LABELS, ticks};
use super::streamlines::{self, Streamline};
use super::{AutoRanges, Renderer, slice};
use crate::case::{Colors, Field, FieldPart, Image, Isosurface, Paint, View};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::output::Snapshot;
use crate::words::{self, AXES};

const LAYERS: [&str; 5] = ["slice", "isosurface", "volume", "streamlines", "bodies"];
const ISOSURFACE: usize = 1;
const VOLUME: usize = 2;
const LIGHT_INK: Vec3 = Vec3::splat(228.0);
/// The share of the rays through the domain that an isosurface of vortices or shocks should stop, at most.
const COVERED: f64 = 0.2;

/// The lines of a view, from the case's box of seeds; else from ahead of the bodies, or from everywhere.
fn trace_lines(
    renderer: &Renderer,
    view: &View,
    snapshot: &Snapshot,
    shown: Bounds,
    subject: Option<Bounds>,
) -> Result<Vec<Streamline>> {
    let Some(lines) = view.streamlines else { return Ok(Vec::new()) };
    let ahead = subject.map(|bodies| {
        let along = renderer.stream.abs();
        let length = bodies.size().max_element();
        let middle = bodies.center() - renderer.stream * (bodies.size().dot(along) / 2.0 + 0.25 * length);
        let reach = (0.5 * bodies.size() + 0.02 * length) * (1.0 - along);
        [middle - reach, middle + reach].map(|corner| corner.clamp(shown.min, shown.max))
    });
    let [from, to] = lines.seeds.or(ahead).unwrap_or([shown.min, shown.max]);
    let seeds: Vec<DVec3> = streamlines::scattered(lines.count).map(|at| from + at * (to - from)).collect();
    let bricks = Bricks::gather(
        snapshot,
        &renderer.symmetry,
        &[ViewedRegion { bounds: shown, plane: None }],
        streamlines::VELOCITY,
    )?;
    let length = camera::focus(renderer, subject, shown).size().length() / 180.0;
    streamlines::trace(renderer, snapshot.solver.gpu(), &bricks, &seeds, (shown, DVec3::ZERO, length))
}

/// The middle of the field's range; for one that is near zero in most places, a value that shows its structures.
fn iso_value(surface: &Isosurface, [least, most]: [Vec<f32>; 2], auto_ranges: &mut AutoRanges) -> f64 {
    let auto_range =
        auto_ranges.entry(format!("isosurface of {}", Paint::of(surface.field, surface.part).label())).or_default();
    let low = quantile(&least, 0.005);
    let high = quantile(&most, 0.995);
    if surface.part != FieldPart::Whole
        || !matches!(surface.field, Field::QCriterion | Field::Vorticity | Field::Schlieren)
    {
        return auto_range
            .follow(unless_uniform((low, high)), |range| range)
            .map_or(f64::MAX, |(low, high)| (low + high) / 2.0);
    }
    // Q goes as the square of a gradient.
    let power = if surface.field == Field::QCriterion { 2.0 } else { 1.0 };
    let value = quantile(&most, 1.0 - COVERED).max(0.0).powf(1.0 / power).max(0.1 * high.max(0.0).powf(1.0 / power));
    auto_range.follow(unless_uniform((0.0, value)), |range| range).map_or(f64::MAX, |(_, value)| value.powf(power))
}

/// The scale of each layer. Those that show the same in the same way share one. It has a bar unless none of it is in sight.
fn scales(view: &View, caster: &RayCaster, auto_ranges: &mut AutoRanges) -> Result<Vec<(usize, ColorScale, bool)>> {
    let paints = view.paints();
    let is_automatic = |layer: usize| paints[layer].is_some_and(|paint| paint.range.is_none());
    let mut values =
        if (0..5).any(|layer| layer != VOLUME && is_automatic(layer)) { caster.values()? } else { Default::default() };
    if is_automatic(VOLUME) {
        values[VOLUME] = sorted(caster.peaks(caster.frame.palettes[VOLUME].channel)?.concat().into_iter());
    }
    let mut scales: Vec<(usize, ColorScale, bool)> = Vec::new();
    for (layer, paint) in paints.iter().enumerate().filter_map(|(layer, paint)| Some((layer, (*paint)?))) {
        let is_alike = |other: usize| paints[other] == Some(paint) && (other == VOLUME) == (layer == VOLUME);
        let values = sorted((0..5).filter(|&other| is_alike(other)).flat_map(|other| values[other].iter().copied()));
        let scale = scales.iter().find(|other| is_alike(other.0)).map(|other| other.1).unwrap_or_else(|| {
            ColorScale::new(
                paint,
                &values,
                (auto_ranges, LAYERS[layer]),
                if layer == VOLUME { Colors::Inferno } else { Colors::Viridis },
            )
        });
        scales.push((layer, scale, paint.range.is_some() || !values.is_empty()));
    }
    Ok(scales)
}

/// The three axes as the camera sees them, and a bar as long as a round number where it looks.
fn draw_axes_and_scale_bar(canvas: &mut Canvas, pose: &CameraPose, size: IVec2) {
    let side = 6 * LINE;
    let ink = canvas.ink;
    let corner = IVec2::new(0, size.y - side);
    let middle = Vec2::splat(side as f32 / 2.0);
    for (axis, name) in DVec3::AXES.into_iter().zip(AXES) {
        let arm = DVec2::new(axis.dot(pose.right), -axis.dot(pose.up)).as_vec2() * 1.7 * LINE as f32;
        canvas.stencil(corner, side, &strokes(IVec2::splat(side), [&[middle, middle + arm][..]], 0.8), |_| ink);
        canvas.text(
            corner + (middle + arm + 11.0 * arm.normalize_or_zero()).as_ivec2() - IVec2::new(0, LINE / 2),
            0.5,
            name,
        );
    }
    let pixel = pose.pixel * pose.distance;
    let length = ticks(0.0, pixel * f64::from(size.x), 12).1;
    let start = IVec2::new(side + LETTER, size.y - 2 * LINE);
    let pixels = (length / pixel).round() as i32;
    for (at, extent) in [
        (IVec2::ZERO, IVec2::new(pixels, 2)),
        (IVec2::new(0, -4), IVec2::new(2, 10)),
        (IVec2::new(pixels - 2, -4), IVec2::new(2, 10)),
    ] {
        canvas.fill(start + at, extent, |_| ink);
    }
    canvas.text(start + IVec2::new(pixels / 2, -LINE - 4), 0.5, &format!("{} m", words::number(length)));
}

fn draw_bars(canvas: &mut Canvas, scales: &[(usize, ColorScale, bool)], size: IVec2) {
    let mut bars: Vec<ColorScale> = Vec::new();
    scales.iter().for_each(|(_, scale, has_bar)| bars.extend((*has_bar && !bars.contains(scale)).then_some(*scale)));
    // The flow may run on behind them.
    let width = LABELS + 9 * LETTER;
    let fade = (6 * LETTER) as f32;
    let veil: Vec<f32> = (0..width * size.y).map(|n| 0.7 * ((n % width) as f32 / fade).min(1.0)).collect();
    canvas.stencil(IVec2::new(size.x - width, 0), width, &veil, |_| ray_caster::SKY[1]);
    let each = ((size.y - LINE) / bars.len().max(1) as i32).min(16 * LINE);
    for (top, scale) in (0..).map(|n| LINE / 2 + n * each).zip(bars) {
        canvas.text(IVec2::new(size.x - LETTER, top), 1.0, &scale.paint.label());
        scale.draw(canvas, IVec2::new(size.x - LABELS - BAR + 2 * LETTER, top + 2 * LINE), (each - 3 * LINE).max(4));
    }
}

pub fn draw(
    renderer: &Renderer,
    image: &Image,
    view: &View,
    snapshot: &Snapshot,
    auto_ranges: &mut AutoRanges,
) -> Result<Canvas> {
    let domain = &renderer.domain;
    let gpu = snapshot.solver.gpu();
    let shown = Bounds::of(image.bounds);
    let size = IVec2::new(image.size as i32, view.height as i32) / 2 * 2;
    let paints = view.paints();
    let figures: Vec<_> = renderer.fitted()?.into_iter().chain(snapshot.solver.figures()?).collect();
    let subject = camera::subject(renderer, &figures, shown).map(|bodies| renderer.symmetry.whole(bodies));
    let figures = renderer.symmetry.with_images(&figures);
    let focus = camera::focus(renderer, subject, shown);
    let room = (size - IVec2::new(2 * LABELS, 3 * LINE)).max(size * 2 / 3);
    let pose = CameraPose::new(renderer, &view.camera, focus, (room.as_dvec2(), size.y as u32), snapshot.time);
    let pixel = pose.pixel * pose.distance;
    let standoff = 1.2 * domain.finest_cell();

    let lines = trace_lines(renderer, view, snapshot, shown, subject)?;
    let radius = (pixel * f64::from(size.y).max(400.0) / 450.0 / domain.cell) as f32;
    let (bvh, trees) = renderer.bvh.borrow_mut().upload(
        renderer,
        gpu,
        if view.shows_bodies { &figures } else { &[] },
        (&lines, radius),
    )?;
    let mut viewed_regions = vec![ViewedRegion { bounds: shown, plane: None }];
    if paints[ISOSURFACE..4].iter().all(Option::is_none) {
        let round_bodies =
            figures.iter().map(|body| body.placed_bounds().grown(DVec3::splat(8.0 * standoff))).reduce(Bounds::union);
        viewed_regions =
            view.cut.iter().map(|cut| ViewedRegion { bounds: shown, plane: Some([cut.normal, cut.through]) }).collect();
        viewed_regions.extend(
            round_bodies
                .filter(|bounds| view.on_bodies.is_some() && bounds.overlaps(&shown))
                .map(|bounds| ViewedRegion { bounds: bounds.intersection(shown), plane: None }),
        );
    }
    let surface = view.isosurface.map(|surface| (surface.field, surface.part));
    let bricks = Bricks::gather(
        snapshot,
        &renderer.symmetry,
        &viewed_regions,
        paints.iter().flatten().map(|paint| (paint.field, paint.part)).chain(surface),
    )?;

    let [forward, right, up] =
        [pose.forward, pose.right * pose.pixel, pose.up * pose.pixel].map(|way| way.as_vec3().to_array());
    let frame = RenderFrame {
        eye: renderer.to_grid(pose.eye),
        width: size.x as u32,
        forward,
        height: size.y as u32,
        right,
        up,
        samples: 2,
        low: renderer.to_grid(shown.min),
        high: renderer.to_grid(shown.max),
        iso_channel: surface.map_or(0, |channel| bricks.channel(channel)),
        normal: view.cut.map_or(DVec3::Z, |cut| cut.normal).as_vec3().into(),
        offset: view.cut.map_or(0.0, |cut| (cut.through - domain.min).dot(cut.normal) / domain.cell) as f32,
        grid: view.cut.map_or(0.0, |cut| slice::grid_spacing(&cut, domain.finest_cell() / pixel)),
        opacity: view.volume.map_or(0.0, |(_, opacity)| opacity * 80.0 * domain.cell / focus.size().length()) as f32,
        radius,
        standoff: (standoff / domain.cell) as f32,
        trees,
        palettes: paints.map(|paint| paint.map_or(Palette::default(), |paint| Palette::new(&paint, &bricks))),
        ..RenderFrame::default()
    };
    let tracer = ray_caster::tracer(3, Some([0, ISOSURFACE, VOLUME].map(|layer| paints[layer].is_some())))?;
    let mut caster = RayCaster::new(
        gpu,
        &tracer,
        &bricks.bindings.with_all(&[("bvh", &bvh), ("ranges", &bricks.ranges(gpu)?)]),
        frame,
        LAYERS.len(),
    )?;
    let mut captions = vec![format!("t = {}", words::significant(snapshot.time, 5))];
    if let Some(surface) = &view.isosurface {
        let value = match surface.value {
            Some(value) => value,
            None => words::significant(iso_value(surface, caster.peaks(frame.iso_channel)?, auto_ranges), 3)
                .parse()
                .unwrap_or(f64::MAX),
        };
        caster.frame.iso_value = value.min(3e38) as f32;
        let mut shown = Paint::of(surface.field, surface.part);
        shown.count_pressure_from(snapshot.solver.pressure_offset());
        captions.extend((value < 3e38).then(|| format!("{} = {}", shown.label(), words::number(value))));
    }
    let scales = scales(view, &caster, auto_ranges)?;
    scales.iter().for_each(|(layer, scale, _)| caster.set_scale(*layer, scale));

    let mut canvas = Canvas { ink: LIGHT_INK, outline: Some(ray_caster::SKY[1]), ..Canvas::new(size) };
    canvas.paste(IVec2::ZERO, size.x, &caster.pixels()?);
    (0..).zip(&captions).for_each(|(line, text)| canvas.text(IVec2::new(LETTER, LINE / 2 + line * LINE), 0.0, text));
    draw_bars(&mut canvas, &scales, size);
    draw_axes_and_scale_bar(&mut canvas, &pose, size);
    Ok(canvas)
}
