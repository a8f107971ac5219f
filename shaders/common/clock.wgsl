// The time of a solver that chooses its own steps. It counts whole ticks, low word first.
struct Clock {
    ticks: vec2u,
    last_ticks: u32,
    next_ticks: u32,
    // What the next step would be, were it not for the end.
    allowed_ticks: u32,
    // The time, the step before it and the step after it, in nominal steps.
    time: f32,
    last: f32,
    next: f32,
    // A step ends just here.
    end: vec2u,
    spare: vec2u,
}

const TICKS = {{ clock.ticks }}.0;

// The clock after its next step. The one that follows is at most `longest`.
fn advanced(old: Clock, longest: f32) -> Clock {
    var clock = old;
    clock.ticks.x += old.next_ticks;
    clock.ticks.y += u32(clock.ticks.x < old.ticks.x);
    clock.last_ticks = old.next_ticks;
    let grown = old.allowed_ticks + old.allowed_ticks / {{ clock.growth }}u;
    clock.allowed_ticks = clamp(u32(min(longest * TICKS, 2e9)), 1u, grown);

    // The last two steps share what is left, so that neither is tiny.
    let left = clock.end - clock.ticks - vec2u(0u, u32(clock.end.x < clock.ticks.x));
    clock.next_ticks = clock.allowed_ticks;
    if left.y == 0u && left.x > 0u && left.x / 2u < clock.allowed_ticks {
        clock.next_ticks = select(left.x / 2u, left.x, left.x <= clock.allowed_ticks);
    }
    clock.time = (f32(clock.ticks.y) * 4294967296.0 + f32(clock.ticks.x)) / TICKS;
    clock.last = f32(clock.last_ticks) / TICKS;
    clock.next = f32(clock.next_ticks) / TICKS;
    return clock;
}
