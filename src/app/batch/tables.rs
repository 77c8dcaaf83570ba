//! The tables of a results folder, put together from the rows that the ledger keeps of each video.

use super::entry::Entry;
use super::holdings::{everything, shown};
use super::ledger::Ledger;
use super::sheets;
use super::summary::{self, Row, Status};
use super::table_kinds::Table;
use crate::files::{Destination, back_up_unless_ours, backup_warning, is_ours};
use crate::output::export::joined::{self, Part};
use crate::output::json;
use anyhow::Result;
use std::io::Write;

pub(super) const SUMMARY: &str = "summary.csv";

/// Writes them as the folder is now. Gives warnings.
pub(super) fn write(ledger: &Ledger) -> Result<Vec<String>> {
    let (_alone, folder, scratch) = (ledger.lock()?, &ledger.folder, tempfile::tempdir()?);
    let (mut entries, mut warnings) = (shown(everything(ledger)), Vec::new());
    for (index, Entry { record, json, .. }) in
        entries.iter_mut().enumerate().filter(|(_, own)| own.row.status.is_done())
    {
        if record.result.as_ref().is_some_and(|made| !made.has_tables) {
            let made = json::read(json).and_then(|trajectory| match record.place.is_file() {
                true => ledger.put(record, Some(&trajectory)),
                false => {
                    record.place = scratch.path().join(index.to_string());
                    ledger.put_tables(record, &trajectory)
                }
            });
            warnings.extend(made.err().map(|error| format!("{} is not in all the tables: {error:#}", record.name)));
        }
    }
    let subjects = sheets::subjects_of(&entries).and_then(|own| sheets::keep_copies(&entries).map(|()| own));
    let subjects = subjects
        .inspect_err(|error| warnings.push(format!("the tables lack the subject sheet: {error:#}")))
        .unwrap_or_default();
    warnings.extend(subjects.mismatches(&Vec::from_iter(entries.iter().map(|entry| &*entry.row.file)), true));
    let mut save = |name: &str, start: &str, content: &dyn Fn(&mut dyn Write) -> Result<()>| {
        let path = folder.join(name);
        let destination = Destination::claim(&path)?;
        destination.write(content)?;
        warnings.extend(back_up_unless_ours(&path, start)?.map(|copy| backup_warning(&path, &copy)));
        destination.commit()
    };
    let rows: Vec<&Row> = entries.iter().map(|entry| &entry.row).collect();
    save(SUMMARY, "file,status,", &|out| summary::write(&rows, &subjects, false, out))?;
    let mut removed = Vec::new();
    for table in Table::ALL {
        let has_tables = |entry: &&Entry| {
            entry.row.status.is_done() && entry.record.result.as_ref().is_some_and(|made| made.has_tables)
        };
        let paths = entries.iter().filter(has_tables).map(|entry| entry.record.table(table));
        let parts: Vec<Part> =
            paths.filter(|path| path.exists()).map(|path| Part { path, constants: Vec::new() }).collect();
        let (name, start) = (table.name(), table.columns().join(","));
        match table.condition().filter(|_| parts.is_empty()) {
            None => save(&name, &start, &|out| joined::write(table.columns(), &parts, &subjects, false, out))?,
            // It would be taken for that of these results.
            Some(condition) if is_ours(&folder.join(&name), &start) => {
                std::fs::remove_file(folder.join(&name))?;
                let may_need_it = |own: &Entry| {
                    own.row.status == Status::Pending && (table != Table::Bins || own.settings.bin.is_some())
                };
                let is_waiting = entries.iter().any(may_need_it);
                removed.extend((!is_waiting).then(|| format!("the earlier {name} was removed; {condition}")));
            }
            Some(_) => {}
        }
    }
    warnings.extend(removed);
    Ok(warnings)
}
