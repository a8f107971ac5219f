//! A bound on the host memory that results take between the device and the disk.

use std::borrow::Cow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::gpu;

const VARIABLE: &str = "EDDYLINE_WRITE_MEMORY";
/// The budget is one part in this many of the host's free memory.
const FREE_MEMORY_PARTS: u64 = 4;
/// The free memory that is assumed if the system does not report it.
const ASSUMED_FREE_BYTES: u64 = 1 << 32;
/// The free memory is measured again after this much has been allocated, since other runs may be taking it too.
const MEASURE_EVERY_BYTES: u64 = 1 << 28;
/// Buffers are used again, since a copy into new pages takes several times as long. Smaller ones are not worth that.
const SMALLEST_SPARE_BYTES: usize = 1 << 16;
/// The most that idle buffers keep from other programs: a frame of a hundred million cells.
const MOST_SPARE_BYTES: u64 = 1 << 31;

/// Shared by all the writers of a run.
#[derive(Clone)]
pub struct MemoryBudget(Arc<Shared>);

struct Shared {
    account: Mutex<Account>,
    released: Condvar,
}

#[derive(Default)]
struct Account {
    /// What `reserved` and `spare_bytes` may add up to.
    limit: u64,
    /// The bytes that may be allocated before `limit` is measured again. `None` if it is fixed.
    until_measurement: Option<u64>,
    reserved: u64,
    spares: Vec<Vec<u8>>,
    spare_bytes: u64,
}

/// Bytes that count against the budget until this is dropped.
pub struct Reservation {
    budget: MemoryBudget,
    bytes: u64,
    /// The memory itself, if the budget has supplied it.
    buffer: Vec<u8>,
}

/// A copy of some bytes, within the budget.
pub struct HeldBytes(Reservation);

impl Account {
    /// The smallest spare that holds `bytes`, unless it would be over half empty.
    fn take_spare(&mut self, bytes: usize) -> Option<Vec<u8>> {
        let capacity = |&n: &usize| self.spares[n].capacity();
        let fitting = (0..self.spares.len()).filter(|n| (bytes..=2 * bytes).contains(&capacity(n)));
        let spare = self.spares.swap_remove(fitting.min_by_key(capacity)?);
        self.spare_bytes -= spare.capacity() as u64;
        Some(spare)
    }

    /// Whether `bytes` more may be allocated, once spares have been freed for them.
    /// With nothing reserved any amount may, so that a piece larger than the budget still gets through.
    fn make_room(&mut self, bytes: u64) -> bool {
        if let Some(left) = self.until_measurement {
            self.until_measurement = Some(left.checked_sub(bytes).unwrap_or_else(|| self.measure()));
        }
        while self.reserved + self.spare_bytes + bytes > self.limit
            && let Some(spare) = self.spares.pop()
        {
            self.spare_bytes -= spare.capacity() as u64;
        }
        self.reserved == 0 || self.reserved + bytes <= self.limit
    }

    /// Sets `limit`, and returns the bytes until the next measurement.
    fn measure(&mut self) -> u64 {
        let owned = self.reserved + self.spare_bytes;
        let free = gpu::free_host_memory().map_or(ASSUMED_FREE_BYTES, |free| free + owned);
        self.limit = free / FREE_MEMORY_PARTS;
        MEASURE_EVERY_BYTES
    }
}

impl MemoryBudget {
    pub fn fixed(limit: u64) -> Self {
        Self::of(Account { limit, ..Account::default() })
    }

    /// A share of the host's free memory, unless the environment sets the budget.
    pub fn of_host() -> Result<Self> {
        let Some(setting) = std::env::var_os(VARIABLE).filter(|setting| !setting.is_empty()) else {
            return Ok(Self::of(Account { until_measurement: Some(0), ..Account::default() }));
        };
        match setting.to_string_lossy().trim().parse::<f64>() {
            Ok(bytes @ 0.0..) => Ok(Self::fixed(bytes as u64)),
            _ => Err(Error::input(format!("{VARIABLE} has the bad setting `{}`", setting.display()))
                .help("give a number of bytes, such as 2e9, or leave it unset")),
        }
    }

    fn of(account: Account) -> Self {
        Self(Arc::new(Shared { account: Mutex::new(account), released: Condvar::new() }))
    }

    fn account(&self) -> MutexGuard<'_, Account> {
        self.0.account.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for room for `bytes`. If it `wants_buffer`, a spare may come with it.
    fn wait_for(&self, bytes: usize, wants_buffer: bool) -> Reservation {
        let mut account = self.account();
        let buffer = loop {
            if wants_buffer && let Some(spare) = account.take_spare(bytes) {
                break spare;
            }
            if account.make_room(bytes as u64) {
                break Vec::new();
            }
            account = self.0.released.wait(account).unwrap_or_else(PoisonError::into_inner);
        };
        let bytes = bytes.max(buffer.capacity()) as u64;
        account.reserved += bytes;
        Reservation { budget: self.clone(), bytes, buffer }
    }

    /// Counts memory that the caller has allocated itself. Waits until the writers have made room for it.
    pub fn reserve(&self, bytes: usize) -> Reservation {
        self.wait_for(bytes, false)
    }

    /// Copies `bytes`, once the writers have made room for them.
    pub fn hold(&self, bytes: &[u8]) -> HeldBytes {
        let mut reservation = self.wait_for(bytes.len(), true);
        reservation.buffer.reserve_exact(bytes.len());
        reservation.buffer.extend_from_slice(bytes);
        HeldBytes(reservation)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let mut buffer = std::mem::take(&mut self.buffer);
        let capacity = buffer.capacity() as u64;
        let mut account = self.budget.account();
        account.reserved -= self.bytes;
        if buffer.capacity() >= SMALLEST_SPARE_BYTES && account.spare_bytes + capacity <= MOST_SPARE_BYTES {
            buffer.clear();
            account.spare_bytes += capacity;
            account.spares.push(buffer);
        }
        drop(account);
        self.budget.0.released.notify_all();
    }
}

impl HeldBytes {
    pub fn bytes(&self) -> &[u8] {
        &self.0.buffer
    }

    /// The bytes as numbers. They are copied only if the allocator has not aligned them.
    pub fn values(&self) -> Cow<'_, [f32]> {
        match bytemuck::try_cast_slice(self.bytes()) {
            Ok(values) => Cow::Borrowed(values),
            Err(_) => Cow::Owned(bytemuck::pod_collect_to_vec(self.bytes())),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_fast_producer_stays_within_the_budget_and_a_piece_over_it_passes_alone() {
        const LIMIT: usize = 500_000;
        let budget = MemoryBudget::fixed(LIMIT as u64);
        let sizes = [70_000, 100_000, 8, 2 * LIMIT, 130_000, 200_000].repeat(20);
        let (sender, receiver) = mpsc::channel();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for (n, &size) in sizes.iter().enumerate() {
                    sender.send(budget.hold(&vec![n as u8; size])).unwrap();
                }
            });
            for (n, &size) in sizes.iter().enumerate() {
                let piece = receiver.recv().unwrap();
                assert!(piece.bytes() == vec![n as u8; size]);
                // The producer runs ahead as far as it may.
                std::thread::sleep(std::time::Duration::from_millis(1));
                let account = budget.account();
                let taken = (account.reserved + account.spare_bytes) as usize;
                drop(account);
                assert!(taken <= LIMIT.max(size), "{taken} bytes beside piece {n}");
            }
        });
        assert_eq!(budget.account().reserved, 0);
    }

    #[test]
    fn a_buffer_is_used_again() {
        let budget = MemoryBudget::fixed(1 << 20);
        drop(budget.hold(&[1; 100_000]));
        assert_eq!(budget.account().spare_bytes, 100_000);
        let again = budget.hold(&[2; 90_000]);
        assert_eq!(budget.account().spare_bytes, 0);
        assert!(again.bytes() == [2; 90_000]);
    }
}
