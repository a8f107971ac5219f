//! Joins the parts of a long list on all threads.

use bytemuck::Zeroable;
use rayon::prelude::*;

/// The `parts` in one list, in order. Rayon's own `collect` joins parts of unknown length on one thread, which then
/// takes a page fault for every 4 kB of the list.
pub fn par_concat<T: Copy + Send + Zeroable>(parts: impl ParallelIterator<Item = Vec<T>>) -> Vec<T> {
    let parts: Vec<Vec<T>> = parts.collect();
    let mut all = bytemuck::zeroed_vec(parts.iter().map(Vec::len).sum());
    let mut rest = &mut all[..];
    let mut places = Vec::with_capacity(parts.len());
    for part in &parts {
        let (place, later) = rest.split_at_mut(part.len());
        places.push(place);
        rest = later;
    }
    places.into_par_iter().zip(parts).for_each(|(place, part)| place.copy_from_slice(&part));
    all
}
