//! The frames of a stream until the run is over, and why it is.

use super::Audience;
use crate::files::Address;
use crate::pipeline::History;
use crate::video::Info;
use crate::video::stream::{Arrival, Event, Stream};
use std::sync::atomic::{AtomicBool, Ordering};

/// A stream may drop any number of times, and the trajectory names only so many.
const MOST_WARNINGS: usize = 100;

pub(super) struct Frames<'a> {
    pub stream: Stream,
    pub audience: &'a mut dyn Audience,
    pub stop: &'a AtomicBool,
    /// Known from the first frame on.
    pub info: Info,
    pub history: History,
    pub failure: Option<anyhow::Error>,
    warned: Vec<String>,
}

impl<'a> Frames<'a> {
    pub fn new(stream: Stream, address: &Address, audience: &'a mut dyn Audience, stop: &'a AtomicBool) -> Self {
        let history = History { name: address.name(), ..History::default() };
        Self { stream, audience, stop, info: Info::default(), history, failure: None, warned: Vec::new() }
    }

    pub fn next(&mut self) -> Option<Arrival> {
        loop {
            self.history.is_stopped = self.stop.load(Ordering::Relaxed) || self.audience.has_left();
            if self.history.is_stopped {
                return None;
            }
            match self.stream.next() {
                Event::Frame(arrival) => return Some(arrival),
                Event::Opened(info, fingerprint) => (self.info, self.history.fingerprint) = (info, fingerprint),
                Event::Warning(text) => self.warn(text),
                Event::Idle => {}
                Event::End(outcome) => {
                    self.history.is_stopped = self.stop.load(Ordering::Relaxed);
                    outcome.map(|is_whole| self.history.complete = is_whole).unwrap_or_else(|error| self.fail(error));
                    return None;
                }
            }
        }
    }

    pub fn warn(&mut self, text: String) {
        self.audience.warn(&text);
        self.history.warnings.extend((self.history.warnings.len() < MOST_WARNINGS).then_some(text));
    }

    /// For what may go on for the rest of the run.
    pub fn warn_once(&mut self, text: String) {
        if !self.warned.contains(&text) {
            self.audience.warn(&text);
            self.warned.push(text);
        }
    }

    pub fn fail(&mut self, error: anyhow::Error) {
        self.history.warnings.push(format!("{error:#}"));
        self.failure = Some(error);
    }
}
