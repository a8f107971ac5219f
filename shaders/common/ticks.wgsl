// A time in whole ticks, so that it never rounds: 64 bits, with the low word first.
alias Ticks = vec2u;

fn add_ticks(a: Ticks, b: Ticks) -> Ticks {
    let sum = a + b;
    return sum + Ticks(0u, u32(sum.x < a.x));
}

fn ticks_between(start: Ticks, end: Ticks) -> Ticks {
    return end - start - Ticks(0u, u32(end.x < start.x));
}

// The length of `steps` steps of `each` ticks.
fn ticks_of(steps: u32, each: u32) -> Ticks {
    let x = vec2u(steps & 0xffffu, steps >> 16u);
    let y = vec2u(each & 0xffffu, each >> 16u);
    let middle = x * y.yx;
    return add_ticks(add_ticks(x * y, Ticks(middle.x << 16u, middle.x >> 16u)), Ticks(middle.y << 16u, middle.y >> 16u));
}

fn rounded_ticks(ticks: Ticks) -> f32 {
    return f32(ticks.y) * 4294967296.0 + f32(ticks.x);
}
