//! The readers take any bytes, and the search finds what a plain one does.

use glam::{BVec2, DVec2};
use proptest::prelude::*;

use super::{PeriodicBox, PointTree, QuadMesh, aerofoil_table, coordinates};
use crate::testing::seeded;

const MESHES: [&[u8]; 5] = [
    include_bytes!("../../../tests/fixtures/gmsh/ring-2.2-binary.msh"),
    include_bytes!("../../../tests/fixtures/gmsh/ring-2.2-linear.msh"),
    include_bytes!("../../../tests/fixtures/gmsh/ring-4.1-binary.msh"),
    include_bytes!("../../../tests/fixtures/gmsh/ring-4.1-linear.msh"),
    include_bytes!("../../../tests/fixtures/gmsh/ring-4.1-mixed.msh"),
];

fn points(most: usize) -> impl Strategy<Value = Vec<DVec2>> {
    prop::collection::vec((0f64..2.0, 0f64..1.0).prop_map(DVec2::from), 1..most)
}

#[test]
fn a_mesh_in_text_may_have_any_line_ends_and_encoding() {
    for bytes in [MESHES[1], MESHES[3]] {
        let text = format!("\u{feff}{}", String::from_utf8_lossy(bytes).replace('\n', "\r\n"));
        for variant in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
            let [plain, other] = [bytes, &variant].map(|bytes| QuadMesh::from_gmsh(bytes, 1.0).unwrap());
            assert!(plain.points == other.points && other.names() == ["inner", "outer wall"]);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_damaged_mesh_is_read_or_refused(
        file in 0..MESHES.len(),
        edits in prop::collection::vec((0f64..1.0, prop_oneof![any::<u8>(), 0x2du8..0x3a]), 0..4),
        length in 0f64..4.0,
    ) {
        let mut bytes = MESHES[file].to_vec();
        // Most fall among the headings and counts at the start.
        for (at, byte) in edits {
                    bytes[(at.powi(3) * MESHES[file].len() as f64) as usize] = byte;
                }
        bytes.truncate((length * bytes.len() as f64) as usize);
        if let Ok(mesh) = QuadMesh::from_gmsh(&bytes, 1.0) {
            prop_assert!(mesh.elements.iter().flatten().all(|&point| mesh.points[point as usize].is_finite()));
            let _ = mesh.edge();
        }
    }

    #[test]
    fn any_text_is_read_as_a_table_or_refused(text in "([-0-9]{0,2}[.,]?[0-9eD]{0,2}[ ,;\t\"#x\r\n]{1,2}){0,40}") {
        prop_assert!(aerofoil_table::table(&text).unwrap_or_default().iter().all(|point| point.is_finite()));
    }

    #[test]
    fn pairs_come_back_from_every_dialect(
        points in points(6),
        (separator, has_comma) in prop::sample::select(vec![(",", false), (", ", false), (";", true), (";", false), ("\t", true), ("\t", false), ("  ", false)]),
        end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
        heading in any::<bool>(),
        quote in prop::sample::select(vec!["", "\""]),
    ) {
        let field = |value: f64| format!("{quote}{value}{quote}").replace('.', if has_comma { "," } else { "." });
        let rows = points.iter().map(|point| [point.x, point.y].map(field).join(separator) + end);
        let text: String = heading.then(|| format!("x{separator}y{end}")).into_iter().chain(rows).collect();
        let read: Vec<DVec2> = coordinates::pairs(&text, false).unwrap().into_iter().map(|row| row.1).collect();
        // No point is lost in silence, whichever line is damaged.
        if points.len() > 1 {
            for point in &points {
                prop_assert!(coordinates::pairs(&text.replacen(&field(point.x), "n/a", 1), false).is_err(), "{}", text);
            }
        }
        prop_assert_eq!(read, points, "{}", text);
    }

    #[test]
    fn the_nearest_points_are_found_across_periodic_faces(points in points(60), wraps in any::<[bool; 2]>(), guess in 1e-3f64..0.3) {
        let torus = PeriodicBox { min: DVec2::ZERO, size: DVec2::new(2.0, 1.0), wraps: BVec2::from(wraps) };
        let mut distances: Vec<f64> = points.iter().map(|&point| torus.step(points[0], point).length()).collect();
        distances.sort_by(f64::total_cmp);
        let found = PointTree::new(torus, points.iter().copied()).nearest(points[0], 4, guess);
        for (n, distance) in distances.into_iter().take(4).enumerate().filter(|other| other.1 < 0.5) {
            prop_assert!((found[n].1.length() - distance).abs() < 1e-12);
        }
    }
}
