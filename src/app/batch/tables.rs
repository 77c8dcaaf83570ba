//! The tables of a results folder, put together from what the ledger keeps of each input.

use super::ledger::{BINS, Ledger, Listed, Record, TRACKS};
use super::summary::{self, Row};
use crate::files::{Destination, back_up_unless_ours, backup_warning, is_ours};
use crate::output::export::{totals, write_row};
use crate::output::json;
use anyhow::{Context, Result};
use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};

pub(super) const SUMMARY: &str = "summary.csv";

/// Writes them again after these inputs have changed. Gives warnings.
pub(super) fn refresh(folder: &Path, ledger: &Ledger, changed: Vec<Listed>) -> Result<Vec<String>> {
    let _alone = ledger.lock()?;
    let mut listing = ledger.listing();
    listing.retain(|listed| changed.iter().all(|own| own.file != listed.file));
    listing.extend(changed);
    write(folder, ledger, listing)
}

/// The caller holds the ledger's lock. Gives warnings.
pub(super) fn write(folder: &Path, ledger: &Ledger, mut listing: Vec<Listed>) -> Result<Vec<String>> {
    listing.sort_by(|a, b| crate::files::natural_order(a.file.as_ref(), b.file.as_ref()));
    let mut records: HashMap<String, Record> =
        ledger.all().into_iter().map(|record| (record.row.file.clone(), record)).collect();
    let (mut rows, mut done, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for Listed { file, is_current } in &listing {
        let record = records.remove(file).filter(|_| *is_current);
        rows.push(
            record.as_ref().map_or_else(|| Row { file: file.clone(), ..Row::default() }, |record| record.row.clone()),
        );
        done.extend(record.filter(|record| record.row.status.is_done()));
    }
    // The first release kept no tables.
    for record in done.iter_mut().filter(|record| !record.has_tables) {
        let made = json::read(&record.json_in(folder)).and_then(|trajectory| ledger.put(record, Some(&trajectory)));
        warnings.extend(made.err().map(|error| format!("{} is not in {TRACKS}: {error:#}", record.row.file)));
    }
    let mut save = |name: &str, start: &str, content: &dyn Fn(&mut dyn Write) -> Result<()>| {
        let path = folder.join(name);
        let destination = Destination::claim(&path)?;
        destination.write(content)?;
        warnings.extend(back_up_unless_ours(&path, start)?.map(|copy| backup_warning(&path, &copy)));
        destination.commit()
    };
    save(SUMMARY, "file,status,", &|out| summary::write(&rows, out))?;
    let mut removed = None;
    for (name, by_time) in [(TRACKS, false), (BINS, true)] {
        let parts = done.iter().filter(|record| record.has_tables).map(|record| record.table(name));
        let parts: Vec<PathBuf> = parts.filter(|part| part.exists()).collect();
        let start = totals::columns(by_time).join(",");
        if !by_time || !parts.is_empty() {
            save(name, &start, &|out| concatenate(totals::columns(by_time), &parts, out))?;
        } else if is_ours(&folder.join(name), &start) {
            // It would be taken for that of these results.
            std::fs::remove_file(folder.join(name))?;
            removed =
                Some(format!("the earlier {name} was removed; run again with --bin to get one for these results"));
        }
    }
    ledger.put_listing(&listing)?;
    warnings.extend(removed);
    Ok(warnings)
}

/// The rows of all the parts under one header. Parts may have different zones, and so different columns.
fn concatenate(mut columns: Vec<String>, parts: &[PathBuf], out: &mut dyn Write) -> Result<()> {
    let open = |part: &PathBuf| csv::Reader::from_path(part).with_context(|| format!("cannot read {}", part.display()));
    for part in parts {
        let own = open(part)?.headers()?.clone();
        let new: Vec<_> = own.iter().filter(|name| !columns.iter().any(|known| known == name)).collect();
        columns.extend(new.into_iter().map(String::from));
    }
    write_row(out, &columns)?;
    for part in parts {
        let mut reader = open(part)?;
        let own = reader.headers()?.clone();
        let places: Vec<_> = columns.iter().map(|name| own.iter().position(|own| own == name)).collect();
        for row in reader.records() {
            let row = row?;
            write_row(out, places.iter().map(|place| place.and_then(|place| row.get(place)).unwrap_or_default()))?;
        }
    }
    Ok(())
}
