//! Work that takes long enough to need a progress bar and a way to cancel it.

use super::lock;
use crate::error::Error;
use crate::pipeline::{Event, Watch};
use anyhow::{Result, anyhow};
use serde::Serialize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

/// How many tasks that have ended can still be asked about.
const MOST_REMEMBERED: usize = 64;

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    #[default]
    Running,
    Done,
    Cancelled,
    Failed,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct Progress {
    state: State,
    stage: &'static str,
    done: u64,
    total: Option<u64>,
    error: String,
}

/// Tasks of one kind run one at a time, and a new one cancels those before it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Tracking,
    Drawing,
    Sharing,
}

#[derive(Default)]
struct Shared {
    stop: AtomicBool,
    progress: Mutex<Progress>,
}

struct Task {
    id: u64,
    kind: Kind,
    shared: Arc<Shared>,
    /// Handed on to the next task of its kind, which waits for it.
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
pub(super) struct Tasks(Mutex<Vec<Task>>);

impl Tasks {
    /// `work` gets the task's id.
    pub fn start(&self, kind: Kind, work: impl FnOnce(u64, Watch) -> Result<()> + Send + 'static) -> u64 {
        let mut tasks = lock(&self.0);
        let id = tasks.last().map_or(1, |last| last.id + 1);
        let earlier = tasks.iter_mut().rfind(|task| task.kind == kind).and_then(|task| {
            task.shared.stop.store(true, Ordering::Relaxed);
            task.thread.take()
        });
        let shared = Arc::new(Shared::default());
        lock(&shared.progress).stage = "starting";
        let own = Arc::clone(&shared);
        let thread = std::thread::spawn(move || {
            let _ = earlier.map(JoinHandle::join);
            own.run(|watch| work(id, watch));
        });
        tasks.retain(|task| task.thread.is_some() || id - task.id < MOST_REMEMBERED as u64);
        tasks.push(Task { id, kind, shared, thread: Some(thread) });
        id
    }

    fn find(&self, id: u64) -> Option<Arc<Shared>> {
        lock(&self.0).iter().find(|task| task.id == id).map(|task| Arc::clone(&task.shared))
    }

    pub fn progress(&self, id: u64) -> Option<Progress> {
        self.find(id).map(|shared| lock(&shared.progress).clone())
    }

    pub fn cancel(&self, id: u64) -> Option<()> {
        self.find(id).map(|shared| shared.stop.store(true, Ordering::Relaxed))
    }

    /// Waits, so that no draft or child process is left behind.
    pub fn cancel_all(&self) {
        let tasks = std::mem::take(&mut *lock(&self.0));
        tasks.iter().for_each(|task| task.shared.stop.store(true, Ordering::Relaxed));
        tasks.into_iter().filter_map(|task| task.thread).for_each(|thread| drop(thread.join()));
    }
}

impl Shared {
    fn run(&self, work: impl FnOnce(Watch) -> Result<()>) {
        let report = |event: Event| match event {
            Event::Stage(stage, total) => *lock(&self.progress) = Progress { stage, total, ..Progress::default() },
            Event::Frame => lock(&self.progress).done += 1,
            _ => {}
        };
        let watch = Watch { stop: &self.stop, report: &report };
        // Not even a bug may cost the user their unsaved marks.
        let outcome = catch_unwind(AssertUnwindSafe(|| if watch.is_stopped() { Ok(()) } else { work(watch) }))
            .unwrap_or_else(|_| Err(anyhow!("internal error; please report it")));
        let mut progress = lock(&self.progress);
        (progress.state, progress.error) = match outcome {
            _ if watch.is_stopped() => (State::Cancelled, String::new()),
            Ok(()) => (State::Done, String::new()),
            Err(error) => (State::Failed, Error::from_chain(&error).to_string()),
        };
    }
}
