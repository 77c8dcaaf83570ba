//! True times from OpenCV's timestamps, which may start late, go back, or be missing.

/// Intervals that differ by less than this are one rate, rounded to milliseconds.
const ROUNDING_S: f64 = 1.1e-3;

pub(super) struct Clock {
    nominal_interval: f64,
    /// What is subtracted from a stamp.
    offset: f64,
    last_stamp: f64,
    /// How many frames at the end have no stamp of their own.
    unstamped: usize,
    /// Seconds since the first frame.
    pub times: Vec<f64>,
}

impl Clock {
    pub fn new(nominal_fps: f64) -> Self {
        Self { nominal_interval: 1.0 / nominal_fps, offset: 0.0, last_stamp: 0.0, unstamped: 0, times: Vec::new() }
    }

    /// The time of the next frame, whose stamp is 0 if it has none.
    pub fn tick(&mut self, stamp: f64) -> f64 {
        let time = match self.times.last() {
            None => {
                self.offset = stamp;
                0.0
            }
            Some(&last) if stamp - self.offset > last => {
                self.unstamped = 0;
                stamp - self.offset
            }
            Some(&last) => {
                // A repeated stamp gets a short step, so that the stamps to come catch up with it.
                let step = if stamp > 0.0 {
                    self.recent_interval().min(self.nominal_interval) / 2.0
                } else {
                    self.recent_interval()
                };
                let mut guess = last + step;
                // Joined recordings start their clocks again.
                if stamp > 0.0 && stamp + 8.0 * step < self.last_stamp {
                    guess += step;
                    self.offset = stamp - guess;
                }
                self.unstamped += 1;
                guess
            }
        };
        if stamp > 0.0 {
            self.last_stamp = stamp;
        }
        self.times.push(time);
        time
    }

    fn recent_interval(&self) -> f64 {
        match self.times[..] {
            [.., a, b] if (b - a - self.nominal_interval).abs() > ROUNDING_S => b - a,
            _ => self.nominal_interval,
        }
    }

    /// Until the frame that would follow the last.
    pub fn duration(&self) -> f64 {
        self.times.last().map_or(0.0, |last| last + self.recent_interval())
    }

    /// For times that are known already.
    pub fn with_times(nominal_fps: f64, times: Vec<f64>) -> Self {
        Self { times, ..Self::new(nominal_fps) }
    }

    /// Whether the last frames' times were guessed in a clip whose rate gives no good guess.
    pub fn tail_is_doubtful(&self) -> bool {
        let span = self.times.last().unwrap_or(&0.0);
        let drift = span - self.nominal_interval * (self.times.len() as f64 - 1.0);
        self.unstamped > 0 && (drift.abs() > 2.0 * ROUNDING_S || !is_steady(&self.times))
    }

    /// Replaces those guesses from the container's own list of times.
    pub fn mend_tail(&mut self, listed: &[f64]) {
        if listed.len() != self.times.len() {
            return;
        }
        for frame in (self.times.len() - self.unstamped).max(1)..self.times.len() {
            let interval = listed[frame] - listed[frame - 1];
            self.times[frame] = self.times[frame - 1] + if interval > 0.0 { interval } else { self.nominal_interval };
        }
    }
}

pub(super) fn is_steady(times: &[f64]) -> bool {
    let [first, .., last] = *times else { return true };
    let interval = (last - first) / (times.len() - 1) as f64;
    times.iter().enumerate().all(|(frame, time)| (time - first - frame as f64 * interval).abs() <= ROUNDING_S)
}

/// The times of all frames, from those of the frames that are there. The first and the last have to be among those.
pub(super) fn across_gaps(times: &[f64], are_there: impl Iterator<Item = bool>) -> Option<Vec<f64>> {
    let (mut known, mut all, mut missing) = (times.iter(), Vec::<f64>::new(), 0u32);
    for is_there in are_there {
        missing += 1;
        if is_there {
            let t = *known.next()?;
            let (last, steps) = (all.last().copied().unwrap_or(t), std::mem::take(&mut missing));
            all.extend((1..steps).map(|step| last + (t - last) * f64::from(step) / f64::from(steps)).chain([t]));
        }
    }
    Some(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(stamps: &[f64]) -> Vec<f64> {
        let mut clock = Clock::new(10.0);
        stamps.iter().map(|&stamp| (clock.tick(stamp) * 1000.0).round()).collect()
    }

    #[test]
    fn late_starts_missing_stamps_and_restarts_give_rising_times() {
        assert_eq!(times(&[0.2, 0.3, 0.4, 0.0, 0.0]), [0.0, 100.0, 200.0, 300.0, 400.0]);
        assert_eq!(times(&[0.0, 0.1, 0.8, 0.8, 0.9, 1.0]), [0.0, 100.0, 800.0, 850.0, 900.0, 1000.0]);
        assert_eq!(times(&[0.0, 0.0, 0.0]), [0.0, 100.0, 200.0]);
        assert_eq!(times(&[5.0, 5.1, 5.2, 1.0, 1.1, 1.4]), [0.0, 100.0, 200.0, 300.0, 400.0, 700.0]);
    }
}
