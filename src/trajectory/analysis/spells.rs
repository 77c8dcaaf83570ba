//! The times for which something is on the inner side of a line, such as a zone's border.

/// Takes in depths in order of time: positive inside. A spell lasts from the first crossing inwards to the last one
/// outwards before the depth falls below a margin, so that rocking on the line is one spell.
#[derive(Default)]
pub(super) struct Spells {
    all: Vec<[f64; 2]>,
    previous: Option<(f64, f64)>,
    is_open: bool,
}

impl Spells {
    pub fn add(&mut self, t: f64, depth: f64, margin: f64) {
        let (t_before, depth_before) = self.previous.replace((t, depth)).unwrap_or((t, depth));
        if depth.max(depth_before) >= 0.0 {
            // The line is crossed between two frames, at the time that their depths give.
            let crossing = || (t_before + (t - t_before) * depth_before / (depth_before - depth)).min(t);
            let from = if depth_before >= 0.0 { t_before } else { crossing() };
            let to = if depth >= 0.0 { t } else { crossing() };
            match self.all.last_mut().filter(|_| self.is_open) {
                Some([_, end]) => *end = to,
                None => self.all.push([from, to]),
            }
            self.is_open = true;
        }
        self.is_open &= depth >= -margin;
    }

    /// Nothing is known of the time until the next depth.
    pub fn interrupt(&mut self) {
        (self.previous, self.is_open) = (None, false);
    }

    /// The start and the end of each.
    pub fn finish(self) -> Vec<[f64; 2]> {
        self.all
    }
}

pub(crate) fn total_s(spells: &[[f64; 2]]) -> f64 {
    spells.iter().fold(0.0, |total, [from, to]| total + (to - from))
}
