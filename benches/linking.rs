//! How `kaltrack filter` scales with the number of objects, reading and smoothing included.
//!
//! `cargo bench --bench linking` makes its own detections. With `-- FILE FPS` it times those instead.

use anyhow::{Result, ensure};
use rand::prelude::*;
use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

const FRAMES: usize = 200;

/// The best of five runs, in frames a second, and the number of tracks.
fn rate(path: &Path, fps: &str) -> Result<(f64, usize)> {
    let mut settings = kaltrack::Settings::default();
    settings.set("fps", fps)?;
    let mut best = (0.0, 0);
    for _ in 0..5 {
        let start = Instant::now();
        let trajectory = kaltrack::filter(path, &settings)?;
        best = ((trajectory.video.frames as f64 / start.elapsed().as_secs_f64()).max(best.0), trajectory.tracks.len());
    }
    Ok(best)
}

/// Walkers at one density whatever their number, of which one in twenty goes unseen.
fn crowd(objects: usize) -> Result<String> {
    let mut random = StdRng::seed_from_u64(1);
    let side = 150.0 * (objects as f64).sqrt();
    let mut walkers: Vec<[f64; 4]> =
        (0..objects).map(|_| [side, side, 3.0, 3.0].map(|span| span * random.random_range(-0.5..0.5))).collect();
    let mut rows = String::new();
    for frame in 1..=FRAMES {
        for [x, y, vx, vy] in &mut walkers {
            let [ax, ay, dx, dy] = [0.1, 0.1, 1.5, 1.5].map(|reach| random.random_range(-reach..reach));
            (*x, *y, *vx, *vy) = (*x + *vx, *y + *vy, *vx + ax, *vy + ay);
            if random.random_bool(0.95) {
                writeln!(rows, "{frame},-1,{:.2},{:.2},20,40,0.9,-1,-1,-1", *x + dx, *y + dy)?;
            }
        }
    }
    Ok(rows)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [path, fps] = &arguments[..] {
        println!("{path}: {:.0} frames/s", rate(path.as_ref(), fps)?.0);
        return Ok(());
    }
    let mut rates = Vec::new();
    for objects in [100, 1000] {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, crowd(objects)?)?;
        let (rate, tracks) = rate(file.path(), "25")?;
        println!("{objects} objects: {rate:.0} frames/s, {tracks} tracks");
        rates.push(rate);
    }
    println!("ten times the objects take {:.1} times as long", rates[0] / rates[1]);
    ensure!(rates[0] / rates[1] <= 15.0, "that is over the limit of 15");
    Ok(())
}
