//! A run's link to whoever is waiting for it.

use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) enum Event<'a> {
    /// A pass over the frames begins; how many there are may be unknown.
    Stage(&'static str, Option<u64>),
    Frame,
    /// What `auto` chose, and why.
    Chose(&'a str),
}

#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    /// Once this is set, the run winds up with what it has.
    pub stop: &'a AtomicBool,
    pub report: &'a (dyn Fn(Event) + Sync),
}

impl Watch<'_> {
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
