// The pressure of a van der Waals fluid whose free energy has a square gradient (Inamuro 2001, eq. 4.6 to 4.8).
fn bulk_pressure(density: f32) -> f32 {
    return density * ({{ multiphase.eos.temperature }} / (1.0 - {{ multiphase.eos.b }} * density) - {{ multiphase.eos.a }} * density);
}

// `slopes` are the gradient and the Laplacian of the density.
fn korteweg(density: f32, slopes: vec4f) -> Tensor {
    let stiffness = {{ multiphase.eos.stiffness }};
    let pressure = bulk_pressure(density) - stiffness * (density * slopes.w + 0.5 * dot(slopes.xyz, slopes.xyz));
    return plus(isotropic(pressure), stiffness, outer(slopes.xyz, slopes.xyz));
}
