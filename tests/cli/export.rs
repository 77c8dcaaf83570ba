//! Exports. The stored ones were opened with the real readers by `tests/data/check_exports.py`.

use crate::format::with_stored;

#[test]
fn exports_are_what_the_real_readers_accepted() {
    let workspace = with_stored();
    let stored = [
        ("csv", include_str!("../data/v1.csv")),
        ("mot", include_str!("../data/v1.mot.txt")),
        ("dlc", include_str!("../data/v1.dlc.csv")),
        ("cvat", include_str!("../data/v1.cvat.xml")),
    ];
    for (format, expected) in stored {
        workspace.run(&format!("export v1.json --format {format} --out out")).ok();
        assert_eq!(workspace.text("out"), expected, "{format}");
    }
}

#[test]
fn exports_read_back_as_the_same_tracks() {
    let workspace = with_stored();
    for format in ["csv", "mot"] {
        workspace.run(&format!("export v1.json --format {format} --out out")).ok();
        assert_eq!(workspace.track("eval v1.json --truth out --radius 0.01")["idf1"], 1.0, "{format}");
    }
}

#[test]
fn names_stay_text() {
    let workspace = with_stored();
    let mut result = workspace.json("v1.json");
    result["video"]["path"] = "a<b>&\"\u{1b}.mp4".into();
    result["tracks"][0]["name"] = "=1+1".into();
    result["tracks"][0]["summary"]["unit"] = "@cm".into();
    workspace.write("named.json", result.to_string());
    let export = |format: &str| workspace.run(&format!("export named.json --format {format}")).ok().stdout;
    assert!(export("cvat").contains("<name>a&lt;b&gt;&amp;&quot;\u{fffd}.mp4</name>"));
    assert!(export("csv").contains(",'@cm,'=1+1\n") && export("dlc").contains("individuals,'=1+1,"));
    assert!(!workspace.run("inspect named.json").ok().stdout.contains('\u{1b}'));
}
