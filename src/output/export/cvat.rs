//! CVAT's XML for video, version 1.1. Its coordinates start at the corner of the top-left pixel.

use super::{nonempty_box, rounded};
use crate::output::xml_text;
use crate::trajectory::{Point, Trajectory};
use anyhow::Result;
use std::io::Write;

/// XML cannot hold most control characters at all.
pub(super) fn write(trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    let video = &trajectory.video;
    let (name, frames, last, width, height) =
        (xml_text(&video.path), video.frames, video.frames.saturating_sub(1), video.width, video.height);
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="utf-8"?>
<annotations>
  <version>1.1</version>
  <meta>
    <task>
      <name>{name}</name>
      <size>{frames}</size>
      <mode>interpolation</mode>
      <start_frame>0</start_frame>
      <stop_frame>{last}</stop_frame>
      <labels><label><name>object</name><type>rectangle</type><attributes></attributes></label></labels>
      <original_size><width>{width}</width><height>{height}</height></original_size>
    </task>
    <source>{name}</source>
  </meta>"#
    )?;
    for (number, track) in trajectory.tracks.iter().enumerate() {
        writeln!(out, r#"  <track id="{number}" label="object" source="auto">"#)?;
        for run in track.runs() {
            run.iter().try_for_each(|point| write_box(out, point, point.frame, false))?;
            // Without this, CVAT would carry the box on to the end of the video.
            let end = &run[run.len() - 1];
            if end.frame < last {
                write_box(out, end, end.frame + 1, true)?;
            }
        }
        writeln!(out, "  </track>")?;
    }
    Ok(writeln!(out, "</annotations>")?)
}

fn write_box(out: &mut dyn Write, point: &Point, frame: u64, outside: bool) -> std::io::Result<()> {
    let (rect, outside, occluded) = (nonempty_box(point), u8::from(outside), u8::from(!point.is_measured()));
    let [left, top, right, bottom] = [rect.left, rect.top, rect.left + rect.width, rect.top + rect.height].map(rounded);
    writeln!(
        out,
        r#"    <box frame="{frame}" keyframe="1" outside="{outside}" occluded="{occluded}" xtl="{left}" ytl="{top}" xbr="{right}" ybr="{bottom}" z_order="0"/>"#
    )
}
