//! What an object looks like, and how well a place matches that.

use super::channels::{self, CHANNELS};
use super::colours::Colours;
use super::filter::{self, Filter};
use super::fourier::Spectrum;
use super::gradients::CELL;
use super::movement::Movement;
use super::sample::Sample;
use super::scale::ScaleFilter;
use crate::math::geometry::{Rect, Vec2};
use crate::math::statistics::{best_by, peak_offset};
use crate::vision::scene::View;

/// The window's side: in cells, and as a multiple of the object's size.
const CELLS: usize = 36;
const SEARCH_SIZE: f64 = 4.5;
/// The shares of the response that come from the long memory and from colour.
const MEMORY_SHARE: f32 = 0.25;
const COLOUR_SHARE: f32 = 0.25;
/// What movement adds to the response of a sound match, and to the quality of a weak one, where the object alone moves.
const MOVEMENT_SHARE: f32 = 0.15;
const MOVEMENT_TRUST: f32 = 0.5;
/// The share of a match's quality that comes from colour, if the colours are this distinct. Common ones match anywhere.
const COLOUR_TRUST: f32 = 0.3;
const DISTINCT: f32 = 0.5;
/// As a share of the window.
const OFF_CENTRE: f64 = 0.08;
/// How quickly the usual response and the long memory follow.
const SLOW_RATE: f32 = 0.03;
/// A tumbling object seems to change shape all the time, so its box follows only this share of each change.
const SHAPE_TRUST: f64 = 0.5;
/// A box smaller than this has too few pixels to learn, so it is followed with some of its surroundings.
const SMALLEST_SIDE: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Match {
    /// Of the window that it was found in.
    pub window: Vec2,
    pub position: Vec2,
    /// The responses of the filter and of the colours.
    shape: f32,
    colour: f32,
    moving: f32,
}

#[derive(Clone)]
pub(super) struct Appearance {
    /// Of what is learnt, now and at first.
    size: Vec2,
    first_size: Vec2,
    /// The user's box over what is learnt.
    reported: Vec2,
    /// Of what is learnt, in pixels of the window.
    in_window: Vec2,
    sample: Sample,
    bins: Vec<u16>,
    features: Vec<f32>,
    looked_at: Vec2,
    filter: Filter,
    /// A slow average of the filter, which still knows the object after the quick one has learnt an occluder's edge.
    memory: Vec<Spectrum>,
    colours: Colours,
    movement: Movement,
    scales: [ScaleFilter; 2],
    /// The extent of the object's colours over the size that the user gave.
    colour_extent: Vec2,
    usual: Option<(f32, f32)>,
    frames: u32,
}

impl Appearance {
    pub fn new(view: &View, rect: &Rect) -> Self {
        let size = rect.size().sup(&Vec2::repeat(SMALLEST_SIDE));
        let side = CELLS * CELL;
        // A long thin object is squeezed, so that it still fits the square window with room around it.
        let in_window = size / size.product().sqrt() * side as f64 / SEARCH_SIZE;
        let in_window = in_window.map(|length| length.clamp(0.1 * side as f64, 0.42 * side as f64));
        let mut appearance = Self {
            size,
            first_size: size,
            reported: rect.size().component_div(&size),
            in_window,
            sample: Sample::new(side, side),
            bins: vec![0; side * side],
            features: vec![0.0; CHANNELS * CELLS * CELLS],
            looked_at: rect.centre(),
            filter: Filter::new(CELLS, CHANNELS, in_window / CELL as f64),
            memory: Vec::new(),
            colours: Colours::new(side, in_window),
            movement: Movement::new(CELLS, in_window / CELL as f64),
            scales: [
                ScaleFilter::new(size, Vec2::new(1.0, 1.0), 1.0),
                ScaleFilter::new(size, Vec2::new(1.0, -1.0), SHAPE_TRUST),
            ],
            colour_extent: Vec2::repeat(1.0),
            usual: None,
            frames: 0,
        };
        appearance.look(view, rect.centre());
        appearance.filter.learn(Vec2::zeros());
        appearance.memory = appearance.filter.weights.clone();
        appearance.colours.learn(&appearance.bins, Vec2::zeros());
        appearance.colour_extent = appearance.colours.extent(&appearance.bins, Vec2::zeros());
        for filter in &mut appearance.scales {
            filter.measure(view.picture, rect.centre(), size, 1.0);
        }
        appearance
    }

    /// Pixels of the picture for each of the window.
    fn step(&self) -> Vec2 {
        self.size.component_div(&self.in_window)
    }

    fn look(&mut self, view: &View, centre: Vec2) {
        self.looked_at = centre;
        self.sample.cut(view.picture, centre, self.step());
        channels::describe(&self.sample, &mut self.bins, &mut self.features);
        self.filter.look(&self.features);
        self.movement.look(view, centre, self.step() * CELL as f64);
    }

    pub fn search(&mut self, view: &View, centre: Vec2) -> Match {
        let window = centre
            .sup(&Vec2::zeros())
            .inf(&Vec2::new(view.picture.width as f64 - 1.0, view.picture.height as f64 - 1.0));
        self.look(view, window);
        let ([quick, slow], colour) = (self.filter.respond(&self.memory), self.colours.respond(&self.bins));
        let movement = self.movement.respond();
        let offset =
            |cell: usize| Vec2::new((cell % CELLS) as f64, (cell / CELLS) as f64).add_scalar(-((CELLS / 2) as f64));

        let shape = |cell: usize| quick[cell] + MEMORY_SHARE * (slow[cell] - quick[cell]);
        // The filter fades towards the window's edge, and the colours must fade with it.
        let fade = |cell: usize| (1.0 - offset(cell).norm_squared() as f32 / (CELLS * CELLS / 4) as f32).max(0.0);
        // Movement would draw a box towards the arm that holds its object, so it counts mostly as the shape fades.
        let peak = (0..CELLS * CELLS).map(shape).fold(0.0, f32::max);
        let faded = self.usual.map_or(0.5, |(usual, _)| (1.0 - peak / usual).max(0.0));
        let movement_share = (MOVEMENT_SHARE + faded) * self.movement.distinctness;
        let merged = |cell: usize| {
            let moving = movement_share * movement[cell] * (0.5 + colour[cell]);
            f64::from(shape(cell) + COLOUR_SHARE * (colour[cell] * fade(cell) - shape(cell)) + moving * fade(cell))
        };
        let inner = (1..CELLS - 1).flat_map(|y| (1..CELLS - 1).map(move |x| y * CELLS + x));
        let best = best_by([CELLS * (CELLS + 1) / 2].into_iter().chain(inner), |&cell| merged(cell)).unwrap_or(0);
        // The peak is close to a Gaussian, whose logarithm is a parabola.
        let fine = |stride: usize| {
            let height = |cell: usize| merged(cell).max(0.05 * merged(best)).max(1e-9).ln();
            peak_offset(height(best - stride), height(best), height(best + stride))
        };
        let shift = (offset(best) + Vec2::new(fine(1), fine(CELLS))) * CELL as f64;
        Match {
            window,
            position: window + shift.component_mul(&self.step()),
            shape: shape(best),
            colour: colour[best],
            moving: movement[best],
        }
    }

    /// A match far from the middle of its window is dimmed and drawn inwards, so it is looked at again.
    pub fn centred(&mut self, view: &View, found: Match) -> Match {
        let off_centre = (found.position - found.window).component_div(&self.step()).norm() / self.sample.width as f64;
        if off_centre > OFF_CENTRE { self.search(view, found.position) } else { found }
    }

    /// Its response over the usual one.
    pub fn quality(&self, found: &Match) -> f32 {
        let Some((shape, colour)) = self.usual else { return 1.0 };
        let trust = COLOUR_TRUST * (self.colours.distinctness / DISTINCT).min(1.0);
        let seen = (1.0 - trust) * found.shape / shape + trust * (found.colour / colour).min(1.1).powi(2);
        // What goes on moving where the object was is the object, even when it has tumbled out of shape.
        seen + MOVEMENT_TRUST * found.moving.min(self.movement.distinctness) * (1.0 - seen).max(0.0)
    }

    pub fn learn(&mut self, view: &View, found: &Match) {
        if self.looked_at != found.window {
            self.look(view, found.window);
        }
        let offset = (found.position - found.window).component_div(&self.step());
        // Size changes faster than shape, so it gets two frames in three.
        self.frames += 1;
        let (scale, frames) = if self.frames.is_multiple_of(3) { (1, 3.0) } else { (0, 1.5) };
        let mut change = Vec2::repeat(1.0);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| change = self.scales[scale].measure(view.picture, found.position, self.size, frames));
            self.filter.learn(offset / CELL as f64);
            filter::combine(&mut self.memory, 1.0 - SLOW_RATE, &[(SLOW_RATE, &self.filter.weights)]);
            self.colours.learn(&self.bins, offset);
            if view.has_background() {
                self.movement.learn(offset / CELL as f64);
            }
        });
        let change = change.component_mul(&self.towards_colours(offset));
        let largest = Vec2::new(view.picture.width as f64, view.picture.height as f64).sup(&self.first_size);
        self.size =
            self.size.component_mul(&change).sup(&(self.first_size / 6.0).sup(&Vec2::repeat(6.0))).inf(&largest);

        let rate = SLOW_RATE.max(1.0 / self.frames as f32);
        let (shape, colour) = self.usual.unwrap_or_default();
        self.usual = Some((
            (shape + rate * (found.shape - shape)).max(1e-3),
            (colour + rate * (found.colour - colour)).max(1e-3),
        ));
    }

    /// The factor by which the size is drawn towards the extent of the colours. Errors of the scale filter add up, while
    /// distinct colours tell the size afresh in every frame.
    fn towards_colours(&self, offset: Vec2) -> Vec2 {
        /// The share of a misfit that is mended in a frame, and the ratio within which there is none.
        const PULL: f64 = 0.06;
        const SLACK: f64 = 1.12;
        /// The pull sets in over this range of distinctness.
        const TELLING: (f32, f32) = (0.55, 0.85);
        let trust = f64::from((self.colours.distinctness - TELLING.0) / (TELLING.1 - TELLING.0)).min(1.0);
        if trust <= 0.0 {
            return Vec2::repeat(1.0);
        }
        let misfit = self.colours.extent(&self.bins, offset).component_div(&self.colour_extent);
        misfit.map(|ratio| (ratio / ratio.clamp(1.0 / SLACK, SLACK)).powf(PULL * trust))
    }

    /// Of the box that is reported.
    pub fn size(&self) -> Vec2 {
        self.size.component_mul(&self.reported)
    }

    /// How far apart windows may be to leave nothing unseen between them.
    pub fn spacing(&self) -> Vec2 {
        self.step() * self.sample.width as f64 * 0.3
    }

    /// The middles of such windows all over the picture, the nearest to `centre` first.
    pub fn tiles(&self, view: &View, centre: Vec2) -> Vec<Vec2> {
        let spacing = self.spacing();
        let counts = Vec2::new(view.picture.width as f64, view.picture.height as f64)
            .component_div(&spacing)
            .map(|count| count.ceil() as usize);
        let tile = |index: usize| {
            Vec2::new((index % counts.x) as f64, (index / counts.x) as f64).add_scalar(0.5).component_mul(&spacing)
        };
        let mut tiles: Vec<Vec2> = (0..counts.product()).map(tile).collect();
        tiles.sort_by(|a, b| (a - centre).norm_squared().total_cmp(&(b - centre).norm_squared()));
        tiles
    }
}
