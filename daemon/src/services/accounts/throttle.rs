//! Slows down the guessing of passwords.

use std::collections::HashMap;
use std::net::IpAddr;

use jiff::{SignedDuration, Timestamp};

use crate::model::shifted;

/// Failures are counted by address as well as by name, so that a stranger cannot lock a colleague out.
const FREE_TRIES_AT_A_NAME: u32 = 5;
const FREE_TRIES_FROM_AN_ADDRESS: u32 = 30;
const FIRST_WAIT: SignedDuration = SignedDuration::from_secs(30);
const LONGEST_WAIT: SignedDuration = SignedDuration::from_mins(15);
const FORGOTTEN_AFTER: SignedDuration = SignedDuration::from_hours(1);

/// The number of failures and the time of the last, by address and name; no name stands for all of them.
#[derive(Default)]
pub(super) struct Throttle(HashMap<(IpAddr, Option<String>), (u32, Timestamp)>);

impl Throttle {
    /// How long the next try must still wait.
    pub fn wait(&self, address: IpAddr, name: &str, now: Timestamp) -> Option<SignedDuration> {
        let limits = [(Some(name.to_owned()), FREE_TRIES_AT_A_NAME), (None, FREE_TRIES_FROM_AN_ADDRESS)];
        let waits = limits.into_iter().filter_map(|(name, free)| {
            let &(failures, last) = self.0.get(&(address, name))?;
            let wait = FIRST_WAIT.saturating_mul(2i32.saturating_pow(failures.checked_sub(free)?)).min(LONGEST_WAIT);
            Some(shifted(last, wait).duration_since(now).min(wait))
        });
        waits.max().filter(SignedDuration::is_positive)
    }

    pub fn failed(&mut self, address: IpAddr, name: &str, now: Timestamp) {
        self.0.retain(|_, (_, last)| now.duration_since(*last) < FORGOTTEN_AFTER);
        for name in [Some(name.to_owned()), None] {
            let (failures, last) = self.0.entry((address, name)).or_insert((0, now));
            (*failures, *last) = (failures.saturating_add(1), now);
        }
    }

    pub fn succeeded(&mut self, address: IpAddr, name: &str) {
        self.0.remove(&(address, Some(name.to_owned())));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_and_spares_other_addresses() {
        let (guesser, colleague) = ([127, 0, 0, 2].into(), [127, 0, 0, 3].into());
        let (mut throttle, now) = (Throttle::default(), Timestamp::UNIX_EPOCH);
        let mut waits = Vec::new();
        for _ in 0..11 {
            throttle.failed(guesser, "manager", now);
            waits.push(throttle.wait(guesser, "manager", now).map_or(0, |wait| wait.as_secs()));
        }
        assert_eq!(waits, [0, 0, 0, 0, 30, 60, 120, 240, 480, 900, 900]);
        assert_eq!(throttle.wait(colleague, "manager", now), None);
        assert_eq!(throttle.wait(guesser, "manager", now + LONGEST_WAIT), None);
        (0..19).for_each(|number| throttle.failed(guesser, &number.to_string(), now));
        assert!(throttle.wait(guesser, "technician", now).is_some());
    }
}
