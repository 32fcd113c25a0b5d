//! What queues and fences may do, with no knowledge of how the library does it.
//!
//! Queues run side by side, so a program has many right outcomes. The model keeps every world that the
//! calls so far allow, and each observation strikes out those that disagree with it.

use std::collections::{BTreeSet, VecDeque};

pub const QUEUES: usize = 3;

/// A fence, and a value of it.
pub type Point = (usize, u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    Copy,
    Signal(Point),
    /// It leaves its queue when it is satisfied, wherever it stands.
    Wait(Point),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct World {
    /// The value of each fence, until it is dropped.
    fences: Vec<Option<u64>>,
    queues: [VecDeque<Work>; QUEUES],
    copies: [usize; QUEUES],
    /// What each watch looks out for, until it has ended.
    watches: Vec<Option<Point>>,
}

/// All that a program can see.
#[derive(Debug, PartialEq, Eq)]
pub struct View {
    pub fences: Vec<Option<u64>>,
    pub copies: [usize; QUEUES],
    pub ended_watches: Vec<bool>,
}

fn satisfies(signal: Point, wait: Point) -> bool {
    signal.0 == wait.0 && signal.1 >= wait.1
}

impl World {
    pub fn create_fence(&mut self, value: u64) {
        self.fences.push(Some(value));
    }

    pub fn drop_fence(&mut self, fence: usize) {
        self.fences[fence] = None;
    }

    pub fn value(&self, fence: usize) -> Option<u64> {
        self.fences[fence]
    }

    pub fn signal(&mut self, signal: Point) {
        if let Some(value) = &mut self.fences[signal.0] {
            *value = signal.1;
        }
        for queue in &mut self.queues {
            queue.retain(|work| !matches!(work, Work::Wait(wait) if satisfies(signal, *wait)));
        }
        for watch in &mut self.watches {
            watch.take_if(|wait| satisfies(signal, *wait));
        }
    }

    pub fn enqueue(&mut self, queue: usize, work: Work) {
        if !matches!(work, Work::Wait(wait) if self.is_at(wait)) {
            self.queues[queue].push_back(work);
        }
    }

    pub fn watch(&mut self, wait: Point) {
        self.watches.push(Some(wait).filter(|&wait| !self.is_at(wait)));
    }

    pub fn view(&self) -> View {
        let ended_watches = self.watches.iter().map(Option::is_none).collect();
        View { fences: self.fences.clone(), copies: self.copies, ended_watches }
    }

    fn is_at(&self, (fence, value): Point) -> bool {
        self.fences[fence].is_some_and(|now| now >= value)
    }

    /// Whether a signal could come without any wait being given up. The CPU can signal any fence that it has.
    fn can_be_satisfied(&self, wait: Point) -> bool {
        let mut signals = Vec::new();
        let passes = |signals: &[Point], wait: Point| {
            self.fences[wait.0].is_some() || signals.iter().any(|&signal| satisfies(signal, wait))
        };
        loop {
            let reachable = self.queues.iter().flat_map(|queue| {
                queue.iter().take_while(|work| !matches!(work, Work::Wait(wait) if !passes(&signals, *wait)))
            });
            let found: Vec<_> = reachable.filter_map(Work::signal).collect();
            if found.len() == signals.len() {
                return passes(&signals, wait);
            }
            signals = found;
        }
    }

    /// The worlds one event later.
    fn successors(&self) -> Vec<Self> {
        let mut worlds = Vec::new();
        for queue in 0..QUEUES {
            let mut next = self.clone();
            match next.queues[queue].pop_front() {
                Some(Work::Copy) => next.copies[queue] += 1,
                Some(Work::Signal(signal)) => next.signal(signal),
                Some(Work::Wait(wait)) if !self.can_be_satisfied(wait) => {}
                _ => continue,
            }
            worlds.push(next);
        }
        for (index, watch) in self.watches.iter().enumerate() {
            if watch.is_some_and(|wait| !self.can_be_satisfied(wait)) {
                let mut next = self.clone();
                next.watches[index] = None;
                worlds.push(next);
            }
        }
        worlds
    }

    pub fn is_at_rest(&self) -> bool {
        self.successors().is_empty()
    }
}

impl Work {
    fn signal(&self) -> Option<Point> {
        if let Self::Signal(signal) = *self { Some(signal) } else { None }
    }
}

/// These worlds, and all that they can become with no further call.
pub fn futures(worlds: impl IntoIterator<Item = World>) -> BTreeSet<World> {
    let (mut all, mut open) = (BTreeSet::new(), Vec::from_iter(worlds));
    while let Some(world) = open.pop() {
        if !all.contains(&world) {
            open.extend(world.successors());
            all.insert(world);
        }
    }
    all
}
