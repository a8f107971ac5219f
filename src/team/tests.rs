use super::*;

/// Passes numbers round a ring. Part `failing` gives up in round `round`.
fn ring(team: &Team, failing: usize, round: usize) -> Result<()> {
    for now in 0..5 {
        if (team.rank, now) == (failing, round) {
            return Err(Error::gpu("out of luck").help("try again"));
        }
        let (next, last) = ((team.rank + 1) % team.size, (team.rank + team.size - 1) % team.size);
        assert_eq!(team.exchange(vec![(next, vec![now as u8])], &[last])?, [[now as u8]]);
    }
    assert_eq!(team.sum(team.rank as u64)?, 6);
    Ok(())
}

fn follow(team: &Team) -> Result<()> {
    let plot = team.receive(0)?;
    ring(team, plot[0].into(), plot[1].into())
}

#[test]
fn a_failure_of_any_part_at_any_time_reaches_the_leader_and_ends_all() {
    for (failing, round) in (0..5).flat_map(|failing| (0..5).map(move |round| (failing, round))) {
        let team = Team::of_threads(4, follow);
        team.send_to_all(&[failing as u8, round as u8]).unwrap();
        let expected = match failing {
            0 => Err("out of luck\nhelp: try again".to_owned()),
            4 => Ok(()),
            _ => Err(format!("part {failing}: out of luck\nhelp: try again")),
        };
        assert_eq!(ring(&team, failing, round).map_err(|error| error.to_string()), expected);
    }
}

#[test]
fn a_part_that_panics_is_an_error_for_the_others() {
    let team = Team::of_threads(2, |_| panic!("on purpose"));
    assert!(team.receive(1).unwrap_err().to_string().contains("part 1 ended"));
}
