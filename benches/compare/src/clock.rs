//! The three clocks of a round, and the rounds of a race.

use crate::{Result, median};
use cpu_time::{ProcessTime, ThreadTime};
use std::time::{Duration, Instant};

/// In milliseconds.
#[derive(Clone, Copy)]
pub struct Times {
    pub wall: f64,
    /// The CPU time of all threads, the driver's among them.
    pub process: f64,
    /// The CPU time of the calling thread.
    pub thread: f64,
}

impl Times {
    /// Each clock's own.
    fn median(rounds: &[Self]) -> Self {
        let of = |clock: fn(&Self) -> f64| median(rounds.iter().map(clock).collect());
        Self { wall: of(|times| times.wall), process: of(|times| times.process), thread: of(|times| times.thread) }
    }

    pub fn per(self, count: u32) -> Self {
        let count = f64::from(count);
        Self { wall: self.wall / count, process: self.process / count, thread: self.thread / count }
    }
}

pub struct Stopwatch(Instant, ProcessTime, ThreadTime);

impl Stopwatch {
    pub fn start() -> Self {
        Self(Instant::now(), ProcessTime::now(), ThreadTime::now())
    }

    pub fn stop(self) -> Times {
        let ms = |time: Duration| time.as_secs_f64() * 1e3;
        Times { thread: ms(self.2.elapsed()), process: ms(self.1.elapsed()), wall: ms(self.0.elapsed()) }
    }
}

/// The median times of so many contenders. `turn` is given a contender and a round, and the first `warm_up` rounds
/// do not count.
pub fn take_turns(
    contenders: usize,
    warm_up: usize,
    rounds: usize,
    mut turn: impl FnMut(usize, usize) -> Result<Times>,
) -> Result<Vec<Times>> {
    let mut times = vec![Vec::new(); contenders];
    let mut order: Vec<_> = (0..contenders).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..warm_up + rounds {
        // What one leaves in the cache must not always favour the same successor.
        random.shuffle(&mut order);
        for &contender in &order {
            times[contender].push(turn(contender, round)?);
        }
    }
    Ok(times.iter().map(|times| Times::median(&times[warm_up..])).collect())
}
