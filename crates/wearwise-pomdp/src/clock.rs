use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use wearwise_core::{Bounds, Stop, Watch};

/// How often work within an iteration asks the observer whether to go on.
const INTERVAL: Duration = Duration::from_millis(50);

/// Lets long iterations, and their threads, notice a limit.
pub(crate) struct Clock<'a> {
    pub(crate) watch: &'a Watch,
    last: Mutex<(Instant, usize, Option<Bounds>)>,
    stop: OnceLock<Stop>,
}

impl<'a> Clock<'a> {
    pub(crate) fn new(watch: &'a Watch) -> Self {
        Self { watch, last: Mutex::new((Instant::now(), 0, None)), stop: OnceLock::new() }
    }

    /// Reports a finished iteration. Returns the limit that has been reached, if any.
    pub(crate) fn report(&self, done: usize, bounds: Option<Bounds>) -> Option<Stop> {
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) = (Instant::now(), done, bounds);
        if let Some(stop) = self.watch.check(done, None, bounds) {
            self.stop.get_or_init(|| stop);
        }
        self.stop.get().copied()
    }

    pub(crate) fn has_run_out(&self) -> bool {
        if self.stop.get().is_some() || self.watch.is_out_of_time() {
            return true;
        }
        let last = self.last.try_lock().map(|last| *last).ok();
        last.is_some_and(|(at, done, bounds)| {
            at.elapsed() > INTERVAL && self.report(done, bounds).is_some()
        })
    }
}
