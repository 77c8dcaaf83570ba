//! Positions measured elsewhere.

use crate::workspace::*;

fn curve(frame: usize) -> (f64, f64) {
    (10.0 + 2.5 * frame as f64, 40.0 + 20.0 * (frame as f64 / 15.0).sin())
}

fn jitter(frame: usize) -> f64 {
    (frame * 7919 % 11) as f64 / 10.0 - 0.5
}

#[test]
fn gaps_are_filled_and_rounding_follows_the_scale() {
    let workspace = Workspace::new();
    for unit in [1.0, 1e-7, 1e5] {
        let row = |frame: usize| {
            format!(
                "{},{},{}\n",
                frame as f64 / 50.0,
                (curve(frame).0 + jitter(frame)) * unit,
                (curve(frame).1 + jitter(frame + 4)) * unit
            )
        };
        workspace.write(
            "points.csv",
            "t,x,y\n".to_owned() + &(0..80).filter(|frame| !(30..36).contains(frame)).map(row).collect::<String>(),
        );
        let result = workspace.track("filter points.csv");
        assert_follows(&result["tracks"][0], 0..80, 0.7 * unit, |frame| (curve(frame).0 * unit, curve(frame).1 * unit));
        assert_eq!(status_at(&result["tracks"][0], 33), "predicted");
        assert_near(&result["video"]["fps"], 50.0, 1e-6);
        assert_near(&result["tracks"][0]["points"][40]["vx"], 125.0 * unit, 0.05);
        assert!((1e-3..0.1).contains(&(number(&result["tracks"][0]["points"][10]["cov"][0]) / unit / unit)));
    }
}

#[test]
fn ids_are_kept_and_rows_without_them_are_linked() {
    let workspace = Workspace::new();
    let second = |frame: usize| (200.0 - 2.0 * frame as f64, 10.0 + frame as f64);
    let rows = |ids: [&str; 2]| {
        let row =
            |frame: usize, id: &str, (x, y): (f64, f64)| format!("{frame},{},{y},{id}\n", x + jitter(frame) / 3.0);
        (0..70)
            .rev()
            .map(|frame| row(frame, ids[0], curve(frame)) + &row(frame, ids[1], second(frame)))
            .collect::<String>()
    };
    for (ids, expected) in [(["7", "42"], [7, 42]), (["left", "right"], [1, 2]), (["", ""], [1, 2])] {
        workspace.write("points.csv", "frame,x,y,id\n".to_owned() + &rows(ids));
        let result = workspace.track("filter points.csv --fps 10");
        assert_eq!(tracks(&result).iter().map(|track| number(&track["id"]) as i32).collect::<Vec<_>>(), expected);
        assert_follows(&result["tracks"][0], 0..70, 0.5, curve);
        assert_follows(&result["tracks"][1], 0..70, 0.5, second);
    }
    workspace.write("points.csv", "frame,x,y,id\n1,5,5,a\n1,6,6,a\n");
    workspace.run("filter points.csv").refused(1, &["lines 2 and 3"]);
}

#[test]
fn deeplabcut_positions_count_by_their_likelihood() {
    let workspace = Workspace::new();
    let row = |frame: usize| {
        let ((x, y), likelihood) = if frame == 20 { ((600.0, 3.0), 0.02) } else { (curve(frame), 0.99) };
        format!("{frame},{x},{y},{likelihood},{},{y},0.9\n", curve(frame).0 - 30.0)
    };
    let header = "scorer,n,n,n,n,n,n\nbodyparts,nose,nose,nose,tail,tail,tail\ncoords,x,y,likelihood,x,y,likelihood\n";
    workspace.write("pose.csv", header.to_owned() + &(0..40).map(row).collect::<String>());
    let result = workspace.track("filter pose.csv --fps 30");
    assert_eq!([0, 1].map(|index| &result["tracks"][index]["name"]), ["nose", "tail"]);
    assert_follows(&result["tracks"][0], 0..40, 0.2, curve);
    assert_eq!(status_at(&result["tracks"][0], 20), "predicted");
    assert_eq!(tracks(&workspace.track("filter pose.csv --bodypart tail")).len(), 1);
    workspace.run("filter pose.csv --bodypart ear").refused(2, &["nose"]);
}
