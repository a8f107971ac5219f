//! `eddyline adapters`

use super::Outcome;
use crate::error::Result;
use crate::gpu::{Adapter, Limits};
use crate::words;

pub fn execute() -> Result<Outcome> {
    for (index, adapter) in Adapter::all()?.iter().enumerate() {
        let Limits { binding_bytes, bindings, workgroups, memory, f16, .. } = adapter.limits;
        say!("{index}: {} ({})", adapter.name, adapter.details);
        say!("   storage bindings: {bindings} per kernel, of up to {} each", words::bytes(binding_bytes as f64));
        say!("   workgroups per dimension: {workgroups}");
        say!("   free memory: {}", memory.map_or("not reported".into(), |bytes| words::bytes(bytes as f64)));
        say!("   f16 storage: {}", if f16 { "yes" } else { "no" });
    }
    Ok(Outcome::Done)
}
