//! Families of scenes, each with one hardship and everything else drawn from a seed. The tests ask for a pass rate on
//! some seeds, and the weights are fitted on others.

use crate::scene::{Colour, HEIGHT, Picture, WIDTH, Xy, mottle};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::rc::Rc;

pub const FRAMES: usize = 72;
pub type Family = fn(&mut Dice) -> Scene;

pub const FAMILIES: [(&str, Family); 22] = [
    ("rest", rest),
    ("grooming", grooming),
    ("shadow", shadow),
    ("occlusion", occlusion),
    ("lookalikes", lookalikes),
    ("hand", hand),
    ("thrower", thrower),
    ("tether", tether),
    ("camera", camera),
    ("light", light),
    ("size", size),
    ("empty", empty),
    ("clutter", clutter),
    ("debris", debris),
    ("dishes", dishes),
    ("faint", faint),
    ("piebald", piebald),
    ("still", still),
    ("caption", caption),
    ("streak", streak),
    ("night", night),
    ("noise", noise),
];

pub struct Scene {
    pub picture: Box<dyn Fn(usize) -> Picture>,
    /// The object's centre and radius, in the frames that show it.
    pub truth: Box<dyn Fn(usize) -> Option<(Xy, f64)>>,
    pub flags: String,
    pub grain: f64,
}

impl Scene {
    pub fn shows_something(&self) -> bool {
        (0..FRAMES).any(|frame| (self.truth)(frame).is_some())
    }
}

pub fn draw(family: Family, seed: u64) -> Scene {
    family(&mut Dice(StdRng::seed_from_u64(seed)))
}

pub struct Dice(StdRng);

/// A place for each moment, in frames.
type Course = Rc<dyn Fn(f64) -> Xy>;

impl Dice {
    fn within(&mut self, range: Range<f64>) -> f64 {
        self.0.random_range(range)
    }

    fn is(&mut self, chance: f64) -> bool {
        self.within(0.0..1.0) < chance
    }

    fn place(&mut self) -> Xy {
        (self.within(50.0..270.0), self.within(45.0..195.0))
    }

    fn colour(&mut self) -> Colour {
        let (level, vividness) = (self.within(25.0..235.0), if self.is(0.5) { 6.0 } else { 100.0 });
        [(); 3].map(|()| (level + self.within(-vividness..vividness)).clamp(5.0, 250.0))
    }

    fn colour_unlike(&mut self, other: Colour) -> Colour {
        let is_apart = |own: &Colour| own.iter().zip(other).any(|(own, other)| (own - other).abs() > 65.0);
        std::iter::repeat_with(|| self.colour()).find(is_apart).unwrap()
    }

    fn walk(&mut self) -> Course {
        let [(a, b), (c, d)] = [(); 2].map(|()| (self.within(12.0..35.0), self.within(0.0..TAU)));
        let reach = (self.within(60.0..115.0), self.within(35.0..80.0));
        Rc::new(move |t| (160.0 + reach.0 * (t / a + b).sin(), 120.0 + reach.1 * (t / c + d).sin()))
    }

    /// Up and down again in 40 frames.
    fn throw(&mut self) -> Course {
        let (way, pace, height) =
            (if self.is(0.5) { 1.0 } else { -1.0 }, self.within(3.5..5.5), self.within(90.0..150.0));
        Rc::new(move |t| (160.0 + way * pace * (t - 20.0), 180.0 - height * (1.0 - (t / 20.0 - 1.0).powi(2))))
    }

    /// A floor with fixtures, which may be starker than the object, and its usual colour.
    fn floor(&mut self, (width, height): (usize, usize), least_pattern: f64) -> (Picture, Colour) {
        let (level, tint) = (self.within(35.0..215.0), [(); 3].map(|()| self.within(0.9..1.1)));
        let (pattern, grain) = (self.within(least_pattern..least_pattern + 14.0), self.within(3.0..9.0));
        let (seed, slope) = (self.0.random_range(0..1000), self.within(-0.08..0.08));
        let mut floor = Picture::painted(width, height, |x, y| {
            let pattern = pattern * (mottle(x / grain, y / grain, seed) + 0.6 * mottle(x / 25.0, y / 25.0, seed + 1));
            tint.map(|tint| tint * (level + pattern + slope * (y - 120.0)))
        });
        for _ in 0..self.0.random_range(0..5) {
            let (place, colour) = ((self.within(0.0..width as f64), self.within(0.0..height as f64)), self.colour());
            floor = match self.0.random_range(0..3) {
                0 => floor.disc(place, self.within(3.0..16.0), colour),
                1 => floor.block(place, (self.within(2.0..25.0), self.within(2.0..12.0)), colour),
                _ => floor.block((place.0, self.within(-5.0..8.0)), (200.0, 10.0), colour),
            };
        }
        (floor, tint.map(|tint| tint * level))
    }

    fn thing(&mut self, radii: Range<f64>, floor: Colour) -> Thing {
        let radius = self.within(radii.start.ln()..radii.end.ln()).exp();
        let stretch = if self.is(0.5) { 1.0 } else { self.within(1.1..1.55) };
        let pattern = if self.is(0.3) { self.within(10.0..40.0) } else { 0.0 };
        Thing { radius, stretch, colour: self.colour_unlike(floor), pattern }
    }

    /// A still floor and a thing that shows on it.
    fn stage(&mut self, radii: Range<f64>) -> (Picture, Thing) {
        let (floor, colour) = self.floor((WIDTH, HEIGHT), 0.0);
        (floor, self.thing(radii, colour))
    }

    fn scene(&mut self, thing: Thing, course: Course, picture: impl Fn(f64) -> Picture + 'static) -> Scene {
        Scene {
            picture: Box::new(move |frame| picture(frame as f64)),
            truth: Box::new(move |frame| Some((course(frame as f64), thing.radius))),
            flags: String::new(),
            grain: self.within(0.5..3.5),
        }
    }
}

#[derive(Clone, Copy)]
struct Thing {
    radius: f64,
    stretch: f64,
    colour: Colour,
    pattern: f64,
}

fn heading(course: &Course, t: f64) -> f64 {
    (course(t + 0.5).1 - course(t - 0.5).1).atan2(course(t + 0.5).0 - course(t - 0.5).0)
}

impl Thing {
    fn at(self, picture: Picture, centre: Xy, heading: f64) -> Picture {
        let ((sin, cos), long, short) = (heading.sin_cos(), self.radius * self.stretch, self.radius / self.stretch);
        let own = |x: f64, y: f64| ((x * cos + y * sin) / long, (y * cos - x * sin) / short);
        let colour =
            |x, y| self.colour.map(|level| level + self.pattern * mottle(2.0 * own(x, y).0, 2.0 * own(x, y).1, 7));
        picture.shape(centre, long, |x, y| short * (1.0 - own(x, y).0.hypot(own(x, y).1)), colour)
    }

    fn along(self, picture: Picture, course: &Course, t: f64) -> Picture {
        self.at(picture, course(t), heading(course, t))
    }
}

/// It sleeps through most of the clip, at its start or at its end.
fn rest(dice: &mut Dice) -> Scene {
    let ((floor, thing), walk) = (dice.stage(5.0..24.0), dice.walk());
    let (awake, is_late) = (dice.within(12.0..30.0), dice.is(0.5));
    let clock = move |t: f64| 1.6 * if is_late { t.max(FRAMES as f64 - awake) } else { t.min(awake) };
    let own = walk.clone();
    dice.scene(thing, Rc::new(move |t| own(clock(t))), move |t| thing.along(floor.clone(), &walk, clock(t)))
}

/// It stays in one place, and moves only its head or a paw.
fn grooming(dice: &mut Dice) -> Scene {
    let ((floor, thing), (x, y), heading) = (dice.stage(13.0..36.0), dice.place(), dice.within(0.0..TAU));
    let (sway, pace) = (dice.within(0.3..3.5), dice.within(2.0..6.0));
    let course: Course = Rc::new(move |t| (x + sway * (t / 7.0).sin(), y));
    dice.scene(thing, course.clone(), move |t| {
        let ((sin, cos), reach) = ((heading + 0.35 * (t / pace).sin()).sin_cos(), thing.radius * thing.stretch);
        let paw = (course(t).0 + reach * cos, y + reach * sin);
        thing.at(floor.clone(), course(t), heading).disc(paw, thing.radius / 4.5, thing.colour)
    })
}

/// Its shadow touches it, or lies apart on a wall.
fn shadow(dice: &mut Dice) -> Scene {
    let (floor, colour) = dice.floor((WIDTH, HEIGHT), 6.0);
    let (thing, walk, light_left) = (dice.thing(7.0..17.0, colour), dice.walk(), dice.within(0.5..0.8));
    let (away, (sin, cos)) = (thing.radius * dice.within(1.0..3.5), dice.within(0.0..TAU).sin_cos());
    let radius = thing.radius * dice.within(0.9..1.4);
    dice.scene(thing, walk.clone(), move |t| {
        let centre = (walk(t).0 + away * cos, walk(t).1 + away * sin);
        let shaded = |x: f64, y: f64| floor.at((centre.0 + x, centre.1 + y)).map(|level| light_left * level);
        thing.along(floor.clone().shape(centre, radius, |x, y| radius - x.hypot(y), shaded), &walk, t)
    })
}

/// It passes behind the bars of a cage, or behind a wall.
fn occlusion(dice: &mut Dice) -> Scene {
    let (floor, thing) = dice.stage(7.0..16.0);
    let (colour, is_cage, wall) = (dice.colour_unlike(thing.colour), dice.is(0.4), dice.within(4.0..32.0));
    let (row, slope) = (dice.within(80.0..160.0), dice.within(-1.0..1.0));
    let course: Course = Rc::new(move |t| (28.0 + 3.7 * t, row + slope * (t - 36.0)));
    dice.scene(thing, course.clone(), move |t| {
        let (bars, half) = if is_cage { (-6..7, 1.5) } else { (0..1, wall) };
        let behind = thing.along(floor.clone(), &course, t);
        bars.fold(behind, |own, bar| own.block((160.0 + 26.0 * f64::from(bar), 120.0), (half, 130.0), colour))
    })
}

/// Its twins lie still, or else they move too and it is marked.
fn lookalikes(dice: &mut Dice) -> Scene {
    let ((floor, thing), is_marked) = (dice.stage(4.0..10.0), dice.is(0.5));
    let lap = |index: usize| -> Course {
        let home = (55.0 + 105.0 * (index % 3) as f64, 62.0 + 116.0 * (index / 3) as f64);
        let pace = if is_marked || index == 0 { dice.within(0.03..0.12) } else { 1e-9 };
        let phase = dice.within(0.0..TAU);
        Rc::new(move |t| (home.0 + 36.0 * (pace * t + phase).sin(), home.1 + 40.0 * (pace * t + phase).cos()))
    };
    let all: Vec<Course> = (0..6).map(lap).collect();
    let flags =
        if is_marked { format!("--point {:.0},{:.0}@30", all[0](30.0).0, all[0](30.0).1) } else { String::new() };
    let own = all[0].clone();
    Scene {
        flags,
        ..dice.scene(thing, own, move |t| all.iter().fold(floor.clone(), |picture, own| thing.along(picture, own, t)))
    }
}

/// A hand carries it, and perhaps lets go.
fn hand(dice: &mut Dice) -> Scene {
    let (floor, colour) = dice.floor((WIDTH, HEIGHT), 0.0);
    let skin = [215.0, 160.0, 125.0].map({
        let shade = dice.within(0.45..1.1);
        move |level| level * shade
    });
    let ball = std::iter::repeat_with(|| dice.thing(6.0..14.0, colour))
        .find(|own| (own.colour[2] - skin[2]).abs() + (own.colour[0] - skin[0]).abs() > 90.0);
    let (ball, walk, release) = (Thing { stretch: 1.0, ..ball.unwrap() }, dice.walk(), dice.within(12.0..90.0));
    let (side, width) = (if dice.is(0.5) { 1.0 } else { -1.0 }, ball.radius * dice.within(1.1..1.8));
    dice.scene(ball, walk.clone(), move |t| {
        let held = walk(t.min(release));
        let palm = (held.0 + side * (1.2 * width + 6.0 * (t - release).max(0.0)), held.1 + 0.5 * width);
        let arm = floor.clone().line(palm, (palm.0 + side * 320.0, palm.1 + 120.0), 0.7 * width, skin);
        ball.at(arm.disc(palm, width, skin), walk(t), 0.0)
    })
}

/// A small ball flies for a part of the clip, beside a large person who sways throughout.
fn thrower(dice: &mut Dice) -> Scene {
    let ((floor, ball), throw, start) = (dice.stage(2.5..8.0), dice.throw(), dice.within(0.0..30.0).round());
    let (ball, shirt, sway) = (Thing { stretch: 1.0, ..ball }, dice.colour(), dice.within(4.0..18.0));
    let course: Course = Rc::new(move |t| throw(t - start));
    let (stand, flies) = (160.0 + 1.25 * (course(start).0 - 160.0), move |t: f64| (start..start + 41.0).contains(&t));
    let own = course.clone();
    let scene = dice.scene(ball, course.clone(), move |t| {
        let x = stand + sway * (t / 8.0).sin();
        let person =
            floor.clone().line((x, 160.0), (stand, 225.0), 13.0, shirt).disc((x, 135.0), 10.0, [200.0, 150.0, 120.0]);
        if flies(t) { ball.at(person, own(t), 0.0) } else { person }
    });
    Scene { truth: Box::new(move |frame| flies(frame as f64).then(|| (course(frame as f64), ball.radius))), ..scene }
}

/// It has a tail, and perhaps a cable with a clip on it, or it leaves a trail.
fn tether(dice: &mut Dice) -> Scene {
    let ((floor, thing), walk) = (dice.stage(9.0..18.0), dice.walk());
    let (thing, colour, has_cable) = (Thing { stretch: 1.35, ..thing }, dice.colour(), dice.is(0.6));
    dice.scene(thing, walk.clone(), move |t| {
        let ((x, y), (sin, cos), length) = (walk(t), (heading(&walk, t) + PI).sin_cos(), 3.2 * thing.radius);
        let worn = |picture: Picture, past: usize| {
            let at = walk(past as f64);
            picture.shape(
                at,
                6.0,
                |x, y| 6.0 - x.hypot(y),
                |x, y| floor.at((at.0 + x, at.1 + y)).map(|level| 0.85 * level),
            )
        };
        let below = (0..if has_cable { 0 } else { t as usize }).fold(floor.clone(), worn);
        let animal = thing.along(below.line((x, y), (x + length * cos, y + length * sin), 1.2, colour), &walk, t);
        if !has_cable {
            return animal;
        }
        animal.line((160.0, 0.0), (x, y), 1.1, colour).disc(
            (160.0 + 0.5 * (x - 160.0), 0.5 * y),
            0.4 * thing.radius,
            colour,
        )
    })
}

/// The camera is held in the hand, or pans.
fn camera(dice: &mut Dice) -> Scene {
    let (sway, pan) = (dice.within(2.0..9.0), if dice.is(0.5) { dice.within(2.0..12.0) } else { 0.0 });
    let (floor, colour) = dice.floor((WIDTH + 24 + (pan * FRAMES as f64) as usize, HEIGHT + 24), 14.0);
    let (thing, walk) = (dice.thing(if pan > 0.0 { 7.0..40.0 } else { 4.0..20.0 }, colour), dice.walk());
    dice.scene(thing, walk.clone(), move |t| {
        let corner = (10.0 + pan * t + sway * (t / 3.3).sin(), 10.0 + sway * (t / 4.6).cos());
        thing.along(Picture::painted(WIDTH, HEIGHT, |x, y| floor.at((x + corner.0, y + corner.1))), &walk, t)
    })
}

/// The light flickers, and is dimmed for good part of the way through.
fn light(dice: &mut Dice) -> Scene {
    let ((floor, thing), walk) = (dice.stage(5.0..18.0), dice.walk());
    let (flicker, dusk, left) = (dice.within(0.0..0.15), dice.within(20.0..55.0), dice.within(0.3..0.8));
    dice.scene(thing, walk.clone(), move |t| {
        thing.along(floor.clone(), &walk, t).lit((1.0 + flicker * t.sin()) * if t > dusk { left } else { 1.0 })
    })
}

/// It comes from afar or goes away, or it is so large and slow that it always covers its middle.
fn size(dice: &mut Dice) -> Scene {
    let ((floor, thing), walk, is_large) = (dice.stage(7.0..14.0), dice.walk(), dice.is(0.3));
    let (growth, large) = (dice.within(0.5..1.0) * if dice.is(0.5) { 1.0 } else { -1.0 }, dice.within(32.0..55.0));
    let radius = move |t: f64| if is_large { large } else { thing.radius * (growth * (t / 36.0 - 1.0)).exp() };
    let reach = if is_large { 0.35 } else { 0.9 };
    let course: Course = Rc::new(move |t| (160.0 + reach * (walk(t).0 - 160.0), 120.0 + reach * (walk(t).1 - 120.0)));
    let own = course.clone();
    let scene =
        dice.scene(thing, course.clone(), move |t| Thing { radius: radius(t), ..thing }.along(floor.clone(), &own, t));
    Scene { truth: Box::new(move |frame| Some((course(frame as f64), radius(frame as f64)))), ..scene }
}

/// Nothing is there but fixtures, grain, a flicker, and perhaps a clock or a lamp that blinks.
fn empty(dice: &mut Dice) -> Scene {
    const BARS: [(Xy, bool); 7] = [
        ((0.0, -2.0), true),
        ((1.0, -1.0), false),
        ((1.0, 1.0), false),
        ((0.0, 2.0), true),
        ((-1.0, 1.0), false),
        ((-1.0, -1.0), false),
        ((0.0, 0.0), true),
    ];
    const DIGITS: [u8; 10] = [0x3f, 0x06, 0x5b, 0x4f, 0x66, 0x6d, 0x7d, 0x07, 0x7f, 0x6f];
    let ((floor, thing), place) = (dice.stage(4.0..20.0), dice.place());
    let (flicker, kind, tick) = (dice.within(0.0..0.04), dice.within(0.0..1.0), dice.within(6.0..20.0));
    let (clock, half) = ((dice.within(40.0..290.0), if dice.is(0.5) { 16.0 } else { 222.0 }), dice.within(2.5..5.0));
    let picture = move |frame: usize| {
        let (still, count) = (thing.at(floor.clone(), place, 1.0), (frame as f64 / tick) as usize);
        let digit = |picture, (column, digit): (f64, usize)| {
            let lit = BARS.iter().enumerate().filter(|(bar, _)| DIGITS[digit % 10] >> bar & 1 == 1);
            lit.fold(picture, |own: Picture, (_, (at, is_flat))| {
                let centre = (clock.0 + half * (at.0 + 3.2 * column), clock.1 + half * at.1);
                own.block(centre, if *is_flat { (half, 1.0) } else { (1.0, half) }, thing.colour)
            })
        };
        let shown = match kind {
            ..0.35 => [(-2.0, 4), (-1.0, count / 10), (0.0, count)].into_iter().fold(still, digit),
            0.35..0.5 if count.is_multiple_of(3) => still.disc(clock, 1.5 * half, thing.colour),
            _ => still,
        };
        shown.lit(1.0 + flicker * (frame as f64).sin())
    };
    let grain = if dice.is(0.3) { dice.within(6.0..20.0) } else { 1.5 };
    Scene { picture: Box::new(picture), truth: Box::new(|_| None), flags: String::new(), grain }
}

/// It crosses the picture once, past fixtures that are larger and starker than it is.
fn clutter(dice: &mut Dice) -> Scene {
    let (floor, colour) = dice.floor((WIDTH, HEIGHT), 0.0);
    let (thing, stark) = (dice.thing(3.0..9.0, colour), if colour[1] > 110.0 { [15.0; 3] } else { [245.0; 3] });
    let (start, length, (row, swing)) =
        (dice.within(0.0..30.0), dice.within(22.0..42.0), (dice.within(70.0..170.0), dice.within(0.0..45.0)));
    let course: Course =
        Rc::new(move |t| (15.0 + 290.0 * (t - start) / length, row + swing * ((t - start) / 6.0).sin()));
    let (radius, count) = (thing.radius * dice.within(1.2..2.2), dice.0.random_range(1..7));
    let floor = (0..count).fold(floor, |floor, _| {
        let (x, y) = course(start + dice.within(0.0..length));
        floor.disc((x, y + (radius + thing.radius) * dice.within(0.7..2.5)), radius, stark)
    });
    let (own, is_in_view) = (course.clone(), move |t: f64| (start..start + length).contains(&t));
    let scene = dice.scene(thing, course.clone(), move |t| {
        if is_in_view(t) { thing.along(floor.clone(), &own, t) } else { floor.clone() }
    });
    Scene {
        truth: Box::new(move |frame| is_in_view(frame as f64).then(|| (course(frame as f64), thing.radius))),
        ..scene
    }
}

/// A large animal among specks of bedding, which it scatters, or which glint.
fn debris(dice: &mut Dice) -> Scene {
    let ((floor, thing), walk, reach) = (dice.stage(14.0..42.0), dice.walk(), dice.within(0.4..0.9));
    let course: Course = Rc::new(move |t| (160.0 + reach * (walk(t).0 - 160.0), 120.0 + reach * (walk(t).1 - 120.0)));
    let (colour, count) = (if dice.is(0.5) { thing.colour } else { dice.colour() }, dice.0.random_range(2..40));
    let speck = |_| ([dice.place(), dice.place()], dice.within(1.2..3.5), dice.within(0.0..110.0));
    let specks: Vec<_> = (0..count).map(speck).collect();
    dice.scene(thing, course.clone(), move |t| {
        let strewn = |floor: Picture, &(places, radius, kicked): &([Xy; 2], f64, f64)| {
            floor.disc(places[usize::from(t > kicked)], radius, colour)
        };
        thing.along(specks.iter().fold(floor.clone(), strewn), &course, t)
    })
}

/// It is small, and keeps to one of a few dishes that stand out far more.
fn dishes(dice: &mut Dice) -> Scene {
    let ((floor, colour), count, walk) = (dice.floor((WIDTH, HEIGHT), 0.0), dice.0.random_range(1..4), dice.walk());
    let (dish, radius) = (dice.colour_unlike(colour), dice.within(0.5..0.95) * (160.0 / f64::from(count)).min(115.0));
    let centre = move |index: i32| (320.0 * (f64::from(index) + 0.5) / f64::from(count), 120.0);
    let floor = (0..count).fold(floor, |floor, index| floor.disc(centre(index), radius, dish));
    let (thing, reach) = (dice.thing(2.5..radius / 7.0, dish), radius / 175.0);
    let course: Course =
        Rc::new(move |t| (centre(0).0 + reach * (walk(t).0 - 160.0), 120.0 + reach * (walk(t).1 - 120.0)));
    dice.scene(thing, course.clone(), move |t| thing.along(floor.clone(), &course, t))
}

/// Its body hardly differs from the floor, but its tail and its feet are stark.
fn faint(dice: &mut Dice) -> Scene {
    let (level, walk, radius) = (dice.within(25.0..225.0), dice.walk(), dice.within(11.0..22.0));
    let floor = Picture::painted(WIDTH, HEIGHT, |x, y| [level + 2.0 * mottle(x / 9.0, y / 9.0, 4); 3]);
    let colour = [level + dice.within(10.0..22.0) * if dice.is(0.5) { 1.0 } else { -1.0 }; 3];
    let (thing, stark) = (Thing { radius, stretch: 1.35, colour, pattern: 0.0 }, dice.colour_unlike([level; 3]));
    let feet = dice.0.random_range(0..3);
    dice.scene(thing, walk.clone(), move |t| {
        let at = |turn: f64, radii: f64| {
            let (sin, cos) = (heading(&walk, t) + turn).sin_cos();
            (walk(t).0 + radii * radius * cos, walk(t).1 + radii * radius * sin)
        };
        let animal = thing.along(floor.clone().line(at(PI, 1.0), at(PI, 3.0), 1.3, stark), &walk, t);
        (0..feet).fold(animal, |own, foot| own.disc(at(2.1 + 2.1 * f64::from(foot) + 0.3 * t.sin(), 0.8), 2.5, stark))
    })
}

/// It is of two colours: a ball of two halves that spins, or an animal with a hood.
fn piebald(dice: &mut Dice) -> Scene {
    let (floor, colour) = dice.floor((WIDTH, HEIGHT), 0.0);
    let (thing, walk, other) = (dice.thing(8.0..22.0, colour), dice.walk(), dice.colour_unlike(colour));
    let (spin, is_hooded) = (dice.within(0.1..0.4), thing.stretch > 1.0);
    dice.scene(thing, walk.clone(), move |t| {
        let ((x, y), radius) = (walk(t), thing.radius);
        let (sin, cos) = if is_hooded { heading(&walk, t) } else { spin * t }.sin_cos();
        let whole = thing.along(floor.clone(), &walk, t);
        let ahead = radius * (thing.stretch - 0.65);
        match is_hooded {
            true => whole.disc((x + ahead * cos, y + ahead * sin), 0.65 * radius, other),
            false => whole.shape((x, y), radius, |x, y| (radius - x.hypot(y)).min(x * cos + y * sin), |_, _| other),
        }
    })
}

/// Nothing moves at all: one stark thing lies on a plain floor, or there is only grain.
fn still(dice: &mut Dice) -> Scene {
    let (level, pattern) = (dice.within(40.0..210.0), dice.within(-4.0..9.0).max(0.0));
    let floor = Picture::painted(WIDTH, HEIGHT, |x, y| [level + pattern * mottle(x / 5.0, y / 5.0, 2); 3]);
    let (thing, place, is_bare) = (dice.thing(6.0..22.0, [level; 3]), dice.place(), dice.is(0.35));
    let (shown, speckle) = (thing.at(floor, place, 0.5), dice.within(2.0..35.0));
    let picture = move |frame: usize| match is_bare {
        true => Picture::painted(WIDTH, HEIGHT, |x, y| {
            [0, 1, 2].map(|own| level + speckle * mottle(x / 2.0, y / 2.0, 3 * frame as u64 + own))
        }),
        false => shown.clone(),
    };
    let grain = dice.within(1.0..4.0);
    Scene { picture: Box::new(picture), truth: Box::new(|_| None), flags: String::new(), grain }
}

/// The camera moves, but a caption keeps its place in the picture, and so seems to move in the scene.
fn caption(dice: &mut Dice) -> Scene {
    let (sway, pan) = (dice.within(4.0..10.0), dice.within(-2.0..5.0).max(0.0));
    let (floor, colour) = dice.floor((WIDTH + 24 + (pan * FRAMES as f64) as usize, HEIGHT + 24), 14.0);
    let (thing, walk) = (dice.thing(4.0..14.0, colour), dice.walk());
    let ink = if dice.is(0.4) { thing.colour } else { dice.colour_unlike(colour) };
    let (half, left, row) = (dice.within(4.0..11.0), dice.within(20.0..200.0), dice.within(16.0..50.0));
    let (letters, row) = (dice.0.random_range(1..8), if dice.is(0.5) { row } else { HEIGHT as f64 - row });
    dice.scene(thing, walk.clone(), move |t| {
        let corner = (10.0 + pan * t + sway * (t / 5.3).sin(), 10.0 + sway * (t / 7.6).cos());
        let letter = |picture: Picture, index: u64| {
            let strokes = |x: f64, y: f64| half * (0.25 + mottle(1.5 * x / half, 1.5 * y / half, index));
            let depth = |x: f64, y: f64| (0.7 * half - x.abs()).min(half - y.abs()).min(strokes(x, y));
            picture.shape((left + 1.7 * half * index as f64, row), half, depth, |_, _| ink)
        };
        let seen = Picture::painted(WIDTH, HEIGHT, |x, y| floor.at((x + corner.0, y + corner.1)));
        thing.along((0..letters).fold(seen, letter), &walk, t)
    })
}

/// A quick ball is smeared along its way, to and fro before walls of several colours.
fn streak(dice: &mut Dice) -> Scene {
    const EXPOSURES: u32 = 7;
    let ((floor, ball), period, shutter) = (dice.stage(4.0..9.0), dice.within(18.0..34.0), dice.within(0.4..0.9));
    let wall = |floor: Picture, _| {
        let (place, half) = (dice.place(), (dice.within(25.0..80.0), dice.within(20.0..60.0)));
        floor.block(place, half, dice.colour_unlike(ball.colour))
    };
    let (floor, height) = ((0..3).fold(floor, wall), dice.within(30.0..120.0));
    let course: Course = Rc::new(move |t| {
        (30.0 + 260.0 * (t / period % 2.0 - 1.0).abs(), 190.0 - height * (PI * t / period).sin().abs())
    });
    dice.scene(ball, course.clone(), move |t| {
        let (centre, moment) = (course(t), |step| t + shutter * (f64::from(step) / f64::from(EXPOSURES - 1) - 0.5));
        let places: Vec<Xy> = (0..EXPOSURES).map(|step| course(moment(step).abs())).collect();
        let smeared = |x: f64, y: f64| {
            let (x, y) = (centre.0 + x, centre.1 + y);
            let covers = places.iter().map(|at| (ball.radius + 0.5 - (x - at.0).hypot(y - at.1)).clamp(0.0, 1.0));
            let (share, behind) = (covers.sum::<f64>() / f64::from(EXPOSURES), floor.at((x, y)));
            [0, 1, 2].map(|own| behind[own] + share * (ball.colour[own] - behind[own]))
        };
        floor.clone().shape(centre, ball.radius + 15.0, |_, _| 1.0, smeared)
    })
}

/// Part of the way through, another lamp takes over. The floor shows another pattern, and the thing another shade.
fn night(dice: &mut Dice) -> Scene {
    let ((day, thing), walk, dusk) = (dice.stage(6.0..16.0), dice.walk(), dice.within(36.0..58.0));
    let (level, pattern, seed) = (dice.within(30.0..110.0), dice.within(5.0..25.0), dice.0.random_range(0..1000));
    let night = Picture::painted(WIDTH, HEIGHT, |x, y| [level + pattern * mottle(x / 30.0, y / 30.0, seed); 3]);
    let lit = Thing { colour: [level + dice.within(65.0..140.0); 3], ..thing };
    dice.scene(thing, walk.clone(), move |t| match t < dusk {
        true => thing.along(day.clone(), &walk, t),
        false => lit.along(night.clone(), &walk, t),
    })
}

/// A covered lens at a high gain: there is nothing but coloured noise.
fn noise(dice: &mut Dice) -> Scene {
    let (level, strength, width) = (dice.within(60.0..170.0), dice.within(20.0..70.0), dice.within(1.0..2.5));
    let picture = move |frame: usize| {
        let speckle = |x: f64, y: f64, own: u64| mottle(x / width, y / width, 3 * frame as u64 + own);
        Picture::painted(WIDTH, HEIGHT, |x, y| [0, 1, 2].map(|own| level + strength * speckle(x, y, own)))
    };
    Scene { picture: Box::new(picture), truth: Box::new(|_| None), flags: String::new(), grain: dice.within(1.0..20.0) }
}
