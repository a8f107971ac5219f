//! Writes the meshes of `cases/gallery`: `cargo run --example gallery_meshes`.

use std::f64::consts::TAU;
use std::io;
use std::path::Path;

use glam::DVec3;

const AROUND: usize = 40;

/// Cross-sections of a small hatchback, in millimetres: x, floor, roof, half the width.
const CAR: [[f64; 4]; 13] = [
    [0.0, 380.0, 560.0, 520.0],
    [60.0, 280.0, 660.0, 690.0],
    [220.0, 220.0, 760.0, 810.0],
    [550.0, 200.0, 860.0, 870.0],
    [1050.0, 200.0, 950.0, 890.0],
    [1400.0, 200.0, 1200.0, 890.0],
    [1750.0, 200.0, 1400.0, 890.0],
    [2100.0, 200.0, 1470.0, 890.0],
    [2700.0, 200.0, 1460.0, 890.0],
    [3300.0, 210.0, 1390.0, 870.0],
    [3600.0, 250.0, 1320.0, 850.0],
    [3900.0, 320.0, 980.0, 810.0],
    [4000.0, 360.0, 900.0, 770.0],
];

/// A rounded rectangle that narrows above the waist, with y up.
fn ring([x, floor, roof, half_width]: [f64; 4]) -> Vec<DVec3> {
    let squarish = |value: f64| value.signum() * value.abs().powf(0.4);
    let point = |n: usize| {
        let (sin, cos) = (TAU * (n as f64 + 0.5) / AROUND as f64).sin_cos();
        let y = floor + (roof - floor) * (1.0 + squarish(cos)) / 2.0;
        DVec3::new(x, y, squarish(sin) * (half_width - 0.35 * (y - 900.0).max(0.0)))
    };
    (0..AROUND).map(point).collect()
}

/// The closed surface through `rings`.
fn loft(mut rings: Vec<Vec<DVec3>>) -> Vec<[DVec3; 3]> {
    let hub = |ring: &[DVec3]| vec![ring.iter().sum::<DVec3>() / AROUND as f64; AROUND];
    rings.insert(0, hub(&rings[0]));
    rings.push(hub(&rings[rings.len() - 1]));
    let mut triangles = Vec::new();
    for pair in rings.windows(2) {
        for (n, next) in (0..AROUND).map(|n| (n, (n + 1) % AROUND)) {
            triangles.extend([[pair[0][n], pair[0][next], pair[1][next]], [pair[0][n], pair[1][next], pair[1][n]]]);
        }
    }
    triangles.retain(|[a, b, c]| a != b && b != c);
    triangles
}

fn binary_stl(triangles: &[[DVec3; 3]]) -> Vec<u8> {
    let mut bytes = format!("{:80}", "eddyline gallery, millimetres").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for &[a, b, c] in triangles {
        let numbers = [(b - a).cross(c - a).normalize(), a, b, c].into_iter().flat_map(|v| v.as_vec3().to_array());
        bytes.extend(numbers.flat_map(f32::to_le_bytes).chain([0, 0]));
    }
    bytes
}

fn main() -> io::Result<()> {
    let gallery = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases/gallery");
    std::fs::write(gallery.join("car.stl"), binary_stl(&loft(CAR.map(ring).to_vec())))
}
