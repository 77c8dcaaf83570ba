//! A second process that does a batch's tracking, so that a decoder that crashes costs only one file.
//!
//! It takes one input after another, since starting takes as long as tracking a short clip. Orders go to its standard
//! input and replies come from its standard output, each as a line of JSON. Closing its input tells it to wind up.

use crate::error::Error;
use crate::files::remove_abandoned;
use crate::output::json;
use crate::pipeline::{Event, Job, Watch};
use crate::platform::end_with_parent;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, anyhow, bail};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

/// The program's only argument when it is a worker.
pub(crate) const WORKER_ARGUMENT: &str = "--work-for-a-batch";
/// How long an interrupt may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(20);

/// A [`Job`]. Paths are not always text, so those in the settings are sent beside their record.
#[derive(Serialize, Deserialize)]
struct Order {
    input: OsString,
    settings: Map<String, Value>,
    mask: Option<OsString>,
    parts: Vec<OsString>,
    video: Option<OsString>,
    json: Option<OsString>,
    scene: Option<OsString>,
    keeps_earlier: bool,
}

impl Order {
    fn of(job: &Job) -> Self {
        let name = |path: &Option<PathBuf>| path.clone().map(OsString::from);
        Self {
            input: job.input.into(),
            settings: job.settings.record(),
            mask: name(&job.settings.mask),
            parts: job.settings.parts.iter().map(OsString::from).collect(),
            video: name(&job.video),
            json: name(&job.json),
            scene: name(&job.scene),
            keeps_earlier: job.keeps_earlier,
        }
    }

    /// Gives the trajectory as JSON if it may not have been written.
    fn carry_out(self, watch: Watch) -> Result<Option<String>> {
        let [mask, video, json, scene] =
            [self.mask, self.video, self.json, self.scene].map(|name| name.map(PathBuf::from));
        let parts = self.parts.into_iter().map(PathBuf::from).collect();
        let settings = Settings { mask, parts, ..Settings::from_record(&self.settings)? };
        let job = Job {
            input: Path::new(&self.input),
            settings: &settings,
            video,
            json,
            scene,
            keeps_earlier: self.keeps_earlier,
        };
        let (trajectory, mut text) = (job.run(watch)?, Vec::new());
        if job.json.is_some() && !(watch.is_stopped() && job.keeps_earlier) {
            return Ok(None);
        }
        json::write(&trajectory, &mut text)?;
        Ok(Some(String::from_utf8(text)?))
    }
}

#[derive(Serialize, Deserialize)]
enum Reply {
    /// It names its version, since the program may have been replaced while the batch ran.
    Ready(String),
    Stage(String, Option<u64>),
    Frame,
    Done {
        outcome: Result<Option<String>, String>,
        is_stopped: bool,
    },
}

/// The worker's side. It ends once its input is closed.
pub(crate) fn serve(stop: &'static AtomicBool) {
    let reply = |reply: Reply| {
        // If nobody listens, the input is closed too.
        let _ = serde_json::to_string(&reply).map(|line| writeln!(io::stdout(), "\n{line}"));
    };
    let (orders_out, orders) = mpsc::channel::<Order>();
    std::thread::spawn(move || {
        let mut orders = io::stdin().lines().map_while(|line| serde_json::from_str(&line.ok()?).ok());
        let _ = orders.try_for_each(|order| orders_out.send(order).map_err(drop));
        stop.store(true, Ordering::Relaxed);
    });
    reply(Reply::Ready(env!("CARGO_PKG_VERSION").into()));
    let report = |event: Event| match event {
        Event::Stage(name, frames) => reply(Reply::Stage(name.into(), frames)),
        Event::Frame => reply(Reply::Frame),
        Event::Chose(_) => {}
    };
    let watch = Watch { stop, report: &report };
    for order in orders {
        let outcome = order.carry_out(watch).map_err(|error| Error::from_chain(&error).to_string());
        crate::files::release_freed_memory();
        reply(Reply::Done { outcome, is_stopped: watch.is_stopped() });
    }
}

/// The batch's side. Its process is started when it is first needed, and again after a crash.
#[derive(Default)]
pub(super) struct Worker(Option<Process>);

impl Worker {
    /// Gives what [`Job::run`] gives. Where no process can be started, the job runs in this one.
    pub fn run(&mut self, job: &Job, watch: Watch) -> Result<Trajectory> {
        let Some(mut process) = self.0.take().or_else(Process::start) else { return job.run(watch) };
        let Some(outcome) = process.ask(&Order::of(job), watch) else {
            let status = process.end().map_or_else(|error| error.to_string(), |status| status.to_string());
            remove_abandoned(job.video.iter().chain(&job.json).cloned());
            bail!("{}: {CRASHED} ({status})", job.input.display());
        };
        self.0 = Some(process);
        match outcome.map_err(|message| anyhow!(message))? {
            Some(text) => json::parse(&text),
            None => json::read(job.json.as_deref().context("the trajectory was not written")?),
        }
    }
}

/// What the user is told, after the file's name.
pub(crate) const CRASHED: &str =
    "kaltrack crashed on it; either it upsets the decoder, so encode it again, or memory ran out";

struct Process {
    child: Child,
    replies: Receiver<Reply>,
}

impl Process {
    fn start() -> Option<Self> {
        let mut command = Command::new(std::env::current_exe().ok()?);
        end_with_parent(&mut command).arg(WORKER_ARGUMENT).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().ok()?;
        let (lines, (replies_out, replies)) = (BufReader::new(child.stdout.take()?).split(b'\n'), mpsc::channel());
        std::thread::spawn(move || {
            // A library may print there too.
            let mut all = lines.map_while(Result::ok).filter_map(|line| serde_json::from_slice(&line).ok());
            all.try_for_each(|reply| replies_out.send(reply).map_err(drop))
        });
        let process = Self { child, replies };
        matches!(process.replies.recv(), Ok(Reply::Ready(version)) if version == env!("CARGO_PKG_VERSION"))
            .then_some(process)
    }

    /// None if it dies first.
    fn ask(&mut self, order: &Order, watch: Watch) -> Option<Result<Option<String>, String>> {
        let line = serde_json::to_string(order).ok()? + "\n";
        self.child.stdin.as_mut()?.write_all(line.as_bytes()).ok()?;
        loop {
            if watch.is_stopped() {
                drop(self.child.stdin.take());
            }
            match self.replies.recv_timeout(PATIENCE) {
                Ok(Reply::Stage(name, frames)) => (watch.report)(Event::Stage(kept_for_good(name), frames)),
                Ok(Reply::Frame) => (watch.report)(Event::Frame),
                Ok(Reply::Done { outcome, is_stopped }) => {
                    // A signal that reached only the worker must not leave part of a track looking like a whole one.
                    watch.stop.fetch_or(is_stopped, Ordering::Relaxed);
                    return Some(outcome);
                }
                Ok(Reply::Ready(_)) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return None,
            }
        }
    }

    fn end(&mut self) -> io::Result<std::process::ExitStatus> {
        // It is idle or dead, and has nothing to finish.
        let _ = self.child.kill();
        self.child.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.end();
    }
}

/// There are only a handful of stages.
fn kept_for_good(stage: String) -> &'static str {
    static KNOWN: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let Ok(mut known) = KNOWN.lock() else { return "" };
    let name = known.get(stage.as_str()).copied().unwrap_or_else(|| stage.leak());
    known.insert(name);
    name
}
