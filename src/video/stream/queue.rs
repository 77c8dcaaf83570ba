//! The frames between the thread that decodes them and the one that tracks them. This is where frames are dropped.

use crate::video::{Frame, Info};
use anyhow::Result;
use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Networks deliver frames in bursts, so one may wait this long before the tracker counts as behind.
const MOST_LAG: Duration = Duration::from_millis(250);
const MOST_FRAMES: u64 = 32;
const MOST_BYTES: u64 = 40 << 20;

pub(crate) struct Arrival {
    pub frame: Frame,
    /// From when it is late. A recording's frames never are, and those of a pipe that runs ahead only later.
    pub due: Option<Instant>,
}

pub(crate) enum Event {
    /// It comes before the first frame. A file has a fingerprint.
    Opened(Info, Option<String>),
    Frame(Arrival),
    Warning(String),
    /// Nothing came in the time allowed.
    Idle,
    /// With whether the source was read whole.
    End(Result<bool>),
}

#[derive(Default)]
struct State {
    frames: VecDeque<Arrival>,
    notices: VecDeque<Event>,
    end: Option<Result<bool>>,
    /// Until it next has to wait, the tracker gets only the newest frame.
    is_behind: bool,
    is_closed: bool,
    dropped: u64,
}

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(&self, state: MutexGuard<'a, State>, most: Duration) -> MutexGuard<'a, State> {
        self.changed.wait_timeout(state, most).unwrap_or_else(PoisonError::into_inner).0
    }

    /// With no room, it waits until the new frame is due, and then drops the oldest. False once nobody takes frames.
    pub fn push(&self, arrival: Arrival, info: &Info) -> bool {
        let (mut state, room) = (self.lock(), (MOST_BYTES / info.frame_bytes()).clamp(1, MOST_FRAMES) as usize);
        while state.frames.len() >= room && !state.is_closed {
            match arrival.due.map_or(MOST_LAG, |due| due.saturating_duration_since(Instant::now())) {
                Duration::ZERO if state.frames[0].due.is_none() => state = self.wait(state, MOST_LAG),
                Duration::ZERO => {
                    state.frames.pop_front();
                    (state.dropped, state.is_behind) = (state.dropped + 1, true);
                }
                time_left => state = self.wait(state, time_left),
            }
        }
        state.frames.push_back(arrival);
        self.changed.notify_all();
        !state.is_closed
    }

    pub fn notify(&self, event: Event) {
        match event {
            Event::End(outcome) => drop(self.lock().end.get_or_insert(outcome)),
            event => self.lock().notices.push_back(event),
        }
        self.changed.notify_all();
    }

    pub fn pop(&self, patience: Duration) -> Event {
        let mut state = self.lock();
        if state.frames.is_empty() && state.notices.is_empty() && state.end.is_none() {
            state.is_behind = false;
            state = self.wait(state, patience);
        }
        if let Some(notice) = state.notices.pop_front() {
            return notice;
        }
        let now = Instant::now();
        let is_late =
            |arrival: Option<&Arrival>, by| arrival.and_then(|own| own.due).is_some_and(|due| due + by <= now);
        state.is_behind |= is_late(state.frames.front(), MOST_LAG) && is_late(state.frames.back(), Duration::ZERO);
        while state.is_behind && is_late(state.frames.get(1), Duration::ZERO) {
            state.frames.pop_front();
            state.dropped += 1;
        }
        self.changed.notify_all();
        state.frames.pop_front().map(Event::Frame).or_else(|| state.end.take().map(Event::End)).unwrap_or(Event::Idle)
    }

    pub fn dropped(&self) -> u64 {
        self.lock().dropped
    }

    pub fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }

    /// Sleeps. False once nobody takes frames.
    pub fn pause(&self, time: Duration) -> bool {
        let waited = self.changed.wait_timeout_while(self.lock(), time, |state| !state.is_closed);
        !waited.unwrap_or_else(PoisonError::into_inner).0.is_closed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The frames that are left to take after these were pushed, and how many were dropped.
    fn taken(count: u64, due: Option<Instant>) -> (Vec<u64>, u64) {
        let queue = Queue::default();
        for index in 0..count {
            queue.push(Arrival { frame: Frame { index, t: 0.0, image: Default::default() }, due }, &Info::default());
        }
        let next = || if let Event::Frame(own) = queue.pop(Duration::ZERO) { Some(own.frame.index) } else { None };
        (std::iter::from_fn(next).collect(), queue.dropped())
    }

    #[test]
    fn only_late_frames_are_dropped_and_the_newest_is_kept() {
        let (now, hour) = (Instant::now(), Duration::from_secs(3600));
        assert_eq!(taken(3, None), (vec![0, 1, 2], 0));
        assert_eq!(taken(3, Some(now + hour)), (vec![0, 1, 2], 0));
        assert_eq!(taken(3, Some(now - 2 * MOST_LAG)), (vec![2], 2));
        assert_eq!(taken(100, Some(now)), (vec![99], 99));
    }
}
