//! The times for which something is on the inner side of a line, such as a zone's border.

/// One visit: the stretches of time inside, between which it never went far outside. There is at least one.
#[derive(Clone)]
pub(crate) struct Spell(pub Vec<[f64; 2]>);

impl Spell {
    /// From the first crossing inwards to the last one outwards.
    pub fn span(&self) -> [f64; 2] {
        [self.0[0][0], self.0[self.0.len() - 1][1]]
    }

    pub fn inside_s(&self) -> f64 {
        total_s(&self.0)
    }
}

/// Takes in depths in order of time: positive inside. Rocking on the line is one spell, but only its time inside counts.
#[derive(Default)]
pub(super) struct Spells {
    all: Vec<Spell>,
    previous: Option<(f64, f64)>,
    is_open: bool,
}

impl Spells {
    /// `has_left` is true where it is so far outside that coming back is a new spell.
    pub fn add(&mut self, t: f64, depth: f64, has_left: bool) {
        let (t_before, depth_before) = self.previous.replace((t, depth)).unwrap_or((t, depth));
        if depth.max(depth_before) >= 0.0 {
            // The line is crossed between two frames, at the time that their depths give.
            let crossing = || (t_before + (t - t_before) * depth_before / (depth_before - depth)).min(t);
            let from = if depth_before >= 0.0 { t_before } else { crossing() };
            let to = if depth >= 0.0 { t } else { crossing() };
            match self.all.last_mut().filter(|_| self.is_open) {
                Some(Spell(pieces)) if depth_before < 0.0 => pieces.push([from, to]),
                Some(Spell(pieces)) => pieces.last_mut().into_iter().for_each(|[_, end]| *end = to),
                None => self.all.push(Spell(vec![[from, to]])),
            }
            self.is_open = true;
        }
        self.is_open &= depth >= 0.0 || !has_left;
    }

    /// Nothing is known of the time until the next depth.
    pub fn interrupt(&mut self) {
        (self.previous, self.is_open) = (None, false);
    }

    pub fn finish(self) -> Vec<Spell> {
        self.all
    }
}

pub(crate) fn total_s(stretches: &[[f64; 2]]) -> f64 {
    stretches.iter().fold(0.0, |total, [from, to]| total + (to - from))
}

/// All the stretches inside, in order.
pub(crate) fn stretches(spells: &[Spell]) -> Vec<[f64; 2]> {
    spells.iter().flat_map(|spell| spell.0.iter().copied()).collect()
}
