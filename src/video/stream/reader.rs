//! The thread that decodes a live source, numbers and times its frames, and opens it again when it drops.

use super::connection::{Connection, SILENCE, Timing};
use super::dialogue::Dialogue;
use super::queue::{Arrival, Event, Queue};
use crate::error::usage;
use crate::files::Address;
use crate::math::statistics::significant;
use crate::series::channels;
use crate::settings::{Moment, Settings};
use crate::video::clock::Clock;
use crate::video::{Frame, Info, Purpose, Source};
use anyhow::{Result, anyhow, ensure};
use opencv::core::{Mat, Size};
use opencv::prelude::*;
use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

const BETWEEN_TRIES: Duration = Duration::from_millis(500);
/// Frames that arrive together are still this many seconds apart.
const LEAST_STEP_S: f64 = 1e-3;

/// Feeds the queue to the end of the source, and says whether that was read whole.
pub(super) fn read(address: &Address, settings: &Settings, queue: &Arc<Queue>, stop: &AtomicBool) -> Result<bool> {
    if let Address::File(path) = address {
        return read_file(Source::open_for(Purpose::Tracking, path, settings, stop)?, queue);
    }
    ensure!(settings.times.is_none(), usage!("--times is for files; a stream has its own times, or give --fps"));
    channels::refuse_others(settings.channel)?;
    let (own_queue, name) = (queue.clone(), address.name());
    let dialogue = Dialogue::listen(move || {
        let refusal = anyhow!("{name}: it redirects, and only the URL given is opened; give the one that it leads to");
        own_queue.notify(Event::End(Err(refusal)));
        loop {
            std::thread::park();
        }
    });
    let mut reader = Reader { address, settings, queue, info: None, last: None, has_delivered: false };
    reader.run(&dialogue).map_err(|error| error.context(address.name()))
}

fn read_file(mut source: Source, queue: &Queue) -> Result<bool> {
    let info = source.info.clone();
    queue.notify(Event::Opened(info.clone(), source.fingerprint()));
    source.each_frame(|frame| {
        let frame = Frame { image: std::mem::take(&mut frame.image), ..*frame };
        ensure!(queue.push(Arrival { frame, due: None }, &info), "tracking has ended");
        Ok(())
    })?;
    let ending = source.finish();
    ending.warnings.into_iter().for_each(|warning| queue.notify(Event::Warning(warning)));
    Ok(ending.complete)
}

struct Reader<'a> {
    address: &'a Address,
    settings: &'a Settings,
    queue: &'a Queue,
    /// Of the first frame.
    info: Option<Info>,
    /// The number and the time of the last frame, and when it came.
    last: Option<(u64, f64, Instant)>,
    has_delivered: bool,
}

impl Reader<'_> {
    fn run(&mut self, dialogue: &Dialogue) -> Result<bool> {
        let mut connection = Connection::open(self.address, dialogue)?;
        if connection.timing == Timing::Assumed && self.settings.fps.is_none() {
            let fps = significant(connection.fps(), 5);
            self.warn(format!("it has no timestamps, so {fps} frames/s was assumed; give the true rate with --fps"));
        }
        if connection.is_deep() {
            self.warn("only the top 8 bits of its pictures are used; if it is too dark, scale it with ffmpeg".into());
        }
        loop {
            let (before, has_an_end) = (self.last, self.address.is_pipe() || connection.is_recording);
            let outcome = self.relay(connection);
            let Some((index, t, _)) = self.last else {
                return outcome.and(Err(anyhow!("no frame can be decoded; it is damaged or is not a video")));
            };
            if has_an_end || matches!(outcome, Ok(true)) {
                let too_late = || usage!("--start is past the end: the last frame is {index}, at {t:.2}s");
                ensure!(outcome? || !dialogue.was_cut_short(), "the server broke off after frame {index}");
                return self.has_delivered.then_some(true).ok_or_else(too_late);
            }
            if self.last != before {
                let why = outcome.err().map(|why| format!(" ({why})")).unwrap_or_default();
                self.warn(format!("it dropped after frame {index}{why}; reopening it until it is back"));
            }
            connection = loop {
                if !self.queue.pause(BETWEEN_TRIES) {
                    return Ok(false);
                }
                if let Ok(connection) = Connection::open(self.address, dialogue) {
                    break connection;
                }
            };
        }
    }

    fn warn(&self, text: String) {
        self.queue.notify(Event::Warning(format!("{}: {text}", self.address.name())));
    }

    /// Passes on the frames of one connection. True if no more are wanted.
    fn relay(&mut self, mut connection: Connection) -> Result<bool> {
        let (mut clock, mut first) = (Clock::new(connection.fps()), None);
        let (mut asked, mut paced_from) = (Instant::now(), None);
        while let Some((image, stamp)) = connection.read()? {
            let now = Instant::now();
            let info = self.info.get_or_insert_with(|| opened(&connection, &image, self.settings, self.queue)).clone();
            let (began, index, start_t) = first.get_or_insert_with(|| self.resume(now, info.fps));
            let by_stamps = clock.tick(stamp);
            // The clock needs only its last step.
            clock.times.drain(..clock.times.len().saturating_sub(2));
            let t = match (self.settings.fps, connection.timing) {
                (Some(fps), _) => *index as f64 / fps,
                (None, Timing::Arrival) => {
                    let earliest = self.last.map_or(0.0, |(_, last_t, _)| last_t + LEAST_STEP_S);
                    (*start_t + (now - *began).as_secs_f64()).max(earliest)
                }
                (None, _) => *start_t + by_stamps,
            };
            // A pipe that runs ahead of its own clock is a recording, and can wait. One that has to be waited for is not.
            let played_s = if connection.timing == Timing::Stamps { by_stamps } else { t };
            let is_ahead = self.address.is_pipe() && (now - asked).as_secs_f64() < 0.5 / connection.fps();
            let (then, then_s) = *paced_from.insert(paced_from.filter(|_| is_ahead).unwrap_or((now, played_s)));
            let lead = Duration::try_from_secs_f64(played_s - then_s).ok();
            let due = lead.and_then(|lead| then.checked_add(lead)).map_or(now, |due| due.max(now));
            let frame = Frame { index: *index, t, image: at_size(image, &info)? };
            (self.last, *index) = (Some((frame.index, t, came_at(self.last, t, now))), *index + 1);
            let lies = |limit: Option<Moment>, side| limit.is_some_and(|limit| limit.place(frame.index, t) == side);
            if lies(self.settings.end, Ordering::Greater) {
                return Ok(true);
            }
            let is_last = lies(self.settings.end, Ordering::Equal);
            if !lies(self.settings.start, Ordering::Less) {
                // Marks are on the first frame, so that is never dropped.
                let may_drop = std::mem::replace(&mut self.has_delivered, true) && !connection.is_recording;
                if !self.queue.push(Arrival { frame, due: may_drop.then_some(due) }, &info) || is_last {
                    return Ok(true);
                }
            }
            asked = Instant::now();
        }
        Ok(false)
    }

    /// When a connection's first frame came, and its number and time. They run on through an outage.
    fn resume(&self, now: Instant, fps: f64) -> (Instant, u64, f64) {
        let Some((index, t, then)) = self.last else { return (now, 0, 0.0) };
        let away_s = (now - then).as_secs_f64();
        let index = index + ((away_s * fps).round() as u64).max(1);
        self.warn(format!("it is back at frame {index}, after {away_s:.1} s in which nothing was seen"));
        (now, index, t + away_s)
    }
}

/// When a frame came. Those that the decoder held back are given up only once the wait for more has timed out.
fn came_at(last: Option<(u64, f64, Instant)>, t: f64, now: Instant) -> Instant {
    let held_back = last.filter(|&(.., then)| now - then > SILENCE.mul_f64(0.9));
    let by_its_time =
        held_back.and_then(|(_, last_t, then)| then.checked_add(Duration::try_from_secs_f64(t - last_t).ok()?));
    by_its_time.map_or(now, |came| came.min(now))
}

fn opened(connection: &Connection, image: &Mat, settings: &Settings, queue: &Queue) -> Info {
    let (fps, pixel_shape) = (settings.fps.unwrap_or(connection.fps()), connection.pixel_shape());
    let info = Info { width: image.cols(), height: image.rows(), fps, pixel_shape, ..Info::default() };
    queue.notify(Event::Opened(info.clone(), None));
    info
}

/// Zones and scales are in the first frame's pixels, whatever size a stream comes back with.
fn at_size(mut image: Mat, info: &Info) -> Result<Mat> {
    let size = Size::new(info.width, info.height);
    if image.size()? != size {
        opencv::imgproc::resize_def(&std::mem::take(&mut image), &mut image, size)?;
    }
    Ok(image)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_counts_from_before_the_wait_for_it_timed_out() {
        let start = Instant::now();
        let after = |milliseconds| start + Duration::from_millis(milliseconds);
        assert_eq!(came_at(Some((9, 1.0, start)), 1.25, after(300)), after(300));
        assert_eq!(came_at(Some((9, 1.0, start)), 1.25, after(5040)), after(250));
        assert_eq!(came_at(Some((10, 1.25, after(250))), 1.5, after(5041)), after(500));
        // The first frame after the outage has it in its time already.
        assert_eq!(came_at(Some((11, 1.5, after(500))), 7.5, after(6500)), after(6500));
    }
}
