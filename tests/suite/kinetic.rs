//! The lattice kinetic scheme.

use crate::support::*;

#[test]
fn a_shear_wave_fades_by_the_factor_of_the_scheme() {
    assert_passes("thermal/kinetic-shear-wave", &[]);
}

#[test]
fn vortices_have_taylor_and_greens_pressure() {
    let flow = r#"fluid: (density: 1, viscosity: 0.1), numerics: (method: LatticeKinetic),
        initial: (velocity: ["sin(x)*cos(y)", "-cos(x)*sin(y)"], pressure: "(cos(2*x) + cos(2*y))/4")"#;
    let rest = r#"run: (until: 1), exact: {"pressure": "(cos(2*x) + cos(2*y))/4*exp(-0.4*t)"}"#;
    let summary = finish(&case_text(r#"min: [0, 0], max: ["2*pi", "2*pi"], cell: "2*pi/32""#, flow, rest));
    assert!(summary.quantity("error.pressure.mean").unwrap() < 0.1, "{summary:?}");
}

#[test]
fn a_channel_between_open_faces_has_the_parabola_and_carries_a_scalar() {
    let flow = r#"fluid: (density: 1, viscosity: 0.2), numerics: (method: LatticeKinetic),
        boundaries: {XMin: Inlet(velocity: ["y*(2 - y)", 0]), XMax: Outlet, YMin: Wall, YMax: Slip},
        scalars: {"dye": (diffusivity: 0.3, boundaries: {XMin: Value(2)})}"#;
    let rest =
        r#"run: (until: 20), output: (probes: {"p": [0.5, 0.5]}), exact: {"velocity": ["y*(2 - y)", 0], "dye": 2}"#;
    let summary = finish(&case_text("min: [0, 0], max: [1.5, 1], cell: 0.0625", flow, rest));
    let read = |name: &str| summary.quantity(name).unwrap();
    assert!(
        read("error.velocity") < 0.01 && read("error.dye") < 0.01,
        "{} {}",
        read("error.velocity"),
        read("error.dye")
    );
    assert_near(read("p.pressure"), 0.4, 0.03);
    assert_near(read("XMax.flow_rate"), 2.0 / 3.0, 0.01);
}

#[test]
fn long_a_3d_vortex_decays_with_its_viscosity() {
    let flow = r#"fluid: (density: 1, viscosity: 0.5), numerics: (method: LatticeKinetic),
        initial: (velocity: ["sin(z) + cos(y)", "sin(x) + cos(z)", "sin(y) + cos(x)"])"#;
    let rest = r#"run: (until: 1), exact: {"velocity": ["(sin(z) + cos(y))*exp(-t/2)", "(sin(x) + cos(z))*exp(-t/2)", "(sin(y) + cos(x))*exp(-t/2)"]}"#;
    let summary = finish(&case_text(r#"min: [0, 0, 0], max: ["2*pi", "2*pi", "2*pi"], cell: "2*pi/32""#, flow, rest));
    assert!(summary.quantity("error.velocity").unwrap() < 0.03, "{summary:?}");
}
