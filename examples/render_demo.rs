//! Renders the bundled clip: a mouse that explores a cage and runs through a cardboard tunnel.
//!
//! `cargo run --release --example render_demo assets/mouse.mp4`

use anyhow::{Context, Result, ensure};
use nalgebra::Vector2;
use rand::prelude::*;
use std::io::Write;
use std::process::{Command, Stdio};
use tiny_skia::{FillRule, LineCap, Paint, PathBuilder, Pixmap, Rect, Stroke, Transform};

type Point = Vector2<f32>;

const WIDTH: u32 = 560;
const HEIGHT: u32 = 360;
const FPS: f32 = 30.0;
/// Where the mouse is, one entry every 0.8 s.
#[rustfmt::skip]
const ROUTE: [[f32; 2]; 13] = [
    [60.0, 300.0], [95.0, 275.0], [100.0, 190.0], [150.0, 118.0], [232.0, 108.0], [340.0, 108.0], [440.0, 122.0],
    [470.0, 190.0], [455.0, 235.0], [385.0, 272.0], [290.0, 250.0], [205.0, 268.0], [160.0, 285.0],
];
const FRAMES_PER_LEG: usize = 24;

fn paint([red, green, blue, alpha]: [u8; 4]) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}

fn oval(picture: &mut Pixmap, place: Transform, [x, y, half_width, half_height]: [f32; 4], colour: [u8; 4]) {
    if let Some(path) = Rect::from_xywh(x - half_width, y - half_height, 2.0 * half_width, 2.0 * half_height)
        .and_then(PathBuilder::from_oval)
    {
        picture.fill_path(&path, &paint(colour), FillRule::Winding, place, None);
    }
}

fn slab(picture: &mut Pixmap, [x, y, width, height]: [f32; 4], colour: [u8; 4]) {
    if let Some(rect) = Rect::from_xywh(x, y, width, height) {
        picture.fill_rect(rect, &paint(colour), Transform::identity(), None);
    }
}

/// Wood shavings inside dark walls, with a food dish.
fn cage(random: &mut StdRng) -> Result<Pixmap> {
    let mut picture = Pixmap::new(WIDTH, HEIGHT).context("no picture")?;
    let (width, height, here) = (WIDTH as f32, HEIGHT as f32, Transform::identity());
    slab(&mut picture, [0.0, 0.0, width, height], [188, 165, 126, 255]);
    for _ in 0..14_000 {
        let place = Transform::from_rotate(random.random_range(0.0..180.0))
            .post_translate(random.random_range(0.0..width), random.random_range(0.0..height));
        let (light, length) = (random.random_range(0..48), random.random_range(2.0..6.0));
        oval(&mut picture, place.post_translate(0.7, 0.9), [0.0, 0.0, length, 1.6], [90, 70, 40, 45]);
        oval(&mut picture, place, [0.0, 0.0, length, 1.5], [190 + light, 168 + light, 126 + light, 255]);
    }
    for (inset, colour) in
        [(34.0, [0, 0, 0, 18]), (28.0, [0, 0, 0, 30]), (22.0, [74, 82, 90, 255]), (9.0, [44, 49, 55, 255])]
    {
        for side in [
            [0.0, 0.0, width, inset],
            [0.0, height - inset, width, inset],
            [0.0, 0.0, inset, height],
            [width - inset, 0.0, inset, height],
        ] {
            slab(&mut picture, side, colour);
        }
    }
    for (shift, radius, colour) in
        [(3.0, 27.0, [0, 0, 0, 60]), (0.0, 26.0, [226, 230, 232, 255]), (0.0, 21.0, [168, 174, 178, 255])]
    {
        oval(&mut picture, here, [490.0 + shift, 296.0 + shift, radius, radius], colour);
    }
    for _ in 0..30 {
        let place = Transform::from_rotate(random.random_range(0.0..360.0)).post_translate(490.0, 296.0);
        oval(
            &mut picture,
            place,
            [random.random_range(2.0..15.0), 0.0, 2.6, 4.5],
            [random.random_range(105..145), 84, 48, 255],
        );
    }
    Ok(picture)
}

/// A Catmull–Rom spline through the route.
fn position(frame: f32) -> Point {
    let along = frame.max(0.0) / FRAMES_PER_LEG as f32;
    let ([a, b, c, d], t) =
        ([0, 1, 2, 3].map(|step| Point::from(ROUTE[(along as usize + step).min(ROUTE.len() - 1)])), along.fract());
    b + ((c - a) + ((a * 2.0 - b * 5.0 + c * 4.0 - d) + (b * 3.0 - a - c * 3.0 + d) * t) * t) * t / 2.0
}

fn mouse(picture: &mut Pixmap, frame: f32) {
    let (at, heading) = (position(frame), position(frame + 2.0) - position(frame - 2.0));
    let body = Transform::from_rotate(heading.y.atan2(heading.x).to_degrees()).post_translate(at.x, at.y);
    let head = body.pre_translate(12.0, 0.0).pre_rotate(9.0 * (frame / 5.0).sin());
    for grow in [4.0, 2.5, 1.0] {
        oval(picture, body.post_translate(2.0, 3.0), [1.0, 0.0, 20.0 + grow, 10.0 + grow], [0, 0, 0, 16]);
    }
    let (mut tail, sway) = (PathBuilder::new(), 6.0 * (frame / 4.0).sin());
    tail.move_to(-16.0, 0.0);
    tail.cubic_to(-28.0, sway, -38.0, -sway, -52.0, sway / 2.0);
    if let Some(tail) = tail.finish() {
        picture.stroke_path(
            &tail,
            &paint([168, 124, 112, 255]),
            &Stroke { width: 2.2, line_cap: LineCap::Round, ..Stroke::default() },
            body,
            None,
        );
    }
    oval(picture, body, [-3.0, 0.0, 16.0, 11.0], [44, 37, 35, 255]);
    oval(picture, body, [5.0, 0.0, 13.0, 8.5], [44, 37, 35, 255]);
    oval(picture, head, [4.0, 0.0, 9.5, 5.8], [49, 41, 39, 255]);
    oval(picture, body, [-2.0, -1.0, 11.0, 5.0], [110, 98, 92, 50]);
    for side in [-1.0, 1.0] {
        oval(picture, head, [0.0, 6.0 * side, 2.8, 3.6], [104, 78, 76, 255]);
    }
    oval(picture, head, [13.0, 0.0, 1.4, 1.4], [190, 130, 130, 255]);
}

fn tunnel(picture: &mut Pixmap) {
    slab(picture, [256.0, 86.0, 76.0, 56.0], [0, 0, 0, 55]);
    for row in 0..54u8 {
        let shade = |level: f32| (level * (0.62 + 0.38 * (f32::from(row) / 17.5 + 0.2).sin().max(0.0))) as u8;
        slab(picture, [252.0, 81.0 + f32::from(row), 76.0, 1.0], [shade(200.0), shade(142.0), shade(88.0), 255]);
    }
}

fn main() -> Result<()> {
    let out = std::env::args_os().nth(1).context("usage: render_demo OUT.mp4")?;
    let flags = format!(
        "-v error -y -f rawvideo -pix_fmt rgba -s {WIDTH}x{HEIGHT} -r {FPS} -i - -vf vignette=0.35:dither=0,noise=alls=3:allf=t"
    );
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg
        .args(flags.split(' '))
        .args("-c:v libx264 -preset slow -crf 25 -pix_fmt yuv420p -movflags +faststart".split(' '));
    let mut ffmpeg = ffmpeg.arg(out).stdin(Stdio::piped()).spawn().context("cannot run ffmpeg")?;
    let mut pipe = ffmpeg.stdin.take().context("no pipe")?;
    let cage = cage(&mut StdRng::seed_from_u64(1))?;
    for frame in 0..(ROUTE.len() - 3) * FRAMES_PER_LEG {
        let mut picture = cage.clone();
        mouse(&mut picture, frame as f32);
        tunnel(&mut picture);
        pipe.write_all(picture.data())?;
    }
    drop(pipe);
    ensure!(ffmpeg.wait()?.success(), "ffmpeg failed");
    Ok(())
}
