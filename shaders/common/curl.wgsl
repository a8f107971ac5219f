// Column n of `g` is the derivative of a vector along axis n.
fn curl(g: mat3x3f) -> vec3f {
    return vec3f(g[1].z - g[2].y, g[2].x - g[0].z, g[0].y - g[1].x);
}
