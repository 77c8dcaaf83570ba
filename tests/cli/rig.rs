//! Renders rigs of many arenas, as a camera that is turned, tilted and unevenly lit sees them.

use crate::scene::{Picture, Xy, mottle};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Round,
    Square,
    /// With food at the outer end, and a plug at the inner.
    Tube,
    /// Y-mazes, which point up and down in turn.
    Maze,
}

#[derive(Clone, Copy, Debug)]
pub struct Rig {
    pub size: (usize, usize),
    pub form: Form,
    pub grid: (usize, usize),
    pub pitch: Xy,
    /// Half an arena's width and height.
    pub half: Xy,
    /// The grey levels of the floor, the wall, what is beyond the wall, and the animals.
    pub levels: [f64; 4],
    /// The share of the wall's contrast that is lost here and there.
    pub wear: f64,
    /// Half an animal's length.
    pub animal: f64,
    /// Every other row is shifted by this share of the pitch.
    pub stagger: f64,
    pub shift: Xy,
    pub degrees: f64,
    /// By this share the bottom of the picture is magnified.
    pub tilt: f64,
    /// The share of the light that is lost in the corners.
    pub vignette: f64,
}

impl Rig {
    /// 24 wells, lit from behind.
    pub const PLATE: Self = Self {
        size: (320, 240),
        form: Form::Round,
        grid: (6, 4),
        pitch: (44.0, 44.0),
        half: (18.0, 18.0),
        levels: [215.0, 30.0, 30.0, 60.0],
        wear: 0.0,
        animal: 4.5,
        stagger: 0.0,
        shift: (0.0, 0.0),
        degrees: 0.0,
        tilt: 0.0,
        vignette: 0.3,
    };

    /// 20 glass tubes on a tray.
    pub const TUBES: Self = Self {
        size: (400, 300),
        form: Form::Tube,
        grid: (2, 10),
        pitch: (170.0, 24.0),
        half: (78.0, 7.0),
        levels: [190.0, 110.0, 165.0, 50.0],
        ..Self::PLATE
    };

    pub fn count(&self) -> usize {
        self.grid.0 * self.grid.1
    }

    pub fn name(&self, arena: usize) -> String {
        format!("{}{}", char::from(b'A' + (arena / self.grid.0) as u8), arena % self.grid.0 + 1)
    }

    fn middle(&self, arena: usize) -> Xy {
        let (column, row) = (arena % self.grid.0, arena / self.grid.0);
        let along = |index: usize, count: usize| index as f64 - (count - 1) as f64 / 2.0;
        let stagger = self.stagger * ((row % 2) as f64 - 0.5);
        ((along(column, self.grid.0) + stagger) * self.pitch.0, along(row, self.grid.1) * self.pitch.1)
    }

    /// Where in the picture a place is, given from an arena's middle.
    pub fn place(&self, arena: usize, offset: Xy) -> Xy {
        let (middle, (width, height)) = (self.middle(arena), (self.size.0 as f64, self.size.1 as f64));
        let (x, y) = turned((middle.0 + offset.0 + self.shift.0, middle.1 + offset.1 + self.shift.1), self.degrees);
        let depth = 1.0 - 2.0 * self.tilt * y / height;
        (x / depth + width / 2.0, y / depth + height / 2.0)
    }

    /// The direction of one of a maze's arms, in degrees.
    fn arm(&self, arena: usize, arm: usize) -> f64 {
        90.0 + 180.0 * (arena % self.grid.0) as f64 + 120.0 * arm as f64
    }

    /// How far a maze's junction is below its middle.
    fn junction(&self, arena: usize) -> f64 {
        -turned((self.half.1 / 4.0, 0.0), self.arm(arena, 0)).1
    }

    fn depth(&self, arena: usize, (x, y): Xy) -> f64 {
        let in_arm = |arm: usize| {
            let (along, across) = turned((x, y - self.junction(arena)), -self.arm(arena, arm));
            0.22 * self.half.0 - (along - along.clamp(0.0, self.half.0)).hypot(across)
        };
        match self.form {
            Form::Round => self.half.0 - x.hypot(y),
            Form::Square | Form::Tube => (self.half.0 - x.abs()).min(self.half.1 - y.abs()),
            Form::Maze => (0..3).map(in_arm).fold(f64::MIN, f64::max),
        }
    }

    /// Where an arena's animal is. It goes right up to the walls.
    pub fn walk(&self, arena: usize, frame: usize) -> Xy {
        let phase = frame as f64 * (0.09 + 0.013 * (arena % 5) as f64) + 2.4 * arena as f64;
        let (room, swing) = ((self.half.0 - self.animal, self.half.1 - self.animal), 0.75 + 0.25 * (1.7 * phase).sin());
        let offset = match self.form {
            Form::Round | Form::Square => (room.0 * swing * phase.cos(), room.1 * swing * phase.sin()),
            Form::Tube => (0.8 * room.0 * (phase / 2.0).sin(), 0.5 * room.1 * phase.sin()),
            Form::Maze => {
                let arm = self.arm(arena, (phase / std::f64::consts::PI) as usize);
                let (x, y) = turned((0.9 * self.half.0 * phase.sin().abs(), 0.0), arm);
                (x, y + self.junction(arena))
            }
        };
        self.place(arena, offset)
    }

    /// Without animals, and before the light falls on it. Beside the arenas lie a label and a row of screws.
    pub fn empty(&self) -> Picture {
        let ([floor, wall, beyond, _], (width, height)) = (self.levels, (self.size.0 as f64, self.size.1 as f64));
        let level = |x: f64, y: f64| {
            let depth = 1.0 + 2.0 * self.tilt * (y - height / 2.0) / height;
            let at = turned(((x - width / 2.0) / depth, (y - height / 2.0) / depth), -self.degrees);
            let from =
                |arena: usize| (at.0 - self.shift.0 - self.middle(arena).0, at.1 - self.shift.1 - self.middle(arena).1);
            let near = (0..self.count())
                .filter(|&arena| from(arena).0.abs() < self.pitch.0 && from(arena).1.abs() < self.pitch.1);
            let deepest = near.map(|arena| (self.depth(arena, from(arena)), arena)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((depth, arena)) = deepest else { return beyond };
            let outwards = from(arena).0 / self.half.0 * if arena % 2 == 0 { -1.0 } else { 1.0 };
            let floor = match self.form {
                Form::Tube if outwards > 0.87 + 0.04 * mottle(arena as f64, 0.0, 5) => 0.35 * floor,
                Form::Tube if outwards < -0.87 => floor * (0.75 + 0.15 * mottle(x / 2.0, y / 2.0, 6)),
                _ => floor,
            };
            let wall = wall + (floor - wall) * self.wear * (2.0 * mottle(x / 9.0, y / 9.0, 7)).clamp(0.0, 1.0);
            let mix = |from: f64, to: f64, share: f64| from + (to - from) * share.clamp(0.0, 1.0);
            mix(mix(beyond, wall, depth + 3.0), floor, depth + 0.5)
        };
        let plate =
            Picture::painted(self.size.0, self.size.1, |x, y| [level(x, y) + 2.0 * mottle(x / 4.0, y / 4.0, 8); 3]);
        let labelled = plate.block((0.2 * width, 4.0), (0.1 * width, 5.0), [235.0; 3]);
        (1..9).fold(labelled, |picture, screw| picture.disc((5.0, height * f64::from(screw) / 9.0), 4.0, [120.0; 3]))
    }

    /// With an animal at each of these places.
    pub fn with(&self, empty: &Picture, animals: impl IntoIterator<Item = Xy>) -> Picture {
        let (length, colour) = (self.animal, [self.levels[3]; 3]);
        let depth = |x: f64, y: f64| 0.6 * (length - x.hypot(y / 0.6));
        let mut picture =
            animals.into_iter().fold(empty.clone(), |own, at| own.shape(at, length, depth, |_, _| colour));
        for (index, pixel) in picture.pixels.iter_mut().enumerate() {
            let off = |at: usize, length: usize| (2.0 * at as f64 / length as f64 - 1.0).powi(2) / 2.0;
            let light =
                1.0 - self.vignette * (off(index % self.size.0, self.size.0) + off(index / self.size.0, self.size.1));
            *pixel = pixel.map(|level| level * light);
        }
        picture
    }
}

fn turned((x, y): Xy, degrees: f64) -> Xy {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (x * cos - y * sin, x * sin + y * cos)
}
