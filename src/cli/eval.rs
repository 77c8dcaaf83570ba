//! `kaltrack eval`: a trajectory against the truth.

use super::commands::operand;
use super::{claim_text, deliver, flags};
use crate::analysis::{PRECISION_RADIUS, Scores};
use crate::error::usage;
use crate::formats::json;
use crate::pipeline;
use anyhow::Result;
use clap::ArgMatches;
use std::io::Write;

pub(super) fn run(matches: &ArgMatches) -> Result<()> {
    let (tracks, truth) = (operand(matches, "TRACKS")?, operand(matches, "truth")?);
    let radius = flags::text(matches, "radius")
        .map(|text| crate::settings::positive(text).map_err(|why| usage!("--radius {text:?} is not valid: {why}")));
    let radius = radius.transpose()?;
    let scores = pipeline::evaluate(&json::read(tracks)?, truth, radius)?;
    match flags::file(matches, "json") {
        Some(path) => deliver(claim_text(Some(path), &[tracks, truth])?, |out| {
            Ok(writeln!(out, "{}", serde_json::to_string_pretty(&scores)?)?)
        }),
        None => deliver(None, |out| Ok(describe(&scores, out)?)),
    }
}

fn describe(scores: &Scores, out: &mut dyn Write) -> std::io::Result<()> {
    writeln!(out, "labelled frames  {}", scores.frames)?;
    if let Some(single) = &scores.single {
        if let Some((mean, median)) = single.mean_error.zip(single.median_error) {
            writeln!(out, "centre error     mean {mean:.2} px, median {median:.2} px")?;
        }
        writeln!(
            out,
            "precision        {:.3} of frames within {} px",
            single.precision,
            scores.radius.unwrap_or(PRECISION_RADIUS)
        )?;
        return single
            .success
            .map_or(Ok(()), |success| writeln!(out, "success          {success:.3} (area under OTB's overlap curve)"));
    }
    let rule =
        scores.radius.map_or("boxes that overlap by half".into(), |radius| format!("centres within {radius} px"));
    writeln!(out, "a match is       {rule}")?;
    writeln!(out, "IDF1             {:.3}", scores.idf1)?;
    writeln!(
        out,
        "MOTA             {:.3} ({} misses, {} false positives)",
        scores.mota, scores.misses, scores.false_positives
    )?;
    writeln!(out, "id switches      {}", scores.id_switches)
}
