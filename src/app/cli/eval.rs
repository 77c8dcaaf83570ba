//! `kaltrack eval`: a trajectory against the truth.

use super::commands::operand;
use super::terminal::Terminal;
use super::{claim_text, deliver, flags};
use crate::error::usage;
use crate::math::number_format::figure_text;
use crate::output::json;
use crate::pipeline::{self, Evaluation};
use crate::trajectory::analysis::PRECISION_RADIUS;
use anyhow::Result;
use clap::ArgMatches;
use std::io::Write;

pub(super) fn run(matches: &ArgMatches) -> Result<()> {
    let (tracks, truth) = (operand(matches, "TRACKS")?, operand(matches, "truth")?);
    let radius = flags::text(matches, "radius")
        .map(|text| crate::settings::positive(text).map_err(|why| usage!("--radius {text:?} is not valid: {why}")));
    let radius = radius.transpose()?;
    let evaluation = pipeline::evaluate(&json::read(tracks)?, truth, flags::text(matches, "bodypart"), radius)?;
    evaluation.warnings.iter().for_each(|warning| Terminal::default().warn(warning));
    match flags::file(matches, "json") {
        Some(path) => deliver(claim_text(Some(path), &[tracks, truth])?, |out| {
            Ok(writeln!(out, "{}", serde_json::to_string_pretty(&evaluation)?)?)
        }),
        None => deliver(None, |out| Ok(describe(&evaluation, out)?)),
    }
}

fn describe(Evaluation { layout, unit, scores, .. }: &Evaluation, out: &mut dyn Write) -> std::io::Result<()> {
    writeln!(out, "truth's layout   {layout}")?;
    writeln!(out, "labelled frames  {}", scores.frames)?;
    if let Some(single) = &scores.single {
        if let Some((mean, median)) = single.mean_error.zip(single.median_error) {
            let [mean, median] =
                [mean, median].map(|error| if unit == "px" { format!("{error:.2}") } else { figure_text(error) });
            writeln!(out, "centre error     mean {mean} {unit}, median {median} {unit}")?;
        }
        writeln!(
            out,
            "precision        {:.3} of frames within {} {unit}",
            single.precision,
            scores.radius.unwrap_or(PRECISION_RADIUS)
        )?;
        return single
            .success
            .map_or(Ok(()), |success| writeln!(out, "success          {success:.3} (area under OTB's overlap curve)"));
    }
    let rule =
        scores.radius.map_or("boxes that overlap by half".into(), |radius| format!("centres within {radius} {unit}"));
    writeln!(out, "a match is       {rule}")?;
    writeln!(out, "IDF1             {:.3}", scores.idf1)?;
    writeln!(
        out,
        "MOTA             {:.3} ({} misses, {} false positives)",
        scores.mota, scores.misses, scores.false_positives
    )?;
    writeln!(out, "id switches      {}", scores.id_switches)
}
