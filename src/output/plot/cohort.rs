//! The animals of an experiment, each cut down to what the figures by group need, and all on one floor plan.

use super::drawing::{Area, Drawing};
use super::map::whole_view;
use super::occupancy::share_out;
use super::{Medium, Subject, dot_plot, group_maps};
use crate::app::batch::{Entry, side_by_side};
use crate::error::usage;
use crate::math::geometry::Vec2;
use crate::output::export;
use crate::settings::Zone;
use crate::table::Subjects;
use crate::trajectory::analysis::{Rules, Trial, arenas};
use crate::trajectory::{Track, Trajectory};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;

/// So many cells lie along the longer side of the scene, or of an arena.
const CELLS: f64 = 128.0;
const MOST_CORNERS: usize = 4000;
const MOST_GROUPS: usize = 24;
const MOST_LIKELY_GROUPS: usize = 6;

pub(super) struct Animal {
    /// Its row of tracks.csv, with the sheet's columns.
    pub row: BTreeMap<String, String>,
    /// The share of its time in each cell.
    pub shares: Vec<([i16; 2], f32)>,
    pub lines: Vec<Vec<Vec2>>,
    needs_a_look: bool,
}

pub(super) struct Group<'a> {
    pub name: String,
    pub animals: Vec<&'a Animal>,
}

/// The first result gives the plan. The others are laid onto it by their arenas or their zones.
struct Plan {
    unit: String,
    zones: Vec<String>,
    anchor: Option<Vec2>,
    side: f64,
}

pub(crate) struct Cohort<'a> {
    first: Trajectory,
    plan: Plan,
    subjects: &'a Subjects,
    animals: Vec<Animal>,
    /// How many have the verdict `check`.
    pub to_check: usize,
}

impl<'a> Cohort<'a> {
    pub fn of(
        entries: &[&Entry],
        subjects: &'a Subjects,
        read: impl Fn(&Entry) -> Result<Trajectory> + Sync,
    ) -> Result<Self> {
        let mut done = entries.iter().skip_while(|entry| entry.row.figure("tracks") == Some(0.0));
        let first = done.next().context("no result has a track")?;
        let mut cohort = Self::of_one(&first.row.file, read(first)?, subjects)?;
        let of_entry = |entry: &Entry| animals(&entry.row.file, &mut read(entry)?, &cohort.plan, subjects);
        for own in side_by_side(&Vec::from_iter(done.copied()), of_entry) {
            cohort.animals.extend(own?);
        }
        cohort.to_check = cohort.animals.iter().filter(|own| own.needs_a_look).count();
        Ok(cohort)
    }

    pub fn of_one(file: &str, mut first: Trajectory, subjects: &'a Subjects) -> Result<Self> {
        let mut drawn_on = first.clone();
        drawn_on.forget_alignment();
        let subject = Subject::new(&drawn_on, Vec::new(), None, Medium::Paper)?;
        let (rules, arena) = (&subject.rules, first.tracks.first().and_then(|track| arena_of(track, &drawn_on)));
        let view = bounds(arena.iter(), rules).unwrap_or_else(|| whole_view(&subject));
        let anchor = bounds(arena.iter(), rules).or(bounds(rules.settings.zones.iter(), rules)).map(|own| own.centre());
        let plan =
            Plan { unit: subject.unit().into(), zones: zone_names(rules), anchor, side: view.size().max() / CELLS };
        let animals = animals(file, &mut first, &plan, subjects)?;
        Ok(Self { to_check: animals.iter().filter(|own| own.needs_a_look).count(), first, plan, subjects, animals })
    }

    /// `by` is some columns with commas between them, or empty for one group.
    pub fn draw(&self, kind: &str, by: &str, measure: &str) -> Result<Drawing> {
        ensure!(!self.animals.is_empty(), "there are no tracks, so there is nothing to plot");
        let (groups, subject) = (self.groups(by)?, Subject::new(&self.first, Vec::new(), None, Medium::Paper)?);
        Ok(match kind {
            "groups" => dot_plot::dot_plot(&groups, by, self.column("measure", measure)?, &self.plan.unit)?,
            "occupancy" => group_maps::occupancy(&subject, &groups, self.plan.side),
            _ => group_maps::paths(&subject, &groups, self.plan.side),
        })
    }

    fn column(&self, flag: &str, name: &str) -> Result<&str> {
        let all = || self.animals.iter().flat_map(|own| own.row.keys());
        let found = all().find(|own| *own == name).or_else(|| all().find(|own| own.eq_ignore_ascii_case(name.trim())));
        found.map(String::as_str).ok_or_else(|| {
            let known = match flag {
                "by" if !self.subjects.is_given() => "give a sheet with --subjects".into(),
                "by" => format!("the subject sheet has {}", self.subjects.columns.join(", ")),
                _ => format!("there are {}", Vec::from_iter(self.animals[0].row.keys().cloned()).join(", ")),
            };
            usage!("--{flag} names {name:?}, but there is no such column; {known}")
        })
    }

    /// In the sheet's order. Animals with an empty cell come last.
    fn groups(&self, by: &str) -> Result<Vec<Group<'_>>> {
        let columns = self
            .column("by", by)
            .map(|whole| vec![whole])
            .or_else(|_| by.split_terminator(',').map(|own| self.column("by", own)).collect())?;
        let order = |column: &&str| {
            self.subjects
                .columns
                .iter()
                .position(|own| own == column)
                .map(|at| self.subjects.values(at))
                .unwrap_or_default()
        };
        let (orders, mut groups) =
            (Vec::from_iter(columns.iter().map(order)), BTreeMap::<Vec<(usize, &str)>, Vec<&Animal>>::new());
        for animal in &self.animals {
            let cells = columns.iter().map(|column| animal.row.get(*column).map_or("", String::as_str));
            let key = cells
                .zip(&orders)
                .map(|(cell, order)| (order.iter().position(|own| *own == cell).unwrap_or(usize::MAX), cell));
            groups.entry(key.collect()).or_default().push(animal);
        }
        ensure!(
            groups.len() <= MOST_GROUPS,
            usage!("--by {by} makes {} groups, and a figure holds {MOST_GROUPS}", groups.len())
        );
        let name = |key: Vec<(usize, &str)>| {
            Vec::from_iter(key.iter().map(|own| if own.1.is_empty() { "not given" } else { own.1 })).join(", ")
        };
        Ok(groups
            .into_iter()
            .map(|(key, animals)| Group { name: if key.is_empty() { "all".into() } else { name(key) }, animals })
            .collect())
    }

    /// The sheet's columns that sort the animals into a few groups.
    pub fn likely_groupings(&self) -> Vec<&str> {
        let is_likely = |groups: Vec<Group>| {
            (2..=MOST_LIKELY_GROUPS).contains(&groups.len()) && groups.len() < self.animals.len().max(3)
        };
        self.subjects
            .columns
            .iter()
            .map(String::as_str)
            .filter(|column| self.groups(column).is_ok_and(is_likely))
            .collect()
    }

    /// The columns that the settings were chosen for.
    pub fn main_measures(&self) -> Vec<String> {
        let ends_at_a_zone = self.first.in_force("trial_until").is_some();
        let own =
            ["distance", "alternation"].into_iter().chain(ends_at_a_zone.then_some("duration_s")).map(String::from);
        own.chain(self.plan.zones.iter().map(|zone| format!("{zone}_time_s"))).collect()
    }
}

fn zone_names(rules: &Rules) -> Vec<String> {
    rules.zones.iter().map(|zone| zone.name.clone()).collect()
}

fn arena_of(track: &Track, trajectory: &Trajectory) -> Option<Zone> {
    arenas(trajectory).into_iter().find(|arena| track.arena.as_ref() == Some(&arena.name))
}

/// In real units.
fn bounds<'z>(regions: impl Iterator<Item = &'z Zone>, rules: &Rules) -> Option<Area> {
    Area::around(regions.flat_map(|own| own.shape.outline()).map(|pixel| rules.calibration.position(pixel)))
}

/// An aligned result is left as if it were of the video that its zones were drawn on.
fn animals(file: &str, trajectory: &mut Trajectory, plan: &Plan, subjects: &Subjects) -> Result<Vec<Animal>> {
    let mut table = Vec::new();
    export::write("tracks", file, trajectory, &mut table)?;
    let own_arenas: Vec<_> = trajectory.tracks.iter().map(|track| arena_of(track, trajectory)).collect();
    let back = trajectory.forget_alignment().unwrap_or_default().inverse();
    let (rules, mut animals) = (Rules::of(trajectory)?, Vec::new());
    let unit = rules.unit_of(trajectory);
    ensure!(
        trajectory.tracks.is_empty() || unit == plan.unit,
        "{file} is in {unit} and other results are in {}; give them all one unit",
        plan.unit
    );
    let zones = bounds(rules.settings.zones.iter(), &rules).filter(|_| zone_names(&rules) == plan.zones);
    let rows = csv::Reader::from_reader(&*table).into_deserialize::<BTreeMap<String, String>>();
    for ((track, row), arena) in trajectory.tracks.iter().zip(rows).zip(own_arenas) {
        let (Some(cells), mut row) = (subjects.cells_of(file, track), row?) else { continue };
        for (name, cell) in subjects.columns.iter().zip(cells) {
            // As in the tables, a name that is taken gets a prefix.
            row.insert(if row.contains_key(name) { format!("subject_{name}") } else { name.clone() }, cell.into());
        }
        let anchor = bounds(arena.map(|own| own.mapped(&back)).iter(), &rules).or(zones).map(|own| own.centre());
        let offset = plan.anchor.zip(anchor).map_or(Vec2::zeros(), |(to, from)| to - from);
        let place = |pixel: Vec2| rules.calibration.position(back.apply(pixel)) + offset;
        let mut seconds = BTreeMap::new();
        share_out(track, &rules, |pixel| place(pixel) / plan.side, &mut seconds);
        let total: f64 = seconds.values().sum();
        let share = |(&[x, y], own): (&[i64; 2], &f64)| {
            Some(([x.try_into().ok()?, y.try_into().ok()?], (own / total) as f32)).filter(|own| own.1 > 0.0)
        };
        let points = &track.points[Trial::of(track, &rules).range(&track.points)];
        let line = |run: &[crate::trajectory::Point]| {
            let mut line: Vec<Vec2> = run.iter().map(|point| place(point.scene_position())).collect();
            line.dedup_by(|next, kept| (*next - *kept).norm() < plan.side / 2.0);
            line
        };
        let lines: Vec<Vec<Vec2>> = points.chunk_by(|a, b| a.frame + 1 == b.frame).map(line).collect();
        let stride = lines.iter().map(Vec::len).sum::<usize>().div_ceil(MOST_CORNERS).max(1);
        let lines = lines.into_iter().map(|line| line.into_iter().step_by(stride).collect()).collect();
        animals.push(Animal {
            row,
            shares: seconds.iter().filter_map(share).collect(),
            lines,
            needs_a_look: track.needs_a_look(),
        });
    }
    Ok(animals)
}
