//! `--subjects`: a sheet that says who is in each video.

use super::sheet::{Row, Sheet, is_missing, loose_number};
use crate::files::{CONFIG_BYTES, read_text, refuse_lost_letters};
use crate::math::number_format::counted;
use anyhow::{Context, Result, bail, ensure};
use std::collections::{HashMap, HashSet};
use std::path::Path;

const FILE_HEADINGS: [&str; 4] = ["file", "filename", "file name", "video"];
const YES: [&str; 9] = ["true", "yes", "y", "1", "x", "wahr", "vrai", "verdadero", "ja"];
const NO: [&str; 8] = ["false", "no", "n", "0", "falsch", "faux", "falso", "nein"];
const MOST_NAMED: usize = 8;

/// A row of a table of results. A summary's has neither an id nor an arena.
#[derive(Clone, Copy)]
pub(crate) struct Who<'a> {
    pub file: &'a str,
    pub id: Option<&'a str>,
    pub arena: Option<&'a str>,
}

impl<'a> Who<'a> {
    pub fn video(file: &'a str) -> Self {
        Self { file, id: None, arena: None }
    }
}

struct Subject {
    sheet: usize,
    file: String,
    /// Only where it takes them to tell the rows of one file apart.
    id: Option<String>,
    arena: Option<String>,
    is_excluded: bool,
    /// By column. Numbers have a decimal point.
    cells: HashMap<usize, String>,
}

#[derive(Default)]
pub(crate) struct Subjects {
    /// Those that join the tables.
    pub columns: Vec<String>,
    sheets: usize,
    rows: Vec<Subject>,
    /// The rows that may be of a file, by its name with and without the ending.
    by_name: HashMap<String, Vec<usize>>,
}

impl Subjects {
    /// Where two sheets have one video, the first counts.
    pub fn read<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let mut all = Self::default();
        for path in paths {
            all.add(&read_text(path, CONFIG_BYTES)?).with_context(|| path.display().to_string())?;
        }
        Ok(all)
    }

    pub fn is_given(&self) -> bool {
        self.sheets > 0
    }

    pub fn add(&mut self, text: &str) -> Result<()> {
        self.sheets += 1;
        let column = |row: &Row, names: &[&str]| {
            row.texts().position(|own| names.iter().any(|name| own.eq_ignore_ascii_case(name)))
        };
        let parted = |delimiter: u8| {
            let sheet = Sheet::with_delimiter(text, delimiter).ok()?;
            let (header, file) = sheet
                .rows
                .iter()
                .enumerate()
                .find_map(|(at, row)| Some((at, FILE_HEADINGS.iter().find_map(|&name| column(row, &[name]))?)))?;
            Some((sheet, header, file))
        };
        let widest =
            b"|\t;,".iter().copied().filter_map(parted).max_by_key(|(sheet, header, _)| sheet.rows[*header].len());
        let (sheet, header, file) =
            widest.context("it has no column called file; name the one with the videos' names so")?;
        let (header, rows) = (&sheet.rows[header], &sheet.rows[header + 1..]);
        let rows: Vec<&Row> =
            rows.iter().filter(|row| !row.text(file).is_empty() && !row.texts().eq(header.texts())).collect();
        let are_told_apart = |keys: &[Option<usize>]| {
            let mut seen = HashSet::new();
            let key = |row: &Row| {
                Vec::from_iter([Some(file)].iter().chain(keys).flatten().map(|&at| row.text(at).to_lowercase()))
            };
            rows.iter().find(|row| !seen.insert(key(row))).map_or(Ok(()), Err)
        };
        // With one row for each file, `id` is the animal's own, and joins the tables as any column does.
        let [id, arena, exclude] =
            [["id", "id"], ["arena", "arena"], ["exclude", "excluded"]].map(|names| column(header, &names));
        let keys = [[None, None], [None, arena], [id, None], [id, arena]]
            .into_iter()
            .find(|keys| are_told_apart(keys).is_ok());
        let Some([id, arena]) = keys else {
            let row = are_told_apart(&[id, arena]).err().context("two rows are of one video")?;
            bail!(
                "line {}: {:?} has another row too; tell them apart by a column called id or arena",
                row.line,
                row.text(file)
            );
        };
        let mut joining = Vec::new();
        for (at, name) in header
            .texts()
            .enumerate()
            .filter(|&(at, name)| !name.is_empty() && ![Some(file), id, arena, exclude].contains(&Some(at)))
        {
            refuse_lost_letters(name)?;
            ensure!(header.texts().filter(|own| *own == name).count() == 1, "two columns are called {name}; keep one");
            self.columns.extend((!self.columns.iter().any(|own| own == name)).then(|| name.into()));
            joining.extend(self.columns.iter().position(|own| own == name).map(|place| (place, at)));
        }
        for row in rows {
            let line = row.line;
            row.texts().try_for_each(refuse_lost_letters).with_context(|| format!("line {line}"))?;
            ensure!(
                row.len() <= header.width(),
                "line {line}: more cells than headings; is a comma both delimiter and decimal mark?"
            );
            let said = exclude.map_or(String::new(), |at| row.text(at).to_lowercase());
            let is_excluded = YES.contains(&&*said);
            ensure!(
                is_excluded || NO.contains(&&*said) || is_missing(&said),
                "line {line}: exclude is {said:?}; write true or false"
            );
            let [id, arena] = [id, arena].map(|at| at.map(|at| row.text(at).to_owned()).filter(|own| !own.is_empty()));
            ensure!(
                id.as_ref().is_none_or(|id| id.parse::<i64>().is_ok()),
                "line {line}: with several animals in a video, id is the number of a track"
            );
            let cell = |text: &str| if loose_number(text).is_some() { text.replace(',', ".") } else { text.into() };
            let cells = joining.iter().map(|&(place, at)| (place, cell(row.text(at)))).collect();
            self.by_name
                .entry(folders_and_name(row.text(file)).pop().unwrap_or_default())
                .or_default()
                .push(self.rows.len());
            self.rows.push(Subject { sheet: self.sheets, file: row.text(file).into(), id, arena, is_excluded, cells });
        }
        Ok(())
    }

    /// The places of a video's rows: those that have most of its path.
    fn rows_of(&self, file: &str) -> Vec<usize> {
        let whole = folders_and_name(file);
        let bare = folders_and_name(file.rsplit_once('.').map_or(file, |(stem, _)| stem));
        let merits = [whole, bare].into_iter().flat_map(|own| {
            let candidates = own.last().and_then(|name| self.by_name.get(name)).into_iter().flatten();
            Vec::from_iter(candidates.filter_map(|&place| {
                let named = folders_and_name(&self.rows[place].file);
                let is_it = own.ends_with(&named) || named.ends_with(&own);
                is_it.then(|| ((std::cmp::Reverse(self.rows[place].sheet), own.len().min(named.len())), place))
            }))
        });
        let merits: std::collections::BTreeSet<_> = merits.collect();
        merits.iter().filter(|own| Some(own.0) == merits.last().map(|best| best.0)).map(|own| own.1).collect()
    }

    /// With the rows of the video at this path as those of `file`, and no others.
    pub fn only_of(mut self, path: &str, file: &str) -> Self {
        let places = self.rows_of(path);
        places.iter().for_each(|&place| self.rows[place].file = file.into());
        self.by_name = HashMap::from([(folders_and_name(file).pop().unwrap_or_default(), places)]);
        self
    }

    pub fn cells_of(&self, file: &str, track: &crate::trajectory::Track) -> Option<Vec<&str>> {
        self.cells(Who { file, id: Some(&track.id.to_string()), arena: track.arena.as_deref() })
    }

    fn of(&self, who: Who) -> Vec<&Subject> {
        let fits = |own: &Option<String>, given: Option<&str>| {
            own.as_ref().zip(given).is_none_or(|(a, b)| a.eq_ignore_ascii_case(b))
        };
        let rows = self.rows_of(who.file).into_iter().map(|place| &self.rows[place]);
        rows.filter(|row| fits(&row.id, who.id) && fits(&row.arena, who.arena)).collect()
    }

    /// One for each column, or None if it is excluded. A video's animals have a cell together only where they agree.
    pub fn cells(&self, who: Who) -> Option<Vec<&str>> {
        let all = self.of(who);
        let kept = || all.iter().filter(|row| !row.is_excluded);
        let cell = |column: usize| {
            let mut cells = kept().map(|row| row.cells.get(&column).map_or("", String::as_str));
            cells.next().filter(|first| cells.all(|own| own == *first)).unwrap_or_default()
        };
        (all.is_empty() || kept().next().is_some()).then(|| (0..self.columns.len()).map(cell).collect())
    }

    /// The different cells of a column, in the sheet's order.
    pub fn values(&self, column: usize) -> Vec<&str> {
        let (mut seen, cells) = (HashSet::new(), self.rows.iter().filter_map(|row| row.cells.get(&column)));
        cells.map(String::as_str).filter(|cell| !cell.is_empty() && seen.insert(*cell)).collect()
    }

    /// A warning that names the videos without a row, and if these are `all` of them, one for the rows without a video.
    pub fn mismatches(&self, files: &[&str], are_all: bool) -> Vec<String> {
        if !self.is_given() {
            return Vec::new();
        }
        let used: HashSet<usize> = files.iter().flat_map(|file| self.rows_of(file)).collect();
        let mut idle: Vec<&str> = (0..self.rows.len())
            .filter(|own| are_all && !used.contains(own) && !self.rows[*own].is_excluded)
            .map(|own| &*self.rows[own].file)
            .collect();
        idle.dedup();
        let unlisted = files.iter().copied().filter(|file| self.rows_of(file).is_empty()).collect();
        let warning = |(names, noun, what): (Vec<&str>, &str, &str)| {
            let more = if names.len() > MOST_NAMED { ", …" } else { "" };
            (!names.is_empty()).then(|| {
                format!(
                    "{what} {}: {}{more}",
                    counted(names.len(), noun),
                    names[..names.len().min(MOST_NAMED)].join(", ")
                )
            })
        };
        [(unlisted, "video", "the subject sheet has no row for"), (idle, "row", "the subject sheet has no video for")]
            .into_iter()
            .filter_map(warning)
            .collect()
    }
}

/// In lower case. A spreadsheet takes the zeros from a name such as 007.
fn folders_and_name(path: &str) -> Vec<String> {
    let parts = path.trim_start_matches('\'').split(['/', '\\']).filter(|part| !matches!(*part, "" | "."));
    parts.map(|part| part.parse::<u64>().map_or_else(|_| part.to_lowercase(), |number| number.to_string())).collect()
}
