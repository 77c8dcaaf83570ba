//! Otsu's threshold, and a test that its two classes really differ.

/// Classes count as different when their means are this many of the background's standard deviations apart.
const SEPARATION: f64 = 5.0;
/// And this many grey levels.
pub(crate) const LEAST_CONTRAST: f64 = 12.0;

pub(crate) struct Histogram([u32; 256]);

impl Histogram {
    pub fn of(levels: impl IntoIterator<Item = u8>) -> Self {
        let mut counts = [0; 256];
        levels.into_iter().for_each(|level| counts[usize::from(level)] += 1);
        Self(counts)
    }

    /// The count, mean and standard deviation of a range of levels.
    fn class(&self, levels: std::ops::Range<usize>) -> (f64, f64, f64) {
        let moment = |power| {
            levels.clone().map(|level| u64::from(self.0[level]) * (level as u64).pow(power)).sum::<u64>() as f64
        };
        let count = moment(0).max(1e-9);
        let mean = moment(1) / count;
        (count, mean, (moment(2) / count - mean * mean).max(0.0).sqrt())
    }

    /// The level that this share of the levels from `lowest` up do not exceed.
    pub fn quantile(&self, lowest: u8, share: f64) -> u8 {
        let counts = &self.0[usize::from(lowest)..];
        let mut wanted = f64::from(counts.iter().sum::<u32>()) * share;
        let reached = counts.iter().position(|&count| {
            wanted -= f64::from(count);
            wanted <= 0.0 && count > 0
        });
        lowest + reached.unwrap_or(0) as u8
    }

    /// The top level of the lower class, among the levels from `lowest` up.
    pub fn otsu(&self, lowest: u8) -> u8 {
        let (count, mean, _) = self.class(usize::from(lowest)..256);
        let (mut below, mut excess) = (0.0, 0.0);
        let (mut best, mut first, mut last) = (0.0, lowest, lowest);
        let highest = self.0.iter().rposition(|&count| count > 0).unwrap_or(0) as u8;
        for level in lowest..highest {
            below += f64::from(self.0[usize::from(level)]);
            excess += f64::from(self.0[usize::from(level)]) * (f64::from(level) - mean);
            let between = if below > 0.0 && below < count { excess * excess / (below * (count - below)) } else { 0.0 };
            if between > best {
                (best, first, last) = (between, level, level);
            } else if between == best && best > 0.0 {
                last = level;
            }
        }
        // In an empty valley every level ties, and its middle is the safest.
        first.midpoint(last)
    }

    /// The background's level and the threshold above it, if something stands out on the high side.
    ///
    /// Otsu always splits, and beside a small object it splits the background. Then its upper class is split again.
    pub fn standing_out(&self) -> Option<(u8, u8)> {
        let mut lowest = 0;
        for _ in 0..4 {
            let threshold = self.otsu(lowest);
            let (low, high) = (self.class(0..usize::from(threshold) + 1), self.class(usize::from(threshold) + 1..256));
            if high.0 >= 1.0 && high.0 < 2.0 * low.0 && high.1 - low.1 >= (SEPARATION * low.2).max(LEAST_CONTRAST) {
                return Some((low.1 as u8, threshold));
            }
            lowest = threshold.checked_add(1)?;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn floor() -> impl Iterator<Item = u8> {
        // A triangular spread of levels from 80 to 120.
        (0..21).flat_map(|a| (0..21).flat_map(move |b| std::iter::repeat_n(80 + a + b, 200)))
    }

    #[test]
    fn a_bare_floor_has_nothing_standing_out() {
        assert_eq!(Histogram::of(floor()).standing_out(), None);
    }

    #[test]
    fn a_tiny_object_stands_out_of_a_textured_floor() {
        let (level, threshold) = Histogram::of(floor().chain([220; 20])).standing_out().unwrap();
        assert!(level.abs_diff(100) <= 1 && (120..220).contains(&threshold), "{level} {threshold}");
    }
}
