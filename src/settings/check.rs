//! Refuses settings that contradict each other, as far as that can be told without the video.

use super::{Calibration, Detector, Mark, Model, Moment, Objects, Raster, Settings, Shape, TrialStart};
use crate::error::usage;
use anyhow::{Result, ensure};

impl Settings {
    pub(crate) fn check(&self) -> Result<()> {
        if let (Some(start), Some(end)) = (self.start, self.end) {
            ensure!(!start.is_after(end), usage!("--start {start} is after --end {end}; swap them"));
        }
        if let (Some(least), Some(most)) = (self.min_area, self.max_area) {
            ensure!(least <= most, usage!("--min-area {least} is above --max-area {most}; swap them"));
        }
        ensure!(
            self.arenas.is_none() || self.arena_shapes.is_empty(),
            usage!("give only one of --arenas, which finds them, and --arena")
        );
        ensure!(self.fps.is_none() || self.times.is_none(), usage!("give only one of --fps and --times"));
        self.check_objects()?;
        self.check_marks()?;
        self.check_absences()?;
        self.check_zones()?;
        self.check_units()
    }

    fn check_objects(&self) -> Result<()> {
        let (marked, objects, detector) = (self.marked_objects(), self.objects(), self.detector);
        let is_structure = matches!(detector, Detector::Features | Detector::Lines);
        ensure!(
            self.marks.is_empty() || !is_structure,
            usage!("--detector {detector} takes no --point or --box; narrow it with --roi")
        );
        ensure!(
            !self.has_arenas() || !is_structure && !matches!(detector, Detector::Patch | Detector::Harris),
            usage!("--detector {detector} does not work in arenas; leave it out")
        );
        let has_ids = self.marks.iter().any(|mark| self.track_id(mark.name.as_deref()).is_some());
        if let Some([mark, ..]) = marked.first().map(Vec::as_slice).filter(|_| has_ids || self.has_arenas()) {
            let among = if has_ids { "beside marks that name ids" } else { "in arenas" };
            let example = Mark { name: Some("ID".into()), ..(*mark).clone() };
            return Err(usage!("{mark} needs the id of the track that it corrects, {among}: write {example}"));
        }
        let count = marked.len();
        ensure!(
            count == 0 || objects == Objects::Exactly(count),
            usage!(
                "--objects {objects} disagrees with the {count} given by --point and --box; leave it out, \
                 or correct one of the tracks by its id, as in --point 1=X,Y@WHEN"
            )
        );
        ensure!(
            count > 0 || detector != Detector::Patch,
            usage!("--detector patch needs --box X,Y,W,H or --point X,Y; `kaltrack frame VIDEO` shows coordinates")
        );
        Ok(())
    }

    /// When a mark is, also if it does not say.
    fn moment_of(&self, mark: &Mark) -> Moment {
        mark.when.or(self.start).unwrap_or(Moment::Frames(0))
    }

    fn check_id(&self, id: i64, flag: &dyn std::fmt::Display) -> Result<()> {
        ensure!(id >= 1, usage!("{flag} names track {id}, but ids count from 1"));
        match self.objects() {
            Objects::Exactly(count) if !self.has_arenas() && id as usize > count => {
                Err(usage!("{flag} names track {id}, but the highest id is {count}"))
            }
            _ => Ok(()),
        }
    }

    fn check_marks(&self) -> Result<()> {
        for (index, mark) in self.marks.iter().enumerate() {
            let when = self.moment_of(mark);
            if let Some(start) = self.start.filter(|start| start.is_after(when)) {
                return Err(usage!("{mark} is before --start {start}"));
            }
            if let Some(end) = self.end.filter(|&end| when.is_after(end)) {
                return Err(usage!("{mark} is after --end {end}"));
            }
            self.track_id(mark.name.as_deref()).map_or(Ok(()), |id| self.check_id(id, mark))?;
            let at_once = |other: &&Mark| self.moment_of(other) == when && other.name.is_some() && mark.name.is_some();
            for other in self.marks[..index].iter().filter(at_once) {
                let (is_valid, what) = match other.name == mark.name {
                    true => (other.target.agrees_with(&mark.target), "one object in two places"),
                    false => (other.target != mark.target, "two objects in one place"),
                };
                ensure!(is_valid, usage!("{other} and {mark} contradict each other: they put {what}; remove one"));
            }
        }
        Ok(())
    }

    fn check_absences(&self) -> Result<()> {
        for absence in &self.absences {
            let is_about = |mark: &&Mark| absence.name.is_none() || mark.name == absence.name;
            if let Some(name) = absence.name.as_deref().filter(|_| !self.marks.iter().any(|mark| is_about(&mark))) {
                let id = name.parse().map_err(|_| usage!("{absence} names {name:?}, but no mark has that name"))?;
                self.check_id(id, absence)?;
            }
            for mark in self.marks.iter().filter(is_about) {
                ensure!(
                    !self.moment_of(mark).is_within(absence.from, absence.to),
                    usage!("{mark} and {absence} contradict each other; remove one")
                );
            }
        }
        Ok(())
    }

    fn check_zones(&self) -> Result<()> {
        let parts = |name: &String| Vec::from_iter(self.zones.iter().filter(|zone| zone.name == *name));
        let others = || {
            self.zones.iter().filter_map(|own| if let Shape::Outside(other) = &own.shape { Some(other) } else { None })
        };
        let start = if let Some(TrialStart::Zone(name)) = &self.trial_from { Some(name) } else { None };
        let named = (others().map(|name| ("zone", name)))
            .chain(self.zone_by.iter().filter_map(|own| Some(("zone-by", own.0.as_ref()?))))
            .chain(self.arms.iter().map(|name| ("alternation", name)))
            .chain(start.map(|name| ("trial-from", name)))
            .chain(self.trial_until.iter().map(|name| ("trial-until", name)));
        for (flag, name) in named {
            ensure!(!parts(name).is_empty(), usage!("--{flag} names {name:?}, but no --zone has that name"));
        }
        if let Some(other) =
            others().find(|other| parts(other).iter().any(|own| matches!(own.shape, Shape::Outside(_))))
        {
            return Err(usage!("zone {other:?} is itself an outside; name one that has shapes of its own"));
        }
        let arms = std::collections::BTreeSet::from_iter(&self.arms).len();
        ensure!(self.arms.is_empty() || arms >= 3, usage!("--alternation needs three or more different zones"));
        Ok(())
    }

    fn check_units(&self) -> Result<()> {
        ensure!(self.gravity.is_none() || self.model == Model::Ballistic, usage!("--gravity needs --model ballistic"));
        ensure!(
            self.gravity.is_none() || self.plane.is_none(),
            usage!(
                "--gravity cannot be used with --plane, where it differs from pixel to pixel; leave it to be fitted"
            )
        );
        let has_lens = self.lens.is_some() || !self.straight.is_empty();
        ensure!(self.lens.is_none() || self.straight.is_empty(), usage!("give only one of --straight and --lens"));
        ensure!(
            self.gravity.is_none() || !has_lens,
            usage!("--gravity cannot be used with a bent picture; leave it to be fitted")
        );
        let scales =
            [self.scale.is_some(), self.ruler.is_some(), self.plane.is_some()].into_iter().filter(|&given| given);
        match scales.count() {
            0 => ensure!(
                self.unit.is_none() && (self.origin.is_none() || self.axis.is_some()),
                usage!("--unit and --origin need --scale, --ruler or --plane")
            ),
            1 => drop(Calibration::new(
                &Self { straight: Vec::new(), lens: None, axis: None, ..self.clone() },
                Raster { size: [1.0; 2].into(), pixel_aspect: 1.0, y_up: false },
            )?),
            _ => return Err(usage!("give only one of --scale, --ruler and --plane")),
        }
        Ok(())
    }
}
