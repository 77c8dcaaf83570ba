//! A small renderer, so that the truth of every test clip is known exactly.

pub type Xy = (f64, f64);
/// Red, green, blue.
pub type Colour = [f64; 3];

pub const DARK: Colour = [35.0, 32.0, 30.0];
pub const LIGHT: Colour = [245.0, 245.0, 240.0];
pub const RED: Colour = [205.0, 35.0, 40.0];
pub const WIDTH: usize = 320;
pub const HEIGHT: usize = 240;

#[derive(Clone)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Colour>,
}

/// Smooth noise from −1 to 1, with features about one unit across.
pub fn mottle(x: f64, y: f64, seed: u64) -> f64 {
    let at = |dx: f64, dy: f64| {
        let key = ((x.floor() + dx) as i64 as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            ^ ((y.floor() + dy) as i64 as u64).wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
        let mixed = (key ^ key >> 29 ^ seed).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 32).wrapping_mul(0x94d0_49bb_1331_11eb) >> 40) as f64 / f64::from(1 << 23) - 1.0
    };
    let ease = |share: f64| share * share * (3.0 - 2.0 * share);
    let (across, down) = (ease(x - x.floor()), ease(y - y.floor()));
    (at(0.0, 0.0) * (1.0 - across) + at(1.0, 0.0) * across) * (1.0 - down)
        + (at(0.0, 1.0) * (1.0 - across) + at(1.0, 1.0) * across) * down
}

impl Picture {
    pub fn painted(width: usize, height: usize, colour: impl Fn(f64, f64) -> Colour) -> Self {
        Self {
            width,
            height,
            pixels: (0..width * height).map(|index| colour((index % width) as f64, (index / width) as f64)).collect(),
        }
    }

    /// Faintly mottled grey.
    pub fn floor() -> Self {
        static FLOOR: std::sync::LazyLock<Picture> = std::sync::LazyLock::new(|| {
            Picture::painted(WIDTH, HEIGHT, |x, y| [160.0 + 8.0 * mottle(x / 5.0, y / 5.0, 1); 3])
        });
        FLOOR.clone()
    }

    /// A richly textured scene, from a camera whose top-left pixel sees `corner`.
    pub fn landscape(corner: Xy) -> Self {
        Self::painted(WIDTH, HEIGHT, |x, y| {
            let (x, y) = (x + corner.0, y + corner.1);
            let level = 135.0 + 32.0 * mottle(x / 6.0, y / 6.0, 2) + 25.0 * mottle(x / 23.0, y / 23.0, 3);
            [level * 0.9, level, level * 0.8]
        })
    }

    /// Paints where `depth`, the distance inside a shape, is positive. Both get coordinates relative to `centre`.
    pub fn shape(
        mut self,
        centre: Xy,
        reach: f64,
        depth: impl Fn(f64, f64) -> f64,
        colour: impl Fn(f64, f64) -> Colour,
    ) -> Self {
        let span =
            |middle: f64, limit: usize| (middle - reach - 2.0) as usize..((middle + reach + 3.0) as usize).min(limit);
        for y in span(centre.1, self.height) {
            for x in span(centre.0, self.width) {
                let (dx, dy) = (x as f64 - centre.0, y as f64 - centre.1);
                let cover = (depth(dx, dy) + 0.5).clamp(0.0, 1.0);
                if cover > 0.0 {
                    let pixel = &mut self.pixels[y * self.width + x];
                    pixel.iter_mut().zip(colour(dx, dy)).for_each(|(old, new)| *old += (new - *old) * cover);
                }
            }
        }
        self
    }

    pub fn disc(self, centre: Xy, radius: f64, colour: Colour) -> Self {
        self.shape(centre, radius, |x, y| radius - x.hypot(y), |_, _| colour)
    }

    pub fn block(self, centre: Xy, half: Xy, colour: Colour) -> Self {
        self.shape(centre, half.0.max(half.1), |x, y| (half.0 - x.abs()).min(half.1 - y.abs()), |_, _| colour)
    }

    /// With round ends.
    pub fn line(self, from: Xy, to: Xy, half_width: f64, colour: Colour) -> Self {
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        let depth = |x: f64, y: f64| {
            let along = ((x * dx + y * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
            half_width - ((x - along * dx).powi(2) + (y - along * dy).powi(2)).sqrt()
        };
        self.shape(from, dx.hypot(dy) + half_width, depth, |_, _| colour)
    }

    /// Bilinear, and the edge is repeated.
    pub fn at(&self, (x, y): Xy) -> Colour {
        let (x, y) = (x.clamp(0.0, self.width as f64 - 1.001), y.clamp(0.0, self.height as f64 - 1.001));
        let (index, across, down) = (y as usize * self.width + x as usize, x.fract(), y.fract());
        let mix = |a: Colour, b: Colour, share: f64| [0, 1, 2].map(|own| a[own] + (b[own] - a[own]) * share);
        let row = |index: usize| mix(self.pixels[index], self.pixels[index + 1], across);
        mix(row(index), row(index + self.width), down)
    }

    /// A patterned square.
    pub fn badge(self, centre: Xy, half: f64, seed: u64) -> Self {
        let pattern = |x: f64, y: f64| {
            [0, 1, 2].map(|channel| {
                [190.0, 70.0, 110.0][channel] + 90.0 * mottle(3.0 * x / half, 3.0 * y / half, seed + channel as u64 / 2)
            })
        };
        self.shape(centre, half, |x, y| half - x.abs().max(y.abs()), pattern)
    }

    pub fn lit(mut self, gain: f64) -> Self {
        self.pixels.as_flattened_mut().iter_mut().for_each(|level| *level *= gain);
        self
    }

    /// With a sensor's noise of about `grain` grey levels.
    pub fn bytes(&self, frame: usize, grain: f64) -> Vec<u8> {
        let mut state = frame as u64 + 1;
        let noisy = |pixel: &Colour| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            let noise = ((state >> 40) as f64 / f64::from(1 << 23) - 1.0) * 1.73 * grain;
            pixel.map(|level| (level + noise + 0.5) as u8)
        };
        self.pixels.iter().flat_map(noisy).collect()
    }
}

/// A smooth path all over the picture.
pub fn wander(frame: usize) -> Xy {
    let t = frame as f64;
    (160.0 + 110.0 * (t / 23.0).sin(), 120.0 + 75.0 * (t / 14.0 + 1.0).sin())
}

/// The plainest scene: a dark disc that wanders.
pub fn wanderer(frame: usize) -> Picture {
    Picture::floor().disc(wander(frame), 9.0, DARK)
}

/// H.264 at 30 frames/s.
pub fn encode(path: &std::path::Path, frames: usize, grain: f64, scene: impl Fn(usize) -> Picture) {
    use std::io::Write;
    let Picture { width, height, .. } = scene(0);
    let input = format!("-v error -y -f rawvideo -pix_fmt rgb24 -s {width}x{height} -r 30 -i -");
    let output = "-c:v libx264 -threads 1 -preset veryfast -crf 18 -pix_fmt yuv420p";
    let mut ffmpeg = std::process::Command::new("ffmpeg");
    ffmpeg.args(input.split(' ').chain(output.split(' '))).arg(path).stdin(std::process::Stdio::piped());
    let mut ffmpeg = ffmpeg.spawn().unwrap();
    let mut pipe = ffmpeg.stdin.take().unwrap();
    (0..frames).for_each(|frame| pipe.write_all(&scene(frame).bytes(frame, grain)).unwrap());
    drop(pipe);
    assert!(ffmpeg.wait().unwrap().success());
}
