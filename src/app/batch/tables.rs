//! The tables of a results folder, put together from what the ledger keeps of each input.

use super::ledger::{Ledger, Listed, Record};
use super::summary::{self, Row};
use super::table_kinds::Table;
use crate::files::{Destination, back_up_unless_ours, backup_warning, is_ours};
use crate::output::export::joined::{self, Part};
use crate::output::json;
use anyhow::Result;
use std::collections::HashMap;
use std::io::Write;
use std::path::Path;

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
    // Earlier releases kept fewer tables, or none.
    for record in done.iter_mut().filter(|record| !record.has_events) {
        let made = json::read(&record.json_in(folder)).and_then(|trajectory| ledger.put(record, Some(&trajectory)));
        warnings.extend(made.err().map(|error| format!("{} is not in all the tables: {error:#}", record.row.file)));
    }
    let mut save = |name: &str, start: &str, content: &dyn Fn(&mut dyn Write) -> Result<()>| {
        let path = folder.join(name);
        let destination = Destination::claim(&path)?;
        destination.write(content)?;
        warnings.extend(back_up_unless_ours(&path, start)?.map(|copy| backup_warning(&path, &copy)));
        destination.commit()
    };
    save(SUMMARY, "file,status,", &|out| summary::write(&rows, out))?;
    let mut removed = Vec::new();
    for table in Table::ALL {
        let paths = done.iter().filter(|record| record.has_tables).map(|record| record.table(table));
        let parts: Vec<Part> =
            paths.filter(|path| path.exists()).map(|path| Part { path, constants: Vec::new() }).collect();
        let (name, start) = (table.name(), table.columns().join(","));
        match table.condition().filter(|_| parts.is_empty()) {
            None => save(&name, &start, &|out| joined::write(table.columns(), &parts, false, out))?,
            // It would be taken for that of these results.
            Some(condition) if is_ours(&folder.join(&name), &start) => {
                std::fs::remove_file(folder.join(&name))?;
                removed.push(format!("the earlier {name} was removed; {condition}"));
            }
            Some(_) => {}
        }
    }
    ledger.put_listing(&listing)?;
    warnings.extend(removed);
    Ok(warnings)
}
