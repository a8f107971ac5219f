// A time in whole ticks, so that it never rounds: 64 bits, with the low word first.
alias Ticks = vec2u;

// A step of nominal length has 2 to the power of this many.
const TICK_BITS = {{ tick_bits }}u;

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

// `rounded_ticks` of a difference, which may be negative.
fn signed_ticks(ticks: Ticks) -> f32 {
    if ticks.y < 0x80000000u { return rounded_ticks(ticks); }
    return -rounded_ticks(ticks_between(ticks, Ticks()));
}

// Times 2^bits, and over it, for bits under 32.
fn doubled_ticks(ticks: Ticks, bits: u32) -> Ticks {
    return Ticks(ticks.x << bits, (ticks.y << bits) | ((ticks.x >> 1u) >> (31u - bits)));
}

fn halved_ticks(ticks: Ticks, bits: u32) -> Ticks {
    return Ticks((ticks.x >> bits) | ((ticks.y << 1u) << (31u - bits)), ticks.y >> bits);
}

// The phase of an oscillation, in turns from -1/2 to 1/2. `turn` is what a tick adds, in units of 2^-64 of a turn.
// Whole turns overflow the product, so the phase has all its digits at any time.
fn cycles(time: Ticks, turn: vec2u) -> f32 {
    let product = ticks_of(time.x, turn.x) + Ticks(0u, time.x * turn.y + time.y * turn.x);
    return signed_ticks(product) * 0x1p-64f;
}
