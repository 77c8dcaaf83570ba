//! How much of a clip one body accounts for.

use super::learn::LearntBody;
use crate::math::geometry::Vec2;
use crate::math::statistics::quantile;
use crate::measurement::same_size;
use crate::settings::Objects;
use crate::vision::scene::View;

/// A body stands for several objects if it accounts for this share of them, and of the change in the samples.
const MOST: f64 = 0.7;
/// Animals this many times as long as they are wide bend too much for ellipses to tell them apart.
const SLENDER: f64 = 3.0;
/// With no count, nothing stops several fits from sharing one thing that keeps to its ellipse as poorly as a walker does.
const LEAST_QUALITY: f64 = 0.58;

impl LearntBody {
    /// Whether its fits can stand for all the objects of these samples. Blobs do otherwise.
    pub fn accounts_for_all(&self, views: &[View]) -> bool {
        let is_stiff = self.body.axes[0] < SLENDER * self.body.axes[1];
        let alike = self.instances.iter().filter(|own| same_size(own.outline.area(), self.body.area())).count();
        let wanted = match self.objects {
            Objects::Exactly(count) => count * views.len() * views[0].scene.arenas.len().max(1),
            Objects::Auto if self.body.usual_quality < LEAST_QUALITY => return false,
            Objects::Auto => self.instances.len(),
        };
        // Two fits can share one animal, and then another that looks different is left unexplained.
        let can_part = || is_stiff && self.are_one_size() && self.share_explained(views) > MOST;
        alike as f64 > MOST * wanted as f64 && (self.objects == Objects::Exactly(1) || can_part())
    }

    /// A smaller animal leaves a part of the outline empty, which its tail then takes.
    fn are_one_size(&self) -> bool {
        let area = |share| quantile(self.instances.iter().filter(|own| !own.touches).map(|own| own.found), share);
        area(0.3).zip(area(0.7)).is_none_or(|(smaller, larger)| same_size(smaller, larger))
    }

    /// Of the squared change in the samples.
    fn share_explained(&self, views: &[View]) -> f64 {
        let (width, factor) = (views[0].excess.width, views[0].coarse.factor as f64);
        let place = |index: usize| Vec2::new((index % width) as f64, (index / width) as f64).add_scalar(0.5) * factor;
        let mut sums = [0.0; 2];
        for (sample, view) in views.iter().enumerate() {
            let here = self.instances.iter().filter(|own| own.sample == sample);
            let outlines: Vec<_> =
                here.map(|own| own.outline.grown(0.5 * own.outline.radius()).inside_test()).collect();
            for (index, &level) in view.excess.data.iter().enumerate().filter(|(_, level)| **level > 0) {
                sums[usize::from(outlines.iter().any(|contains| contains(place(index))))] += f64::from(level).powi(2);
            }
        }
        1.0 - sums[0] / (sums[0] + sums[1]).max(1.0)
    }
}
