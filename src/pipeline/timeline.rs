//! The time of any frame.

use crate::error::usage;
use crate::math::statistics::{median, significant};
use crate::settings::ASSUMED_FPS;
use crate::table::Observation;
use anyhow::{Result, bail, ensure};

/// Frames whose times are known, in order. Those between are spread evenly.
pub(super) struct Timeline(pub Vec<(u64, f64)>);

impl Timeline {
    pub fn of_video(times: &[f64], first_frame: u64) -> Self {
        Self((0..).zip(times.iter().copied()).skip(first_frame as usize).collect())
    }

    /// Gives every row a frame, and finds the frames' times, and their rate if anything tells it.
    pub fn of_table(rows: &mut [Observation], given_fps: Option<f64>) -> Result<(Self, Option<f64>)> {
        if let Some(unnumbered) = rows.iter().find(|row| row.frame.is_none()) {
            let untimed = rows.iter().find(|row| row.t.is_none());
            ensure!(untimed.is_none(), "line {}: the frame is missing", unnumbered.line);
            let timeline = Self::of_times(rows.iter().filter_map(|row| row.t).collect(), given_fps);
            let usual = median(timeline.0.windows(2).map(|pair| (pair[1].0 - pair[0].0) as f64)).unwrap_or(1.0);
            if let Some(fps) = given_fps.filter(|_| usual > 1.0 && timeline.0.len() > 2) {
                let own = significant(fps / usual, 3);
                return Err(usage!(
                    "--fps {fps} contradicts the table's times, which give about {own} rows a second; leave it out"
                ));
            }
            for row in rows.iter_mut() {
                row.frame = Some(timeline.0[timeline.0.partition_point(|&(_, t)| Some(t) < row.t)].0);
            }
            let fps = timeline.table_fps().or(given_fps);
            return Ok((timeline, fps));
        }
        let mut timed: Vec<(u64, f64, u64)> =
            rows.iter().filter_map(|row| Some((row.frame?, row.t?, row.line))).collect();
        timed.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        timed.dedup_by_key(|(frame, ..)| *frame);
        even_out_repeats(&mut timed);
        if let Some([a, b]) = timed.windows(2).find(|pair| pair[0].1 >= pair[1].1).filter(|_| given_fps.is_none()) {
            bail!(
                "lines {} and {}: the time does not rise from frame {} to frame {}; mend it, or give --fps",
                a.2,
                b.2,
                a.0,
                b.0
            );
        }
        let mut timeline =
            Self(timed.into_iter().filter(|_| given_fps.is_none()).map(|(frame, t, _)| (frame, t)).collect());
        let fps = given_fps.or(timeline.table_fps());
        // Frames beyond those with a time go on at the same rate.
        let frames = || rows.iter().filter_map(|row| row.frame);
        for frame in frames().min().into_iter().chain(frames().max()) {
            let place = timeline.0.partition_point(|&(known, _)| known < frame);
            if timeline.0.get(place).is_none_or(|&(known, _)| known != frame) {
                let (near, t) = timeline.0.get(place).or(timeline.0.last()).copied().unwrap_or((0, 0.0));
                timeline.0.insert(place, (frame, t + (frame as f64 - near as f64) / fps.unwrap_or(ASSUMED_FPS)));
            }
        }
        Ok((timeline, fps))
    }

    /// Times on a regular beat get its frames, so that missing ones are gaps. Irregular times are a frame each.
    fn of_times(mut times: Vec<f64>, given_fps: Option<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        times.dedup();
        let steps = || times.windows(2).map(|pair| pair[1] - pair[0]);
        let beat = given_fps.map(f64::recip).or(median(steps())).unwrap_or(1.0);
        let off_beat = steps().filter(|step| (step / beat - (step / beat).round().max(1.0)).abs() > 0.25).count();
        let is_regular = given_fps.is_some() || 20 * off_beat <= times.len();
        let frames = |step: f64| if is_regular { (step / beat).round().clamp(1.0, 1e9) as u64 } else { 1 };
        let first = times
            .first()
            .filter(|&&t| is_regular && (0.0..1e6).contains(&(t / beat)))
            .map_or(0, |t| (t / beat).round() as u64);
        let later = steps().scan(first, |frame, step| {
            *frame += frames(step);
            Some(*frame)
        });
        Self([first].into_iter().chain(later).zip(times.iter().copied()).collect())
    }

    /// Puts times that are on a steady beat but for their rounding back on it.
    pub fn undo_rounding(&mut self, rounding_s: f64) {
        let Some((fps, &(first, start))) = self.table_fps().zip(self.0.first()) else { return };
        let on_beat = |frame: u64| start + (frame - first) as f64 / fps;
        let is_steady = rounding_s > 0.0 && self.0.iter().all(|&(frame, t)| (t - on_beat(frame)).abs() <= rounding_s);
        self.0.iter_mut().filter(|_| is_steady).for_each(|(frame, t)| *t = on_beat(*frame));
    }

    fn table_fps(&self) -> Option<f64> {
        let [(first, t0), .., (last, t1)] = self.0[..] else { return None };
        Some((last - first) as f64 / (t1 - t0)).filter(|fps| fps.is_finite())
    }

    pub fn start_t(&self) -> f64 {
        self.0.first().map_or(0.0, |&(_, t)| t)
    }

    pub fn last_frame(&self) -> u64 {
        self.0.last().map_or(0, |&(frame, _)| frame)
    }

    pub fn t(&self, frame: u64) -> f64 {
        let next = self.0.partition_point(|&(known, _)| known < frame);
        match (next.checked_sub(1).map(|before| self.0[before]), self.0.get(next)) {
            (Some((from, t0)), Some(&(to, t1))) if to != frame => {
                t0 + (t1 - t0) * (frame - from) as f64 / (to - from) as f64
            }
            (_, Some(&(_, t))) | (Some((_, t)), None) => t,
            (None, None) => 0.0,
        }
    }

    /// The nominal rate if the times bear it out to the millisecond that containers round to, or else theirs.
    pub fn mean_fps(&self, nominal: f64) -> f64 {
        match self.0[..] {
            [(first, t0), .., (last, t1)] if ((last - first) as f64 / nominal - (t1 - t0)).abs() > 1.1e-3 => {
                (last - first) as f64 / (t1 - t0)
            }
            _ => nominal,
        }
    }
}

/// Times that were rounded to more than a frame repeat. If they keep a steady beat but for that, they are put on it.
fn even_out_repeats(timed: &mut [(u64, f64, u64)]) {
    let steps = || timed.windows(2).map(|pair| pair[1].1 - pair[0].1);
    let Some(rounding) = steps().filter(|&step| step > 0.0).reduce(f64::min) else { return };
    let ((first, start, _), (last, end, _)) = (timed[0], timed[timed.len() - 1]);
    let on_beat = |frame: u64| start + (end - start) * (frame - first) as f64 / (last - first) as f64;
    let is_steady = timed.iter().all(|&(frame, t, _)| (t - on_beat(frame)).abs() <= 1.001 * rounding);
    if is_steady && steps().filter(|&step| step == 0.0).count() > 1 && steps().all(|step| step >= 0.0) {
        timed.iter_mut().for_each(|(frame, t, _)| *t = on_beat(*frame));
    }
}
