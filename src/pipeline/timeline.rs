//! The time of any frame.

/// Frames whose times are known, in order. Those between are spread evenly.
pub(super) struct Timeline(pub Vec<(u64, f64)>);

impl Timeline {
    pub fn of_video(times: &[f64], first_frame: u64) -> Self {
        Self((0..).zip(times.iter().copied()).skip(first_frame as usize).collect())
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
