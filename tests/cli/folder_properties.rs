//! Whatever is done to a project, in whatever order, no result or correction is lost or doubled, and every view agrees.
//!
//! Each video has a number of frames of its own, by which its results and its correction are known.

use crate::server::Server;
use crate::workspace::*;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

/// Few, so that they clash.
const PLACES: [&str; 6] = ["d1/a.mp4", "d1/a.mkv", "d1/b.mp4", "d2/a.mp4", "d2/a.mkv", "d2/b.mp4"];
const ACTS: usize = 24;

struct Project {
    workspace: Workspace,
    dice: StdRng,
    home: String,
    /// The video in each place.
    places: BTreeMap<&'static str, u64>,
    filmed: u64,
    /// Each video that has had a row, with the name that it had there.
    finished: BTreeMap<u64, String>,
    corrected: BTreeSet<u64>,
    scale: u32,
    story: Vec<String>,
}

impl Project {
    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.home)
    }

    fn any_place(&mut self) -> &'static str {
        PLACES[self.dice.random_range(0..PLACES.len())]
    }

    fn rename(&self, from: &str, to: &str) {
        fs::rename(self.workspace.path(from), self.workspace.path(to)).unwrap();
    }

    /// Adds a video, or replaces one.
    fn film(&mut self, place: &'static str) {
        self.filmed += 1;
        let scene = "color=gray:s=96x64,drawbox=20:20:9:9:black:fill,scroll=h=0.01";
        self.workspace.ffmpeg(&format!(
            "-f lavfi -i {scene} -frames:v {} {}",
            self.filmed,
            self.path(&format!("data/{place}"))
        ));
        self.places.insert(place, self.filmed);
    }

    fn start(&self, inputs: &str, scale: u32) -> Child {
        let arguments = format!(
            "{} --out-dir {} --no-video --detector otsu --scale {scale} --unit u{scale}",
            self.path(inputs),
            self.path("results")
        );
        self.workspace.program(KALTRACK, &arguments).stderr(Stdio::null()).spawn().unwrap()
    }

    /// Each trajectory in the folder, by its video.
    fn stored(&self) -> Vec<(u64, String)> {
        let results = self.workspace.files().into_iter().filter(|name| name.ends_with(".tracked.json"));
        results
            .map(|name| (self.workspace.json(&name), name))
            .filter(|(own, _)| own["complete"] == true)
            .map(|(own, name)| (number(&own["video"]["frames"]) as u64, name))
            .collect()
    }

    /// Gives true if every video was named to a batch that ran to its end.
    fn act(&mut self) -> bool {
        let (place, other) = (self.any_place(), self.any_place());
        let (video, kind) = (self.places.get(place).copied(), self.dice.random_range(0..12));
        self.story.push(format!("{kind} {place} {other}"));
        match (kind, video) {
            (0..=1, _) | (2..=3, None) => self.film(place),
            (2, Some(video)) if !self.places.contains_key(other) => {
                self.rename(&self.path(&format!("data/{place}")), &self.path(&format!("data/{other}")));
                self.places.remove(place);
                self.places.insert(other, video);
            }
            (2..=3, Some(video)) => {
                self.rename(&self.path(&format!("data/{place}")), &format!("archived-{video}"));
                self.places.remove(place);
            }
            (4..=5, _) => {
                let stored = self.stored();
                if let Some((video, json)) = stored.get(self.dice.random_range(0..stored.len().max(1))) {
                    self.workspace.write(json.replace(".json", ".toml"), format!("zone = 'of{video}=rect:0,0,50,50'"));
                    self.corrected.insert(*video);
                }
            }
            (6, _) => {
                let home = format!("project{}", self.story.len());
                self.rename(&self.home, &home);
                self.home = home;
            }
            (7, _) => drop(self.start(&format!("data/{}", &place[..2]), self.scale).wait()),
            (8, _) => {
                self.scale += 1;
                let mut child = self.start("data", self.scale);
                std::thread::sleep(Duration::from_millis(self.dice.random_range(150..700)));
                let signal = if self.dice.random() { "INT" } else { "KILL" };
                Run::of(&mut self.workspace.program("kill", &format!("-{signal} {}", child.id())));
                child.wait().unwrap();
            }
            (9, _) => {
                self.scale += 2;
                [self.scale - 1, self.scale]
                    .map(|scale| self.start("data", scale))
                    .iter_mut()
                    .for_each(|child| drop(child.wait()));
                return true;
            }
            _ => {
                self.scale += kind % 2;
                return self.start("data", self.scale).wait().unwrap().success();
            }
        }
        false
    }

    fn check(&mut self, is_complete: bool) {
        let (results, story) = (self.path("results"), self.story.join("; "));
        let run = |arguments: &str| self.workspace.run(&arguments.replace("RESULTS", &results));
        let summary = run("export RESULTS --format summary --out summary.csv");
        let rows = if summary.status == Some(0) { self.workspace.rows("summary.csv") } else { Vec::new() };
        let done: Vec<_> = rows.iter().filter(|row| row["status"] == "ok").collect();
        let video_of = |row: &std::collections::HashMap<String, String>| row["frames"].parse::<u64>().unwrap();
        let stored = self.stored();
        for row in &done {
            let video = video_of(row);
            let zones: Vec<_> = row
                .iter()
                .filter(|(key, cell)| key.ends_with("_entries") && !cell.is_empty())
                .map(|(key, _)| key.clone())
                .collect();
            assert_eq!(
                zones,
                Vec::from_iter(self.corrected.contains(&video).then(|| format!("of{video}_entries"))),
                "{story}"
            );
            assert_eq!(done.iter().filter(|other| video_of(other) == video).count(), 1, "{story}");
            assert_eq!(self.finished.entry(video).or_insert(row["file"].clone()), &row["file"], "{story}");
        }
        for (video, name) in &self.finished {
            let own: Vec<_> = stored.iter().filter(|(other, _)| other == video).collect();
            assert_eq!(own.len(), 1, "{video} in {story}");
            let correction = fs::read_to_string(self.workspace.path(own[0].1.replace(".json", ".toml"))).ok();
            assert_eq!(
                correction.map(|own| own.contains(&format!("of{video}="))),
                self.corrected.contains(video).then_some(true),
                "{story}"
            );
            let is_set_aside = own[0].1.contains(".replaced-");
            assert!(is_set_aside || rows.iter().any(|row| row["file"] == *name), "{video} in {story}");
        }
        if is_complete && !self.places.is_empty() {
            let units = self
                .places
                .values()
                .map(|video| done.iter().find(|row| video_of(row) == *video).map(|row| &row["unit"]));
            assert!(matches!(Vec::from_iter(BTreeSet::from_iter(units))[..], [Some(_)]), "{story}: {rows:?}");
            assert_eq!(
                self.workspace.text(&format!("{results}/summary.csv")),
                self.workspace.text("summary.csv"),
                "{story}"
            );
        }
        if done.is_empty() {
            return;
        }

        run("export RESULTS --format tracks --out tracks.csv").ok();
        let figures = |row: &std::collections::HashMap<String, String>| {
            ["file", "frames", "distance", "unit"].map(|key| row[key].clone())
        };
        assert_eq!(
            Vec::from_iter(self.workspace.rows("tracks.csv").iter().map(figures)),
            Vec::from_iter(done.iter().copied().map(figures)),
            "{story}"
        );
        let (listed, page) = (run("inspect RESULTS").ok().stdout, run("report RESULTS --out -").ok().stdout);
        let runs = Server::start(&self.workspace, &results).get("runs").json()["runs"].as_array().unwrap().clone();
        let pending = rows.iter().filter(|row| row["status"] == "pending").count();
        assert_eq!([page.matches("<td class=\"thumbnail\">").count(), runs.len()], [rows.len(); 2], "{story}");
        let others = [
            page.matches(">pending<").count(),
            listed.matches(" pending").count(),
            runs.iter().filter(|own| own["state"] == "pending").count(),
        ];
        assert_eq!(others, [pending; 3], "{story}");
    }
}

/// `FOLDER_STORIES` plays more of them.
#[test]
fn nothing_is_lost_or_doubled_and_every_view_agrees() {
    for seed in 0..std::env::var("FOLDER_STORIES").map_or(2, |count| count.parse().unwrap()) {
        let mut project = Project {
            workspace: Workspace::new(),
            dice: StdRng::seed_from_u64(seed),
            home: "project".into(),
            places: BTreeMap::new(),
            filmed: 10,
            finished: BTreeMap::new(),
            corrected: BTreeSet::new(),
            scale: 2,
            story: vec![format!("seed {seed}")],
        };
        ["d1", "d2"].iter().for_each(|day| project.workspace.write(format!("project/data/{day}/notes.txt"), ""));
        [0, 2, 3].into_iter().for_each(|place| project.film(PLACES[place]));
        for _ in 0..ACTS {
            let is_complete = project.act();
            project.check(is_complete);
        }
        assert!(!project.finished.is_empty());
    }
}
