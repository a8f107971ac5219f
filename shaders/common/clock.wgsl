// The time of a solver that chooses the length of every step.
{% include "common/ticks.wgsl" %}

{{ host_struct("Clock") }}

const TICKS = {{ clock.ticks }}.0;

// The clock after its next step. The one that follows is at most `longest`.
fn advanced(old: Clock, longest: f32) -> Clock {
    var clock = old;
    clock.ticks = add_ticks(old.ticks, Ticks(old.next_ticks, 0u));
    clock.last_ticks = old.next_ticks;
    let grown = old.allowed_ticks + old.allowed_ticks / {{ clock.growth }}u;
    clock.allowed_ticks = clamp(u32(min(longest * TICKS, 2e9)), 1u, grown);

    // The last two steps share what is left, so that neither is tiny.
    let left = ticks_between(clock.ticks, clock.end);
    clock.next_ticks = clock.allowed_ticks;
    if left.y == 0u && left.x > 0u && left.x / 2u < clock.allowed_ticks {
        clock.next_ticks = select(left.x / 2u, left.x, left.x <= clock.allowed_ticks);
    }
    clock.time = rounded_ticks(clock.ticks) / TICKS;
    clock.last = f32(clock.last_ticks) / TICKS;
    clock.next = f32(clock.next_ticks) / TICKS;
    return clock;
}
