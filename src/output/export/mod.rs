//! A trajectory as tables, and in the formats of other tools.

mod cvat;
mod dlc;
pub(crate) mod events;
pub(crate) mod joined;
pub(crate) mod methods;
mod mot;
mod motion;
mod msd;
mod points;
pub(crate) mod totals;

use crate::trajectory::Trajectory;
use anyhow::{Result, bail};
use std::io::Write;

/// Twenty times what a spreadsheet opens.
const MOST_ROWS: usize = 20_000_000;

/// The formats that are plain tables, and so can be joined and can take a decimal comma.
pub(crate) const TABLES: [&str; 8] = ["csv", "motion", "summary", "tracks", "bins", "events", "pairs", "msd"];
pub(crate) const OTHERS: [&str; 4] = ["methods", "mot", "dlc", "cvat"];

/// The video's name, as the `file` column has it outside a results folder.
pub(crate) fn file_of(trajectory: &Trajectory) -> String {
    let path = &trajectory.video.path;
    std::path::Path::new(path).file_name().map_or(path.into(), |name| name.to_string_lossy().into_owned())
}

pub(crate) fn write(format: &str, file: &str, trajectory: &Trajectory, out: &mut dyn Write) -> Result<()> {
    match format {
        "csv" => points::write(trajectory, out),
        "motion" => motion::write(trajectory, out),
        "tracks" => totals::write_tracks(file, trajectory, out),
        "bins" => totals::write_bins(file, trajectory, out),
        "events" => events::write_events(file, trajectory, out),
        "pairs" => events::write_pairs(file, trajectory, out),
        "msd" => msd::write(trajectory, out),
        "mot" => mot::write(trajectory, out),
        "dlc" => dlc::write(trajectory, out),
        "cvat" => cvat::write(trajectory, out),
        other => bail!("there is no format {other:?}"),
    }
}

/// Writes one row of CSV. Errors stay I/O errors, by which a closed pipe is known.
pub(crate) fn write_row<T: AsRef<[u8]>>(out: &mut dyn Write, cells: impl IntoIterator<Item = T>) -> Result<()> {
    let mut line = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    line.write_record(cells)?;
    Ok(out.write_all(&line.into_inner()?)?)
}

/// A computed coordinate, without the noise of binary fractions.
fn rounded(value: f64) -> f64 {
    crate::math::statistics::significant(value, 10)
}

/// A point's box. A bare position gets one pixel, since these formats have no empty boxes.
fn nonempty_box(point: &crate::trajectory::Point) -> crate::math::geometry::Rect {
    crate::math::geometry::Rect::around(
        point.position(),
        point.size().map(|length| if length > 0.0 { length } else { 1.0 }),
    )
}
