//! Frames as they come, from a camera, a URL, a pipe or a file. Nothing else in the program opens a URL.

mod connection;
mod dialogue;
mod queue;
mod reader;

pub(crate) use queue::{Arrival, Event};

use crate::files::Address;
use crate::settings::Settings;
use anyhow::anyhow;
use queue::Queue;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// How long the caller is kept from noticing an interrupt.
const PATIENCE: Duration = Duration::from_millis(50);
/// How long the reader is given to finish the frame that it is decoding. One that waits for input is left behind.
const WINDING_UP: Duration = Duration::from_millis(300);

pub(crate) struct Stream {
    queue: Arc<Queue>,
    /// It disconnects when the reader ends.
    reader: mpsc::Receiver<()>,
}

impl Stream {
    /// Starts reading on a thread of its own. A failure to open is the first event.
    pub fn start(address: &Address, settings: &Settings, stop: &'static AtomicBool) -> Self {
        super::ffmpeg_log::silence();
        let (queue, (running, reader)) = (Arc::new(Queue::default()), mpsc::channel());
        let (address, settings, own) = (address.clone(), settings.clone(), queue.clone());
        std::thread::spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| reader::read(&address, &settings, &own, stop)));
            own.notify(Event::End(outcome.unwrap_or_else(|_| Err(anyhow!("the decoder failed")))));
            drop(running);
        });
        Self { queue, reader }
    }

    pub fn next(&self) -> Event {
        self.queue.pop(PATIENCE)
    }

    /// How many frames were decoded and never handed out, because newer ones were waiting.
    pub fn dropped(&self) -> u64 {
        self.queue.dropped()
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.queue.close();
        let _ = self.reader.recv_timeout(WINDING_UP);
    }
}
