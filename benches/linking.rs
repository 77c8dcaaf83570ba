//! How `kaltrack filter` scales with the number of objects.
//!
//! `cargo bench --bench linking` makes its own detections. With `-- FILE FPS` it times those instead.

use anyhow::{Result, ensure};
use rand::prelude::*;
use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

const FRAMES: usize = 200;

/// The shortest time of several runs.
fn seconds<T>(runs: usize, work: impl Fn() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..runs).map(once).fold(f64::INFINITY, f64::min)
}

/// Prints the rates of linking alone and of everything, and gives the latter.
fn report(name: &str, path: &Path, fps: &str, runs: usize) -> Result<f64> {
    let mut settings = kaltrack::Settings::default();
    settings.set("fps", fps)?;
    let trajectory = kaltrack::filter(path, &settings)?;
    let (frames, tracks) = (trajectory.video.frames as f64, trajectory.tracks.len());
    let linking = frames / seconds(runs, kaltrack::internal::linking_alone(path, fps.parse()?)?);
    let all = frames / seconds(runs, || kaltrack::filter(path, &settings));
    println!("{name}: {tracks} tracks, linked at {linking:.0} frames/s; {all:.0} frames/s with reading and smoothing");
    Ok(all)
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
        return report(path, path.as_ref(), fps, 20).map(drop);
    }
    let mut rates = Vec::new();
    for objects in [100, 1000] {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, crowd(objects)?)?;
        rates.push(report(&format!("{objects} objects"), file.path(), "25", 4)?);
    }
    println!("ten times the objects take {:.1} times as long", rates[0] / rates[1]);
    ensure!(rates[0] / rates[1] <= 15.0, "that is over the limit of 15");
    Ok(())
}
