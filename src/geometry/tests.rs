//! Every search that saves work gives what brute force gives.

use std::f64::consts::TAU;
use std::fmt::Write;

use glam::{DQuat, DVec3, IVec3, UVec3, Vec3};
use proptest::prelude::*;

use super::cut_links::BlockLinks;
use super::links::LinkCutter;
use super::silhouette::Projection;
use super::*;
use crate::case::{MeshFile, MeshShape, Place, Shape};
use crate::testing::seeded;

fn steps(domain: &Domain) -> Vec<IVec3> {
    let axes = domain.axes();
    cells_between(UVec3::ZERO, 2 * axes + 1).map(|offset| offset.as_ivec3() - axes.as_ivec3()).collect()
}

fn cube_of(cells: u32) -> Domain {
    Domain::new(3, DVec3::ZERO, 1.0, UVec3::splat(cells))
}

/// Points that fill the unit cube evenly.
fn scattered(count: u32) -> impl Iterator<Item = DVec3> {
    (1..=count).map(|n| (f64::from(n) * DVec3::new(2f64.sqrt(), 3f64.sqrt(), 5f64.sqrt())).fract())
}

/// A point on a lattice of quarter cells, so that surfaces often pass through cell centres and along links.
fn point() -> impl Strategy<Value = DVec3> {
    [0..60u32, 0..48, 0..40].prop_map(|at| UVec3::from(at).as_dvec3() / 4.0)
}

fn primitive() -> impl Strategy<Value = Shape> {
    (0..3, point(), point(), 1..16u32).prop_map(|(kind, center, other, radius)| {
        let radius = f64::from(radius) / 4.0;
        match kind {
            0 => Shape::Sphere { center, radius },
            1 => Shape::Box { min: center, max: center + other / 3.0 + 0.125 },
            _ => Shape::Cylinder { from: center, to: other + DVec3::X / 8.0, radius },
        }
    })
}

fn shape() -> impl Strategy<Value = Shape> {
    let outside = |shape: Shape| Shape::Outside(Box::new(shape));
    let intersection = move |parts: Vec<Shape>| outside(Shape::Union(parts.into_iter().map(outside).collect()));
    prop_oneof![
        3 => primitive(),
        1 => prop::collection::vec(primitive(), 1..5).prop_map(Shape::Union),
        1 => prop::collection::vec(primitive(), 2).prop_map(intersection),
    ]
}

fn load_all(shapes: &[Shape], domain: &Domain) -> Vec<Solid> {
    shapes.iter().map(|shape| Solid::load(shape, domain).unwrap()).collect()
}

/// Closed prisms round the z axis, each with its radius and half its length, and `sides` faces of two slivers.
/// One with a negative radius is wound inside out.
fn prisms(sizes: &[(f64, f64)], sides: u32, rotation: DQuat, center: DVec3) -> Solid {
    let mut text = String::new();
    for (first, &(radius, half_length)) in (1..).step_by(2 * sides as usize + 2).zip(sizes) {
        for side in 0..sides {
            let (sin, cos) = (TAU * f64::from(side) / f64::from(sides)).sin_cos();
            for z in [-half_length, half_length] {
                writeln!(text, "v {} {} {z}", radius * cos, radius.abs() * sin).unwrap();
            }
        }
        writeln!(text, "v 0 0 {}\nv 0 0 {half_length}", -half_length).unwrap();
        for side in 0..sides {
            let [a, b, middle] = [side, (side + 1) % sides, sides].map(|n| first + 2 * n);
            for [p, q, r] in [[a, b, b + 1], [a, b + 1, a + 1], [middle, b, a], [middle + 1, a + 1, b + 1]] {
                writeln!(text, "f {p} {q} {r}").unwrap();
            }
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("prisms.obj");
    std::fs::write(&path, text).unwrap();
    let file = MeshFile::Disk(path);
    let name = "prisms.obj".into();
    let shape = MeshShape { name, file, scale: Some(1.0), rotation, translation: center, place: Place::nowhere() };
    Solid::load(&Shape::Mesh(shape), &cube_of(16)).unwrap()
}

/// Casts every link of every fluid cell, each with a search of its own, and compares the links of both kinds of grid.
fn assert_links_are_those_of_brute_force(solids: &[Solid], domain: &Domain, faces: [SideTopology; 6]) -> usize {
    let topology = Topology { cells: domain.cells, faces };
    let steps = steps(domain);
    let geometry = Geometry::new(solids, domain, &topology, &steps);
    let mut blocks = BlockGeometry::new(*domain, faces);
    blocks.cut(cells_between(UVec3::ZERO, (domain.cells + (BLOCK - 1)) / BLOCK), solids, &steps);

    let cutter = LinkCutter::new(domain, solids, &topology, &steps);
    let tree = SolidTree::new(solids);
    let nowhere = LocalSurface::new(&tree);
    let mut count = 0;
    for cell in cells_between(UVec3::ZERO, domain.cells) {
        let cut = |(direction, &step): (usize, &IVec3)| {
            if step == IVec3::ZERO || geometry.solid.get(cell) {
                return None;
            }
            let ends_in_solid = topology.for_walls().follow(cell, step).is_some_and(|end| geometry.solid.get(end.cell));
            cutter.cut_from_both_ends(&nowhere, cell, direction, ends_in_solid)
        };
        let expected: Vec<CutLink> = steps.iter().enumerate().filter_map(cut).collect();
        assert_eq!(geometry.links.links_of(cell).iter().collect::<Vec<_>>(), expected);
        assert_eq!(blocks.links_of(cell).iter().collect::<Vec<_>>(), expected);
        count += expected.len();
    }
    assert_eq!(geometry.voxel_stats.iter().map(|stats| stats.cut_links).sum::<u64>(), count as u64);
    count
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_cut_links_are_those_of_casting_every_link(
        shapes in prop::collection::vec(shape(), 1..5),
        cells in [1..18u32, 1..11, 1..10],
        sides in [0..4usize, 0..4, 0..4],
    ) {
        let domain = Domain::new(3, DVec3::ZERO, 1.0, cells.into());
        let kinds = [SideTopology::Periodic, SideTopology::Mirror, SideTopology::Open, SideTopology::Closed];
        let faces = std::array::from_fn(|side| kinds[sides[side / 2]]);
        assert_links_are_those_of_brute_force(&load_all(&shapes, &domain), &domain, faces);
    }

    #[test]
    fn a_tree_of_solids_answers_as_a_scan_of_them_does(shapes in prop::collection::vec(shape(), 1..20)) {
        let solids = load_all(&shapes, &cube_of(16));
        let tree = SolidTree::new(&solids[..]);
        for (at, reach) in scattered(300).zip(scattered(301).skip(1)) {
            let segment = Segment { from: 15.0 * at, step: 6.0 * (reach - 0.5) };
            let bounds = segment.bounds();
            prop_assert_eq!(tree.contains(segment.from), solids.iter().any(|solid| solid.contains(segment.from)));
            prop_assert_eq!(Some(tree.cover(&bounds)), solids.iter().map(|solid| solid.cover(&bounds)).max());
            let hits = solids.iter().filter_map(|solid| solid.first_hit(&segment, Slack::NONE));
            let first = hits.min_by(|a, b| a.t.total_cmp(&b.t)).map(|hit| (hit.t, hit.normal));
            prop_assert_eq!(tree.first_hit(&segment, Slack::NONE).map(|hit| (hit.t, hit.normal)), first);
        }
    }

    #[test]
    fn beams_count_the_shaded_rays_of_a_convex_body(shape in primitive(), towards in point(), is_flat: bool) {
        let domain = Domain::new(3 - usize::from(is_flat), DVec3::ZERO, 1.0, UVec3::splat(16));
        let solid = Solid::load(&shape, &domain).unwrap();
        // The bounds cut a part of the body off, as a face of the domain does.
        let mut bounds = solid.bounds();
        bounds.max -= bounds.size() / 5.0;
        for direction in [DVec3::X, ((towards + 0.1) * domain.axes().as_dvec3()).normalize()] {
            let projection = Projection::new(&solid, bounds, direction, &domain);
            let all = projection.rays.root();
            let shaded = projection.rays.items(all).iter().filter(|&&place| projection.is_shaded(place)).count();
            prop_assert_eq!(projection.count_by_beams(all, &mut |place| projection.is_shaded(place)), shaded);
        }
    }
}

#[test]
fn the_cut_links_of_a_mesh_are_those_of_casting_every_link() {
    // The first has few triangles near a cell, and the second more than a local surface lists.
    for sides in [5, 150] {
        let tilted = prisms(&[(3.3, 5.0)], sides, DQuat::from_rotation_x(0.7), DVec3::new(9.0, 6.0, 5.0));
        let sheet = prisms(&[(3.0, 0.1)], sides, DQuat::IDENTITY, DVec3::new(3.5, 3.5, 3.0));
        let domain = Domain::new(3, DVec3::ZERO, 1.0, UVec3::new(14, 11, 9));
        assert!(assert_links_are_those_of_brute_force(&[tilted, sheet], &domain, [SideTopology::Periodic; 6]) > 2000);
    }
}

#[test]
fn a_query_among_thousands_of_bodies_meets_only_those_near_it() {
    let center = |place: UVec3| 4.0 * place.as_dvec3();
    let places = || cells_between(UVec3::ZERO, UVec3::splat(16));
    let tree =
        SolidTree::new(places().map(|place| Solid::Sphere { center: center(place), radius: 1.0 }).collect::<Vec<_>>());
    for (number, place) in places().enumerate() {
        assert_eq!(tree.near(&Bounds::of([center(place)]).grown(DVec3::splat(2.0))), [number]);
    }
    let diagonal = Segment { from: DVec3::ZERO, step: DVec3::splat(60.0) };
    assert_eq!(tree.along(&diagonal).len(), 16);
}

#[test]
fn the_frontal_area_of_a_sphere_takes_few_of_its_rays() {
    let solid = Solid::Sphere { center: DVec3::splat(8.0), radius: 2.0 };
    let domain = cube_of(16);
    let projection = Projection::new(&solid, solid.bounds(), DVec3::X, &domain);
    let all = projection.rays.root();
    let mut casts = 0;
    let shaded = projection.count_by_beams(all, &mut |place| {
        casts += 1;
        projection.is_shaded(place)
    });
    assert!((shaded as f64 / all.count as f64 - TAU / 8.0).abs() < 1e-3);
    assert!(casts < all.count / 20, "{casts}");
}

#[test]
fn one_ray_finds_the_winding_number_of_a_closed_mesh_of_slivers() {
    // A prism with a cavity, and a thinner one that runs through both.
    let sizes = [(4.0, 4.0), (-2.0, 2.0), (1.0, 6.0)];
    for rotation in [DQuat::IDENTITY, DQuat::from_rotation_y(0.4)] {
        let Solid::Mesh(mesh) = prisms(&sizes, 100, rotation, DVec3::splat(8.0)) else { unreachable!() };
        let mut found = [0; 3];
        for point in scattered(1000).map(|at| 3.0 + 10.0 * at) {
            let winding = mesh.winding_by_ray(point).expect("no solid angle is needed");
            assert_eq!(winding, mesh.tree.winding(point).round());
            found[winding as usize] += 1;
        }
        assert!(found.iter().all(|&count| count > 5), "{found:?}");
        // These lie on edges, corners and faces, or have rays through them.
        for point in cells_between(UVec3::splat(3), UVec3::splat(14)).map(|at| at.as_dvec3()) {
            assert_eq!(mesh.contains(point), mesh.tree.winding(point) > 0.5, "{point}");
        }
    }
}

#[test]
fn packed_links_come_back_with_every_bit() {
    let link = |(n, at): (u32, DVec3)| CutLink {
        cell: UVec3::new(n / 26 % 8, n / 26 / 8 % 8, n / 26 / 64),
        direction: (n % 26 + 1) as u8,
        thin: n % 3 == 0,
        body: n % 5,
        fraction: if n % 7 == 0 { 0.5 } else { at.x as f32 },
        normal: Vec3::new(1.0, if n % 2 == 0 { 0.0 } else { -0.0 }, 0.0),
    };
    let links: Vec<CutLink> = (0..).zip(scattered(512 * 26)).map(link).collect();
    let block = BlockLinks::new(&links);
    let unpacked: Vec<CutLink> = block.cells(UVec3::ZERO, !Bits::NONE).flat_map(CellLinks::iter).collect();
    assert_eq!(format!("{unpacked:?}"), format!("{links:?}"));
    for of_cell in block.cells(UVec3::ZERO, !Bits::NONE) {
        assert_eq!(of_cell.get(0), None);
        assert!(of_cell.iter().all(|link| of_cell.get(link.direction.into()) == Some(link)));
    }
}

#[test]
fn the_links_of_walls_along_cell_faces_take_a_few_bytes_each() {
    let domain = cube_of(32);
    let grain = |at: DVec3| Shape::Box { min: (28.0 * at).floor(), max: (28.0 * at).floor() + 4.0 };
    let solids = load_all(&[Shape::Union(scattered(200).map(grain).collect())], &domain);
    let topology = Topology { cells: domain.cells, faces: [SideTopology::Periodic; 6] };
    let geometry = Geometry::new(&solids, &domain, &topology, &steps(&domain));
    let bytes: usize = geometry.links.keys().map(|key| geometry.links.block(key).bytes()).sum();
    let links = geometry.voxel_stats[0].cut_links as usize;
    assert!(links > 50_000 && bytes < 4 * links, "{bytes} bytes for {links} links");
}
