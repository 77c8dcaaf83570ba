//! Plates, tubes and other rigs: finding the arenas, and tracking in each.

use crate::rig::{Form, Rig};
use crate::scene::*;
use crate::workspace::*;
use serde_json::Value;

const FRAMES: usize = 36;
/// A clear plate: only the rims show.
const RIMS: [f64; 4] = [185.0, 145.0, 185.0, 60.0];
const FIELDS: Rig = Rig {
    form: Form::Square,
    grid: (2, 2),
    pitch: (100.0, 100.0),
    half: (47.0, 47.0),
    animal: 9.0,
    levels: [200.0, 120.0, 70.0, 35.0],
    ..Rig::PLATE
};

/// With `clip.mp4`. `animals` says where those of an arena are in a frame.
fn filmed(rig: &Rig, animals: impl Fn(usize, usize) -> Vec<Xy>) -> Workspace {
    let (workspace, empty) = (Workspace::new(), rig.empty());
    let scene = |frame| rig.with(&empty, (0..rig.count()).flat_map(|arena| animals(arena, frame)));
    workspace.render("clip.mp4", FRAMES, scene);
    workspace
}

fn walking(rig: &Rig) -> Workspace {
    filmed(rig, |arena, frame| vec![rig.walk(arena, 2 * frame)])
}

fn arenas_found(result: &Value) -> usize {
    result["settings"]["chosen"]["arenas"].as_array().unwrap().len()
}

#[track_caller]
fn track_in<'a>(result: &'a Value, name: &str) -> &'a Value {
    tracks(result).iter().find(|track| track["arena"] == name).unwrap_or_else(|| panic!("{name} has no track"))
}

/// One arena is empty, and the animal of another never moves.
#[track_caller]
fn assert_tracked(rig: Rig, flags: &str) -> Value {
    let (empty, still) = (rig.count() / 2, 1);
    let place = |arena: usize, frame: usize| rig.walk(arena, if arena == still { 3 } else { 2 * frame });
    let workspace = filmed(&rig, |arena, frame| (arena != empty).then(|| place(arena, frame)).into_iter().collect());
    let run = workspace.run(&format!("clip.mp4 {flags} --json -")).ok();
    assert!(run.stderr.contains(&format!("is empty: {}", rig.name(empty))), "{}", run.stderr);
    let result = run.json();
    assert_eq!((arenas_found(&result), tracks(&result).len()), (rig.count(), rig.count() - 1));
    for arena in (0..rig.count()).filter(|&arena| arena != empty) {
        let track = track_in(&result, &rig.name(arena));
        assert_eq!(track["id"], arena + 1, "an empty arena keeps its id");
        assert_follows(track, 0..FRAMES, 0.8 * rig.animal, |frame| place(arena, frame));
    }
    assert_warns(&result, &format!("in {} never leaves its place", rig.name(still)));
    result
}

#[test]
fn a_turned_and_vignetted_plate_is_found_and_is_good() {
    assert_eq!(assert_tracked(Rig { degrees: 9.0, vignette: 0.7, ..Rig::PLATE }, "--arenas auto")["verdict"], "good");
}

#[test]
fn dark_wells_in_perspective_hold_light_animals() {
    let rig = Rig { tilt: 0.1, degrees: -4.0, pitch: (40.0, 42.0), half: (17.0, 17.0), ..Rig::PLATE };
    assert_tracked(Rig { levels: [40.0, 150.0, 150.0, 200.0], ..rig }, "--arenas auto");
}

#[test]
fn wells_with_worn_or_faint_rims_are_found() {
    assert_tracked(Rig { levels: RIMS, wear: 0.9, degrees: 2.0, ..Rig::PLATE }, "--arenas auto");
    assert_tracked(Rig { levels: [185.0, 171.0, 185.0, 60.0], degrees: -3.0, ..Rig::PLATE }, "--arenas 6x4");
}

#[test]
fn ninety_six_square_wells_are_named_to_h12() {
    let rig =
        Rig { size: (480, 360), grid: (12, 8), pitch: (36.0, 36.0), half: (16.5, 16.5), animal: 4.0, ..Rig::PLATE };
    assert_tracked(Rig { form: Form::Square, levels: RIMS, degrees: 1.5, ..rig }, "--arenas auto");
}

#[test]
fn tubes_are_found_and_the_gaps_between_them_are_not() {
    assert_tracked(Rig { degrees: 4.0, wear: 0.6, ..Rig::TUBES }, "--arenas auto");
    let levels = [190.0, 110.0, 190.0, 50.0];
    assert_tracked(Rig { levels, half: (78.0, 5.0), pitch: (170.0, 25.0), ..Rig::TUBES }, "--arenas auto");
}

#[test]
fn tubes_that_lie_end_to_end_are_two() {
    assert_tracked(Rig { pitch: (150.0, 24.0), degrees: 1.0, ..Rig::TUBES }, "--arenas auto");
}

#[test]
fn four_open_fields_are_found() {
    assert_tracked(Rig { tilt: 0.08, degrees: 3.0, ..FIELDS }, "--arenas auto");
}

#[test]
fn mazes_that_alternate_and_staggered_wells_are_numbered_along_their_rows() {
    assert_tracked(
        Rig { form: Form::Maze, pitch: (44.0, 50.0), half: (20.0, 20.0), animal: 4.0, ..Rig::PLATE },
        "--arenas auto",
    );
    assert_tracked(Rig { stagger: 0.5, pitch: (44.0, 39.0), degrees: 3.0, ..Rig::PLATE }, "--arenas auto");
}

#[test]
fn wells_that_are_mostly_out_of_view_are_left_out() {
    let rig = Rig { shift: (53.0, 0.0), ..Rig::PLATE };
    let result = walking(&rig).track("clip.mp4 --arenas auto");
    assert_eq!(arenas_found(&result), 20);
    assert_follows(track_in(&result, "D5"), 0..FRAMES, 3.0, |frame| rig.walk(22, 2 * frame));
}

#[test]
fn a_grid_is_fitted_to_the_animals_where_no_walls_show() {
    let rig = Rig { levels: [185.0, 185.0, 185.0, 60.0], ..Rig::PLATE };
    assert_warns(&assert_tracked(rig, "--arenas 6x4"), "an even grid was fitted");
}

#[test]
fn what_does_not_fit_is_refused_with_the_other_ways() {
    Workspace::with_clip()
        .run("clip.mp4 --arenas auto")
        .refused(1, &["no arenas", "COLUMNSxROWS", "--arena NAME=SHAPE"]);
    let workspace = walking(&Rig::PLATE);
    workspace.run("clip.mp4 --arenas 4x6").refused(1, &["4x6", "6 across and 4 down"]);
    workspace.run("clip.mp4 --arena far=circle:900,900,20").refused(2, &["far=", "outside"]);
}

#[test]
fn tiles_that_one_animal_walks_over_are_no_arenas() {
    let (workspace, rig) =
        (Workspace::new(), Rig { form: Form::Square, half: (20.5, 20.5), levels: RIMS, ..Rig::PLATE });
    let empty = rig.empty();
    workspace.render("clip.mp4", FRAMES, |frame| rig.with(&empty, [wander(3 * frame)]));
    workspace.run("clip.mp4 --arenas auto").refused(1, &["no arenas"]);
}

#[test]
fn animals_that_touch_across_a_border_stay_in_the_arenas_given() {
    let place =
        |side: f64, frame: usize| (159.5 + side * (7.0 + 3.0 * frame.abs_diff(18) as f64), 120.0 + 2.0 * frame as f64);
    let scene = |frame| {
        Picture::floor().disc(place(-1.0, frame), 8.0, DARK).disc(place(1.0, frame), 8.0, DARK).disc(
            (30.0 + 5.0 * frame as f64, 25.0),
            12.0,
            DARK,
        )
    };
    let flags = "--roi 10,5,300,230 --arena right=rect:160,60,140,170 --arena left=rect:20,60,139,170";
    let result = tracked(FRAMES, flags, scene);
    assert_eq!((tracks(&result).len(), &tracks(&result)[0]["arena"]), (2, &"right".into()));
    for (name, side) in [("left", -1.0), ("right", 1.0)] {
        assert_follows(track_in(&result, name), 0..FRAMES, 2.0, |frame| place(side, frame));
    }
}

#[test]
fn objects_count_in_each_arena_and_one_too_many_flags_only_its_own() {
    let second = |arena: usize, frame: usize| FIELDS.place(arena, (14.0 * (frame as f64 / 6.0).sin(), 0.0));
    let first = |arena: usize, frame: usize| FIELDS.place(arena, (frame as f64 * 1.8 - 32.0, 28.0));
    let workspace = filmed(&FIELDS, |arena, frame| {
        [first(arena, frame), second(arena, frame)][..1 + usize::from(arena == 2)].to_vec()
    });
    let result = workspace.track("clip.mp4 --arenas 2x2");
    let verdicts: Vec<_> = tracks(&result).iter().map(|track| track["summary"]["verdict"].as_str().unwrap()).collect();
    assert_eq!(verdicts, ["good", "good", "check", "good"]);
    assert_warns(&result, "more animals in B1");

    let result = workspace.track("clip.mp4 --arenas 2x2 --objects 2");
    assert_eq!(tracks(&result).iter().map(|track| number(&track["id"])).collect::<Vec<_>>(), [1.0, 3.0, 5.0, 6.0, 7.0]);
    assert_follows(track_at(&result, 0, first(2, 0)), 0..FRAMES, 3.0, |frame| first(2, frame));

    // A mark picks the animal, whichever was taken without it.
    for wanted in [&first as &dyn Fn(usize, usize) -> Xy, &second] {
        let (x, y) = wanted(2, 20);
        let result = workspace.track(&format!("clip.mp4 --arenas 2x2 --point 3={x:.0},{y:.0}@20"));
        assert_follows(track_in(&result, "B1"), 0..FRAMES, 3.0, |frame| wanted(2, frame));
        workspace
            .run(&format!("clip.mp4 --arenas 2x2 --point 1={x:.0},{y:.0}@20"))
            .refused(2, &["B1", "A1", "never changes"]);
    }
}

#[test]
fn each_arena_has_its_own_threshold() {
    // The left half is in shade, and its floor is darker than the animals of the right half.
    let (workspace, rig) = (Workspace::new(), Rig { levels: [235.0, 30.0, 30.0, 150.0], vignette: 0.0, ..Rig::PLATE });
    let empty = rig.empty();
    workspace.render("clip.mp4", FRAMES, |frame| {
        let lit = rig.with(&empty, (0..rig.count()).map(|arena| rig.walk(arena, 2 * frame)));
        let shade = |x: f64| if x < 160.0 { 0.55 } else { 1.0 };
        Picture::painted(WIDTH, HEIGHT, |x, y| {
            lit.pixels[y as usize * WIDTH + x as usize].map(|level| level * shade(x))
        })
    });
    let result = workspace.track("clip.mp4 --arenas auto --detector otsu --polarity dark");
    for arena in 0..rig.count() {
        assert_follows(track_in(&result, &rig.name(arena)), 0..FRAMES, 3.5, |frame| rig.walk(arena, 2 * frame));
    }
}

#[test]
fn a_leap_is_no_doubt_and_a_long_absence_is_one_for_its_arena_alone() {
    let place = |arena: usize, frame: usize| {
        FIELDS.place(
            arena,
            (frame.saturating_sub(18) as f64 + 18.0 * arena as f64 - 36.0, if frame < 18 { -32.0 } else { 32.0 }),
        )
    };
    let workspace =
        filmed(&FIELDS, |arena, frame| (arena != 1 || frame > 14).then(|| place(arena, frame)).into_iter().collect());
    let result = workspace.track("clip.mp4 --arenas auto");
    let verdicts: Vec<_> = tracks(&result).iter().map(|track| track["summary"]["verdict"].as_str().unwrap()).collect();
    assert_eq!(verdicts, ["good", "check", "good", "good"]);
    assert_follows(track_in(&result, "A1"), (0..15).chain(22..FRAMES), 5.0, |frame| place(0, frame));
}

#[test]
fn arenas_move_with_a_plate_that_is_bumped() {
    let (workspace, rigs) = (Workspace::new(), [Rig::PLATE, Rig { shift: (6.0, -5.0), ..Rig::PLATE }]);
    let (empties, which) = (rigs.map(|rig| rig.empty()), |frame: usize| usize::from(frame >= 22));
    let place = |arena: usize, frame: usize| rigs[which(frame)].walk(arena, 2 * frame);
    workspace.render("clip.mp4", FRAMES, |frame| {
        rigs[0].with(&empties[which(frame)], (0..24).map(|arena| place(arena, frame)))
    });
    let result = workspace.track("clip.mp4 --arenas auto");
    for arena in 0..24 {
        assert_follows(track_in(&result, &rigs[0].name(arena)), (0..19).chain(25..FRAMES), 3.5, |frame| {
            place(arena, frame)
        });
    }
}

#[test]
fn frame_finds_the_arenas_and_a_candidate_in_each() {
    let rig = Rig { grid: (7, 5), pitch: (41.0, 41.0), ..Rig::PLATE };
    assert_eq!(walking(&rig).run("frame clip.mp4 --arenas auto --out frame.png").ok().stdout.lines().count(), 35);
}
