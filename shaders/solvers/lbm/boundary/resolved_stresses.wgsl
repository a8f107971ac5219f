// The stresses on a wall that the grid resolves. A module that claims walls has a file with the same last three functions.

// The viscous shear on a plane with this normal, and the pressure as a change of density.
fn stresses_at(site: Site, normal: vec3f) -> vec4f {
    let f = incoming(site);
    let m = moments(f, site);
    let t = stress(f, m);
    let tau_viscous = tau_minus_half(t, m);
    return vec4f(-tau_viscous / (0.5 + tau_viscous) * along_wall(times(t, normal), normal), m.delta_rho);
}

// The shear and the pressure on the wall, by the line through the cell and its outer one.
fn wall_stresses(n: u32) -> vec4f {
    let own = stresses_at(site_at(cells[n].index), as_vector(cells[n].normal));
    let outer = vec4f(as_vector(cells[n].shear), cells[n].outer_delta_rho);
    return own + cells[n].extrapolation * (own - outer);
}

// The velocity with which fluid slips past the wall, and the cell's density less 1.
fn state_at_wall(n: u32) -> vec4f {
    return vec4f(vec3f(), stresses_at(site_at(cells[n].index), vec3f()).w);
}

// The force that gives the torque and the power, and where it acts from the cell's centre. It is the one `exchanged`
// over the links: each link's force lies along the link, so its arm may be taken from the cell instead of the wall.
fn turning_load(n: u32, exchanged: vec3f, from_stresses: vec3f) -> mat2x3f {
    return mat2x3f(exchanged, vec3f());
}
