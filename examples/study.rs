//! What scripts/fit.py needs of the program. docs/fitting.md has the whole procedure.
//!
//! - `study render FOLDER COUNT` writes that many labelled clips of each family of generated scenes.
//! - `study proposals OUT COUNT LABELS VIDEO [--KEY VALUE]...` writes OUT.0 and so on, for that many
//!   alterations. The labels are `FRAME` or `FRAME:X:Y`, with commas between.
//! - With any other arguments it is `kaltrack`. The features of its tracks, and of the candidates of the frames in
//!   STUDY_FRAMES, go to files that are named after STUDY_OUT.
//!
//! STUDY_WEIGHTS names other weights than the built-in ones.

#[path = "../tests/cli/families.rs"]
mod families;
#[allow(dead_code)]
#[path = "../tests/cli/scene.rs"]
mod scene;

use anyhow::Result;
use families::{FAMILIES, FRAMES, draw};
use kaltrack::internal::fitting::{self, Alteration};
use rayon::prelude::*;
use std::path::Path;
use std::process::ExitCode;

/// The tests have the seeds below this.
const FIRST_SEED: u64 = 1000;

/// As it is; a negative on its side; and small and dim.
const ALTERATIONS: [Alteration; 3] = [
    Alteration { is_transposed: false, levels: (1.0, 0.0), shrinking: 1.0 },
    Alteration { is_transposed: true, levels: (-1.0, 255.0), shrinking: 1.0 },
    Alteration { is_transposed: false, levels: (0.5, 0.0), shrinking: 2.0 },
];

fn main() -> Result<ExitCode> {
    if let Ok(path) = std::env::var("STUDY_WEIGHTS") {
        fitting::use_weights(Path::new(&path))?;
    }
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["render", folder, count] => render(Path::new(folder), count.parse()?)?,
        ["proposals", out, count, labels, video, flags @ ..] => {
            let mut settings = kaltrack::Settings::default();
            for [key, value] in flags.as_chunks().0 {
                settings.set(key.trim_start_matches('-'), value)?;
            }
            let labels = labels.split(',').map(label).collect::<Result<Vec<_>>>()?;
            let all = fitting::proposals(Path::new(video), &settings, &labels, &ALTERATIONS[..count.parse()?])?;
            all.iter().enumerate().try_for_each(|(index, rows)| std::fs::write(format!("{out}.{index}"), rows))?;
        }
        _ => {
            if let (Ok(path), Ok(frames)) = (std::env::var("STUDY_OUT"), std::env::var("STUDY_FRAMES")) {
                fitting::record(frames.split(',').map(str::parse).collect::<Result<_, _>>()?, &path)?;
            }
            return Ok(kaltrack::internal::main());
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn label(text: &str) -> Result<(u64, Option<[f64; 2]>)> {
    Ok(match Vec::from_iter(text.split(':'))[..] {
        [frame, x, y] => (frame.parse()?, Some([x.parse()?, y.parse()?])),
        _ => (text.parse()?, None),
    })
}

fn render(folder: &Path, count: u64) -> Result<()> {
    let all = FAMILIES
        .iter()
        .enumerate()
        .flat_map(|(index, own)| (0..count).map(move |seed| (own, FIRST_SEED * (index as u64 + 1) + seed)));
    Vec::from_iter(all).into_par_iter().try_for_each(|(&(name, family), seed)| {
        let (clip, scene) = (folder.join(format!("{name}-{seed}")), draw(family, seed));
        std::fs::create_dir_all(&clip)?;
        scene::encode(&clip.join("video.mp4"), FRAMES, scene.grain, &scene.picture);
        let seen: Vec<_> = (0..FRAMES).filter_map(|frame| Some((frame, (scene.truth)(frame)?))).collect();
        let rows = seen.iter().map(|(frame, ((x, y), radius))| format!("{frame},1,{x:.2},{y:.2},{0:.1},{0:.1}\n", 2.0 * radius));
        std::fs::write(clip.join("truth.csv"), "frame,id,x,y,w,h\n".to_owned() + &rows.collect::<String>())?;
        let radius = seen.get(seen.len() / 2).map_or(3.0, |(_, (_, radius))| (0.4 * radius).max(2.0));
        let absent = if scene.shows_something() { Vec::new() } else { vec![[0, FRAMES]] };
        let flags: Vec<_> = scene.flags.split_whitespace().collect();
        let spec = serde_json::json!({"input": "video.mp4", "args": flags, "metric": "point", "radius": radius, "absent": absent});
        Ok(std::fs::write(clip.join("clip.json"), spec.to_string())?)
    })
}
