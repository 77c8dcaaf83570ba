//! What holds of marks in any scene. The scenes and the marks are drawn from seeds.

use crate::families::{FAMILIES, FRAMES, Scene, draw};
use crate::scene::Xy;
use crate::workspace::*;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

/// One of each family that has an object, as `clip.mp4`, with the frames that show it in a random order.
fn for_each_scene(seed: u64, check: impl Fn(&Workspace, &Scene, &[usize], &mut StdRng)) {
    let (workspace, mut random) = (Workspace::new(), StdRng::seed_from_u64(seed));
    for (name, family) in FAMILIES.into_iter().filter(|own| draw(own.1, seed).shows_something()) {
        println!("{name}");
        let scene = draw(family, seed);
        let mut frames: Vec<usize> = (0..FRAMES).filter(|&frame| (scene.truth)(frame).is_some()).collect();
        frames.shuffle(&mut random);
        workspace.render_with("clip.mp4", FRAMES, scene.grain, &scene.picture);
        check(&workspace, &scene, &frames, &mut random);
    }
}

fn marked(workspace: &Workspace, marks: &[(usize, Xy)]) -> Value {
    let flags: Vec<_> = marks.iter().map(|(frame, (x, y))| format!("--point it={x:.1},{y:.1}@{frame}")).collect();
    workspace.track(&format!("clip.mp4 {}", flags.join(" ")))["tracks"][0].take()
}

fn at(track: &Value, frame: usize) -> Option<&Value> {
    points(track).iter().find(|point| frame_of(point) == frame)
}

#[test]
fn the_track_passes_through_every_mark_even_one_on_bare_floor() {
    for_each_scene(100, |workspace, scene, frames, random| {
        let mut marks: Vec<_> = frames[..3].iter().map(|&frame| (frame, (scene.truth)(frame).unwrap().0)).collect();
        marks.push((frames[3], (random.random_range(20.0..300.0), random.random_range(20.0..220.0))));
        let track = marked(workspace, &marks);
        for (frame, (x, y)) in marks {
            let point = at(&track, frame).unwrap_or_else(|| panic!("frame {frame} has no point"));
            let is_within =
                |mark: f64, centre, size| (mark - number(&point[centre])).abs() <= number(&point[size]) / 2.0 + 2.0;
            assert!(is_within(x, "x", "w") && is_within(y, "y", "h"), "{point} is not on {x},{y}");
        }
    });
}

#[test]
fn one_more_true_mark_loses_no_frames() {
    /// Where the object goes behind something, the frame in which it is last placed well may shift by this many.
    const SLACK: usize = 3;
    for_each_scene(101, |workspace, scene, frames, _| {
        let truth = |frame: usize| (scene.truth)(frame).unwrap();
        let right_with = |count: usize| {
            let track =
                marked(workspace, &Vec::from_iter(frames[..count].iter().map(|&frame| (frame, truth(frame).0))));
            let is_right =
                |&&frame: &&usize| at(&track, frame).is_some_and(|own| miss(own, truth(frame).0) <= truth(frame).1);
            frames.iter().filter(is_right).count()
        };
        let counts = [1, 2, 3].map(right_with);
        assert!(counts.windows(2).all(|pair| pair[1] + SLACK >= pair[0]), "right frames: {counts:?}");
    });
}
