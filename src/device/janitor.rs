//! A thread that frees finished work and idle staging when the caller has gone quiet. It never submits.

use super::Core;
use super::exit::{unless_exiting, watch_for_exit};
use crate::staging::IDLE_TIME;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

const INTERVAL: Duration = Duration::from_millis(250);

/// Stops the thread when it is dropped.
pub(crate) struct Janitor(Option<(Sender<()>, JoinHandle<()>)>);

impl Janitor {
    pub fn start(core: Arc<Core>) -> Self {
        watch_for_exit();
        let (stop, stopped) = mpsc::channel();
        let thread = Builder::new().name("subres janitor".to_owned()).spawn(move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Some(Err(error)) = unless_exiting(|| core.tidy(IDLE_TIME)) {
                    log::debug!("could not free idle memory: {error}");
                }
            }
        });
        let thread = thread.inspect_err(|error| log::warn!("idle memory will be freed only by `trim`: {error}"));
        Self(thread.ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}
