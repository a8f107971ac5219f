//! Writes the meshes of `cases/`: `cargo run --example gallery_meshes`.

use std::f64::consts::TAU;
use std::io;
use std::path::Path;

use glam::DVec3;

/// The points in a cross-section.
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
fn car_section([x, floor, roof, half_width]: [f64; 4]) -> Vec<DVec3> {
    let squarish = |value: f64| value.signum() * value.abs().powf(0.4);
    let point = |n: usize| {
        let (sin, cos) = (TAU * (n as f64 + 0.5) / AROUND as f64).sin_cos();
        let y = floor + (roof - floor) * (1.0 + squarish(cos)) / 2.0;
        DVec3::new(x, y, squarish(sin) * (half_width - 0.35 * (y - 900.0).max(0.0)))
    };
    (0..AROUND).map(point).collect()
}

/// Along a blade, in millimetres: the radius, the chord and the thickness. The first lies in the hub.
const BLADE: [[f64; 3]; 8] = [
    [8.0, 26.0, 26.0],
    [18.0, 26.0, 16.0],
    [30.0, 34.0, 8.0],
    [45.0, 40.0, 6.0],
    [62.0, 40.0, 5.0],
    [80.0, 34.0, 4.0],
    [93.0, 24.0, 3.0],
    [100.0, 10.0, 2.0],
];
/// The geometric pitch: how far a blade would advance in one turn, in millimetres.
const PITCH: f64 = 180.0;

/// A closed cross-section, from `point(cos, sin)` at evenly spaced angles.
fn around(point: impl Fn(f64, f64) -> DVec3) -> Vec<DVec3> {
    (0..AROUND).map(|n| (TAU * n as f64 / AROUND as f64).sin_cos()).map(|(sin, cos)| point(cos, sin)).collect()
}

/// Two blades along y. A positive spin about x drives the fluid along x.
fn rotor() -> Vec<Vec<DVec3>> {
    let section = |[radius, chord, thickness]: [f64; 3], side: f64| {
        // The round section in the hub has no twist, so that the two blades join without a waist.
        let angle = if thickness < chord { (PITCH / (TAU * radius)).atan() } else { 0.0 };
        let twist = glam::DQuat::from_rotation_y(-side * angle);
        around(|cos, sin| twist * DVec3::new(thickness / 2.0 * sin, side * radius, chord / 2.0 * cos))
    };
    BLADE.iter().rev().map(|&row| section(row, -1.0)).chain(BLADE.map(|row| section(row, 1.0))).collect()
}

/// A shallow dish, 100 mm across and open towards y.
fn dish() -> Vec<Vec<DVec3>> {
    let ring = |radius: f64| around(|cos, sin| DVec3::new(radius * cos, radius * radius / 160.0, radius * sin));
    (0..=8).map(|n| ring(50.0 * f64::from(n) / 8.0)).collect()
}

/// A blade along x, in a stream along z.
struct Blade {
    /// The x of its two ends.
    span: [f64; 2],
    /// The z of its leading edge.
    nose: f64,
    /// Its extent along z.
    chord: f64,
    thickness: f64,
    /// The angles of the parabolic camber line at the leading and the trailing edge, in degrees towards y.
    angles: [f64; 2],
}

const STATOR_BLADE: Blade = Blade { span: [68.0, 98.0], nose: 20.0, chord: 26.0, thickness: 4.0, angles: [10.0, 55.0] };
const VANE: Blade =
    Blade { span: [800.0, 2100.0], nose: 1400.0, chord: 1000.0, thickness: 180.0, angles: [30.0, 30.0] };

fn blade(Blade { span, nose, chord, thickness, angles }: Blade) -> Vec<Vec<DVec3>> {
    let [first, last] = angles.map(|angle| angle.to_radians().tan());
    let camber = |fraction: f64| chord * fraction * (first + (last - first) * fraction / 2.0);
    let section = |x: f64| {
        around(|cos, sin| {
            let fraction = (1.0 - cos) / 2.0;
            let normal = DVec3::new(0.0, 1.0, -(first + (last - first) * fraction)).normalize();
            DVec3::new(x, camber(fraction) - camber(1.0) / 2.0, nose + chord * fraction)
                + thickness / 2.0 * sin * normal
        })
    };
    span.map(section).to_vec()
}

/// The car body of Ahmed, Ramm and Faltin 1984 without its stilts, with a rear slant of this many degrees.
/// The nose is at x = 0, and the underside at z = 50, its height over the ground.
fn ahmed(slant: f64) -> Vec<Vec<DVec3>> {
    let section = |x: f64, inset: f64, roof: f64| {
        let side = 194.5 - inset;
        let floor = 50.0 + inset;
        [(-side, floor), (side, floor), (side, roof), (-side, roof)].map(|(y, z)| DVec3::new(x, y, z)).to_vec()
    };
    // Rounded with a radius of 100 as seen from the side and from above, which leaves mitres at the corners.
    let nose = |n: u32| {
        let (sin, cos) = (TAU / 4.0 * f64::from(n) / 30.0).sin_cos();
        let inset = 100.0 * (1.0 - sin);
        section(100.0 * (1.0 - cos), inset, 338.0 - inset)
    };
    let (sin, cos) = slant.to_radians().sin_cos();
    (0..=30)
        .map(nose)
        .chain([section(1044.0 - 222.0 * cos, 0.0, 338.0), section(1044.0, 0.0, 338.0 - 222.0 * sin)])
        .collect()
}

/// A NACA 0012 wing with a closed trailing edge: 1000 along x from its nose, and 1000 wide about z = 0.
fn naca_0012() -> Vec<Vec<DVec3>> {
    let section = |z: f64| {
        let point = |n: u32| {
            let (sin, cos) = (TAU * f64::from(n) / 400.0).sin_cos();
            let x = (1.0 + cos) / 2.0;
            let polynomial = -0.127125232 * x - 0.357907906 * x * x + 0.291984971 * x.powi(3) - 0.105174606 * x.powi(4);
            let half_thickness = 0.594689181 * (0.298222773 * x.sqrt() + polynomial);
            DVec3::new(1000.0 * x, 1000.0 * half_thickness.max(0.0) * sin.signum(), z)
        };
        (0..400).map(point).collect()
    };
    [-500.0, 500.0].map(section).to_vec()
}

/// The bare hull of the DARPA Suboff (Groves et al. 1989), along x from its bow. Their formulas are in feet.
fn suboff() -> Vec<Vec<DVec3>> {
    const FOOT: f64 = 304.8;
    let radius = |x: f64| {
        let relative = if x < 3.333333 {
            let a = 0.3 * x - 1.0;
            let bow = 1.126395101 * x * a.powi(4) + 0.442874707 * x * x * a.powi(3) + 1.0 - a.powi(4) * (1.2 * x + 1.0);
            bow.powf(1.0 / 2.1)
        } else if x < 10.645833 {
            1.0
        } else if x < 13.979167 {
            let s = (13.979167 - x) / 3.333333;
            let terms = [0.013806, 0.0, 1.175, 0.149075, 7.295681, -13.821425, 6.187863];
            terms.iter().rev().fold(0.0, |sum, term| sum * s + term).sqrt()
        } else {
            0.1175 * (1.0 - (3.2 * x - 44.733333).powi(2)).max(0.0).sqrt()
        };
        relative * 5.0 / 6.0
    };
    let bow = (1..=24).map(|n| 3.333333 * (f64::from(n) / 24.0).powi(2));
    let stern = (0..24).map(|n| 10.645833 + 3.333333 * f64::from(n) / 24.0);
    let cap = (0..6).map(|n| 13.979167 + 0.3125 * (TAU / 4.0 * f64::from(n) / 5.5).sin());
    let ring = |x: f64| around(|cos, sin| FOOT * DVec3::new(x, radius(x) * cos, radius(x) * sin));
    bow.chain(stern).chain(cap).map(ring).collect()
}

/// `rings` with both ends closed.
fn capped(mut rings: Vec<Vec<DVec3>>) -> Vec<Vec<DVec3>> {
    let hub = |ring: &[DVec3]| vec![ring.iter().sum::<DVec3>() / ring.len() as f64; ring.len()];
    rings.insert(0, hub(&rings[0]));
    rings.push(hub(&rings[rings.len() - 1]));
    rings
}

/// The surface through `rings`.
fn loft(rings: &[Vec<DVec3>]) -> Vec<[DVec3; 3]> {
    let mut triangles = Vec::new();
    for pair in rings.windows(2) {
        let count = pair[0].len();
        for n in 0..count {
            let next = (n + 1) % count;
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
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("cases");
    let meshes = [
        ("gallery/car.stl", capped(CAR.map(car_section).to_vec())),
        ("gallery/rotor.stl", capped(rotor())),
        ("gallery/dish.stl", dish()),
        ("gallery/stator-blade.stl", capped(blade(STATOR_BLADE))),
        ("rotational/vane.stl", capped(blade(VANE))),
        ("aerodynamics/ahmed-0.stl", capped(ahmed(0.0))),
        ("aerodynamics/ahmed-25.stl", capped(ahmed(25.0))),
        ("aerodynamics/ahmed-35.stl", capped(ahmed(35.0))),
        ("aerodynamics/naca-0012.stl", capped(naca_0012())),
        ("aerodynamics/suboff.stl", capped(suboff())),
    ];
    for (name, rings) in &meshes {
        std::fs::write(cases.join(name), binary_stl(&loft(rings)))?;
    }
    Ok(())
}
