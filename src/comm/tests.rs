use super::*;

/// MPI sends so many bytes only when they are being received.
const LARGE: usize = 1 << 20;

/// Passes numbers round a ring. Rank `failing` gives up in round `round`.
fn ring(comm: &Communicator, failing: usize, round: usize) -> Result<()> {
    for now in 0..5 {
        if (comm.rank, now) == (failing, round) {
            return Err(Error::gpu("out of luck").help("try again"));
        }
        let next = (comm.rank + 1) % comm.size;
        let last = (comm.rank + comm.size - 1) % comm.size;
        assert!(comm.exchange(vec![(next, vec![now as u8; LARGE])], &[last])? == [vec![now as u8; LARGE]]);
    }
    assert_eq!(comm.all_reduce_sum(comm.rank as u64)?, 6);
    Ok(())
}

fn run_worker(comm: &Communicator) -> Result<()> {
    let orders = comm.receive(0)?;
    ring(comm, orders[0].into(), orders[1].into())
}

fn assert_failures_reach_the_root(new_communicator: fn() -> Communicator) {
    for (failing, round) in (0..5).flat_map(|failing| (0..5).map(move |round| (failing, round))) {
        let comm = new_communicator();
        comm.send_to_all(&[failing as u8, round as u8]).unwrap();
        let expected = match failing {
            0 => Err("out of luck\nhelp: try again".to_owned()),
            4 => Ok(()),
            _ => Err(format!("part {failing}: out of luck\nhelp: try again")),
        };
        assert_eq!(ring(&comm, failing, round).map_err(|error| error.to_string()), expected);
    }
}

#[test]
fn a_failure_of_any_thread_at_any_time_reaches_the_root_and_ends_all() {
    assert_failures_reach_the_root(|| Communicator::of_threads(4, run_worker));
}

/// It starts itself under `mpirun`.
#[cfg(feature = "mpi")]
#[test]
fn a_failure_of_any_rank_at_any_time_reaches_the_root_and_ends_all() {
    if let Some(launch) = Launch::find().unwrap() {
        if launch.is_root() {
            assert_failures_reach_the_root(|| Launch::comm().unwrap().0);
        } else {
            launch.serve_root(run_worker);
        }
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut command = std::process::Command::new("mpirun");
    command
        .args(include_str!("../../tests/mpirun-flags.txt").split_whitespace())
        .args(["-n", "4"])
        .env("TMPDIR", folder.path());
    let output = command.arg(std::env::current_exe().unwrap()).arg("a_failure_of_any_rank").output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && text.matches("1 passed").count() == 4, "{text}");
}

#[test]
fn a_rank_that_panics_is_an_error_for_the_others() {
    let comm = Communicator::of_threads(2, |_| panic!("on purpose"));
    assert!(comm.receive(1).unwrap_err().to_string().contains("part 1 ended"));
}
