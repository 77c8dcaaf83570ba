//! Where the samples differ from the background, and how much of that a body explains.

use super::learn::Hypothesis;
use super::outline::Outline;
use crate::math::geometry::Vec2;
use crate::vision::scene::View;

/// In squared grey levels.
pub(super) struct Change(Vec<ChangedPixel>);

struct ChangedPixel {
    place: Vec2,
    arena: Option<u16>,
    /// All of it, and the part that the most salient moving body does not explain.
    whole: f64,
    unexplained: f64,
}

impl Change {
    pub fn of(views: &[View], mover: Option<&Hypothesis>) -> Self {
        let (width, factor) = (views[0].excess.width, views[0].coarse.factor as f64);
        let place = |index: usize| Vec2::new((index % width) as f64, (index / width) as f64).add_scalar(0.5) * factor;
        let mut sums = vec![[0.0f32; 2]; views[0].excess.data.len()];
        for (sample, view) in views.iter().enumerate() {
            let here = mover.iter().flat_map(|own| &own.instances).filter(|own| own.sample == sample);
            let near = here.map(|own| own.outline.grown(0.5 * own.outline.radius()));
            let outlines: Vec<_> = near.map(|own| own.inside_test()).collect();
            for (index, &level) in view.excess.data.iter().enumerate().filter(|(_, level)| **level > 0) {
                let is_explained = outlines.iter().any(|contains| contains(place(index)));
                sums[index][usize::from(is_explained)] += f32::from(level).powi(2);
            }
        }
        let of = |(index, &[unexplained, explained]): (usize, &[f32; 2])| {
            let (whole, unexplained) = (f64::from(unexplained + explained), unexplained.into());
            (whole > 0.0).then(|| ChangedPixel {
                place: place(index),
                arena: views[0].arena_at(place(index)),
                whole,
                unexplained,
            })
        };
        Self(sums.iter().enumerate().filter_map(of).collect())
    }

    pub fn share_explained(&self) -> f64 {
        1.0 - self.0.iter().map(|own| own.unexplained).sum::<f64>()
            / self.0.iter().map(|own| own.whole).sum::<f64>().max(1.0)
    }

    /// The share of an arena's change that is within a radius of an outline.
    pub fn share_near(&self, outline: &Outline, arena: Option<u16>, only_unexplained: bool) -> f64 {
        let (near, own) = (outline.grown(outline.radius()), || self.0.iter().filter(|own| own.arena == arena));
        let contains = near.inside_test();
        let within = own().filter(|own| contains(own.place));
        within.map(|own| if only_unexplained { own.unexplained } else { own.whole }).sum::<f64>()
            / own().map(|own| own.whole).sum::<f64>().max(1.0)
    }
}
