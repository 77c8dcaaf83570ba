//! The HTML pages, as text and in a browser.

use crate::batch::with_clips;
use crate::workspace::*;

const HOSTILE: &str = "<img%20src=x>&\"'";

/// What an expression is worth in the page, a moment after `action` has run there.
fn in_browser(workspace: &Workspace, page: &str, action: &str, expression: &str) -> String {
    let probe = format!(
        "<script>onload = () => {{ {action}; setTimeout(() => document.title = `RESULT ${{{expression}}} END`, 500) }}</script></body>"
    );
    workspace.write("probe.html", workspace.text(page).replace("</body>", &probe));
    let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let mut browser = workspace.program(
        "chromium",
        &format!("{quiet} --user-data-dir=profile --window-size=1300,1600 --virtual-time-budget=5000 --dump-dom"),
    );
    // SAFETY: geteuid only reads the process's own user. Chromium does not start as root with its sandbox.
    browser.args((unsafe { libc::geteuid() } == 0).then_some("--no-sandbox"));
    let dom = Run::of(browser.arg(workspace.path("probe.html"))).ok().stdout;
    dom.split_once("<title>RESULT ").and_then(|(_, rest)| rest.split_once(" END")).expect("the page ran").0.to_owned()
}

fn with_report() -> Workspace {
    let workspace = Workspace::with_clip();
    workspace
        .run(&format!("clip.mp4 --scale 10 --unit {HOSTILE} --zone {HOSTILE}=circle:160,120,80 --out a#b.mp4"))
        .ok();
    workspace.run("report a#b.json --out report.html").ok();
    workspace
}

#[test]
fn the_page_is_self_contained_and_names_stay_text() {
    let page = with_report().text("report.html");
    for part in [
        "data:image/jpeg;base64,",
        "Occupancy",
        "speed (",
        "class=\"band\"",
        "id=\"zones\"",
        "id=\"settings\"",
        "src=\"a%23b.mp4\"",
        "&lt;img",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("<img") && !page.contains("http"));
}

#[test]
fn an_hour_of_video_makes_a_small_page() {
    let workspace = Workspace::new();
    let row =
        |frame: usize| format!("{frame},{:.2},{:.2}\n", crate::scene::wander(frame).0, crate::scene::wander(frame).1);
    workspace.write("hour.csv", "frame,x,y\n".to_owned() + &(0..108_000).map(row).collect::<String>());
    workspace.run("filter hour.csv --fps 30 --json hour.json").ok();
    workspace.run("report hour.json").ok();
    assert!(workspace.bytes("hour.html").len() < 1_000_000);
}

fn with_overview() -> Workspace {
    let workspace = with_clips(&["1.mp4", "2.mp4", "3.mp4", "4.mp4", "5.mp4", "<b>.mp4"]);
    workspace.ffmpeg("-i clip.mp4 -frames:v 15 clips/short.mp4");
    workspace.run("clips --out-dir results --no-video --zone <all>=rect:0,0,320,240").ok();
    workspace.run("report results --out overview.html").ok();
    workspace
}

#[test]
fn the_odd_one_of_a_folder_comes_first() {
    let page = with_overview().text("overview.html");
    assert_eq!(
        (page.matches("<tr class=\"flagged\">").count(), page.matches("class=\"thumbnail\"><svg").count()),
        (1, 7)
    );
    assert!(
        page.find("<td>short.mp4</td>").unwrap() < page.find("<td>1.mp4</td>").unwrap() && page.contains("&lt;b&gt;")
    );
    // 59 steps of a thirtieth of a second.
    assert!(page.contains("In &lt;all&gt;") && page.matches("data-value=\"1.966667\">2.0 s").count() == 6);
}

#[test]
fn a_large_folder_lists_every_run_and_draws_only_the_first() {
    let workspace = Workspace::new();
    for (name, step) in [("usual", 1), ("odd", 50)] {
        workspace
            .write("table.csv", (0..9).fold("t,x,y\n".to_owned(), |rows, t| rows + &format!("{t},{},5\n", step * t)));
        workspace.run(&format!("filter table.csv --json {name}.json")).ok();
    }
    (0..400).for_each(|run| workspace.copy("usual.json", format!("results/{run}.tracked.json")));
    workspace.copy("odd.json", "results/last.tracked.json");
    let page = workspace.run("report results --out -").ok().stdout;
    let rows: Vec<&str> = page.split_once("<tbody>").unwrap().1.split("<tr").skip(1).collect();
    assert_eq!((rows.len(), rows.iter().filter(|row| row.contains("<svg")).count()), (401, 300));
    assert!(
        rows[0].contains("<td>last.tracked.json</td>")
            && rows[0].contains("<svg")
            && page.contains("Show all 401 rows")
    );
}

#[test]
#[ignore = "needs Chromium: make test-browser"]
fn in_a_browser_a_click_on_a_plot_seeks_the_video() {
    let click = "const area = document.querySelector('#plots .area'), box = area.getBoundingClientRect(); \
                 area.dispatchEvent(new MouseEvent('click', {clientX: box.left + 0.75 * box.width}))";
    let seconds: f64 = in_browser(&with_report(), "report.html", click, "document.querySelector('video').currentTime")
        .parse()
        .unwrap();
    assert!((seconds - 0.75 * 59.0 / 30.0).abs() < 0.02, "{seconds}");
}

#[test]
#[ignore = "needs Chromium: make test-browser"]
fn in_a_browser_the_overview_sorts_both_ways() {
    let (workspace, frames) =
        (with_overview(), "[...document.querySelectorAll('tbody tr')].map(row => row.cells[4].textContent)");
    let click = "document.querySelectorAll('th')[4].click();";
    assert_eq!(in_browser(&workspace, "overview.html", &click.repeat(2), frames), "60,60,60,60,60,60,15");
    assert_eq!(in_browser(&workspace, "overview.html", &click.repeat(3), frames), "15,60,60,60,60,60,60");
}

#[test]
fn the_plate_map_is_coloured_by_distance_and_empty_arenas_are_listed() {
    let workspace = Workspace::with_clip();
    let mut result = workspace.track("clip.mp4");
    let shapes = ["A1=circle:60,120,45", "A2=circle:160,120,45", "<A3>=circle:260,120,45"];
    result["settings"]["chosen"]["arenas"] = shapes.to_vec().into();
    let track = |(id, arena, distance): (i64, &str, f64)| {
        let mut track = result["tracks"][0].clone();
        (track["id"], track["arena"], track["summary"]["distance"]) = (id.into(), arena.into(), distance.into());
        track
    };
    result["tracks"] = [(1, "A1", 0.0), (2, "A2", 250.0)].map(track).to_vec().into();
    workspace.write("plate.json", result.to_string());
    let page = workspace.run("report plate.json --out -").ok().stdout;
    let well = |name: &str| page.split_once(&format!("<title>{name}")).unwrap().1.split_once("</g>").unwrap().0;
    assert!(well("A1: 0").contains("fill=\"#ffeda0") && well("A2: 250").contains("fill=\"#49006a"));
    assert!(well("&lt;A3&gt;: empty").contains("<path fill=\"none"));
    assert!(workspace.run("inspect plate.json").ok().stdout.contains("1 of 3 arenas is empty: <A3>"));
    workspace.run("render clip.mp4 plate.json --overlays arenas --out plate.mp4").ok();
    let (drawn, plain) = (workspace.pixels("plate.mp4", 50), workspace.pixels("clip.mp4", 50));
    let change = |x: usize, y: usize| drawn[320 * y + x][0].abs_diff(plain[320 * y + x][0]);
    assert!(change(305, 120) > 15 && change(290, 120) < 10, "{} {}", change(305, 120), change(290, 120));
}
