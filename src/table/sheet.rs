//! Rows of cells, from delimited text as people and spreadsheets save it.

use super::SPLIT_IT;
use crate::files::{Room, TABLE_BYTES, read_text};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

/// How many lines tell the delimiter.
const SNIFFED_LINES: usize = 60;
/// Text that is not UTF-8, or has Windows' line ends, is held up to this many times over while it is converted.
const TEXT_COPIES: u64 = 3;
/// What the allocator adds to the two blocks of a row.
const ROW_OVERHEAD: usize = 48;
const LARGEST: f64 = 1e15;
const MISSING: [&str; 12] = ["", "#div/0!", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"];

pub(super) struct Row {
    pub line: u64,
    /// The row before it had delimiters and nothing else.
    pub follows_empty_cells: bool,
    /// The trimmed cells end to end, and where each ends. The reader's own records take twice the memory.
    content: Box<str>,
    ends: Box<[u32]>,
}

impl Row {
    fn new(cells: &csv::StringRecord, line: u64, follows_empty_cells: bool) -> Self {
        let mut content = String::with_capacity(cells.as_slice().len());
        let mut ends = Vec::with_capacity(cells.len());
        for cell in cells {
            content += cell
                .trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}' || letter == '\u{200b}');
            ends.push(content.len() as u32);
        }
        Self { line, follows_empty_cells, content: content.into(), ends: ends.into() }
    }

    /// Empty beyond the end of the row.
    pub fn text(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.content[column.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..end as usize]
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// Without the empty cells at its end.
    pub fn len(&self) -> usize {
        (0..self.width()).rfind(|&column| !self.text(column).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.text(column))
    }

    pub fn is_numeric(&self) -> bool {
        self.texts().all(|text| is_missing(text) || looks_numeric(text))
    }
}

pub(super) fn is_missing(text: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
}

fn looks_numeric(text: &str) -> bool {
    text.parse::<f64>().is_ok() || loose_number(text).is_some()
}

/// With either decimal mark, which is good enough to tell a layout by.
pub(super) fn loose_number(text: &str) -> Option<f64> {
    text.replace(',', ".").replace('−', "-").parse().ok().filter(|value: &f64| !value.is_nan())
}

pub(super) struct Sheet {
    /// Those with anything in them, except comments.
    pub rows: Vec<Row>,
    pub comments: Vec<Row>,
    decimal_comma: bool,
    /// Every comma is followed by three digits, so it might mark thousands.
    commas_may_group: bool,
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self> {
        let (name, bytes) = (|| path.display().to_string(), path.metadata().map_or(0, |file| file.len()));
        let room = Room::now().check(TEXT_COPIES * bytes.min(TABLE_BYTES), "the first steps of reading it", SPLIT_IT);
        room.with_context(name)?;
        let text = read_text(path, TABLE_BYTES)?;
        let (delimiter, content) = (delimiter(&text), &text);
        let [lines, cuts] = [b'\n', delimiter].map(|wanted| content.bytes().filter(|&byte| byte == wanted).count());
        // Text that is parted by spaces is copied twice more.
        let texts = content.len() * if delimiter == b' ' { 3 } else { 1 };
        let needed = texts + lines * (size_of::<Row>() + ROW_OVERHEAD) + (lines + cuts) * size_of::<u32>();
        Room::now().check(needed as u64, &format!("its {lines} lines alone"), SPLIT_IT).with_context(name)?;
        Self::with_delimiter(&text, delimiter).with_context(name)
    }

    #[cfg(test)]
    pub fn parse(text: &str) -> Result<Self> {
        Self::with_delimiter(text, delimiter(text))
    }

    pub fn with_delimiter(content: &str, delimiter: u8) -> Result<Self> {
        let joined;
        let content = if delimiter == b' ' {
            joined = content
                .lines()
                .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
                .collect::<Vec<_>>()
                .join("\n");
            &joined
        } else {
            content
        };
        let (mut rows, mut comments, mut follows_empty_cells) = (Vec::new(), Vec::new(), false);
        rows.reserve_exact(content.bytes().filter(|&byte| byte == b'\n').count() + 1);
        let (mut records, mut cells) = (reader(content, delimiter), csv::StringRecord::new());
        while records.read_record(&mut cells)? {
            // The position is where reading began, which is before any empty lines.
            let start = cells.position().map_or(0, |position| position.byte() as usize);
            let skipped = content.bytes().skip(start).take_while(|&byte| byte == b'\n').count() as u64;
            let row = Row::new(&cells, cells.position().map_or(0, csv::Position::line) + skipped, follows_empty_cells);
            follows_empty_cells = row.len() == 0 && row.width() > 1;
            ensure!(
                !row.texts().any(|text| text.matches('\n').count() > 2),
                "line {}: a quotation mark is not closed",
                row.line
            );
            let is_comment = row.len() == 1 && row.text(0).starts_with('#');
            if is_comment {
                comments.push(row);
            } else if row.len() > 0 {
                rows.push(row);
            }
        }
        while rows.split_last().is_some_and(|(last, above)| is_total(last, above)) {
            rows.pop();
        }
        let numbers =
            || rows.iter().flat_map(Row::texts).filter(|text| text.contains([',', '.']) && looks_numeric(text));
        let commas = || numbers().filter(|text| text.contains(','));
        let decimal_comma = 2 * commas().count() > numbers().count();
        let groups = |text: &str| {
            text.split_once(',').is_some_and(|(whole, rest)| {
                rest.len() == 3
                    && whole.trim_start_matches('-').len() <= 3
                    && !whole.trim_start_matches('-').starts_with('0')
            })
        };
        let commas_may_group = delimiter != b';' && (!decimal_comma || commas().all(groups));
        Ok(Self { rows, comments, decimal_comma, commas_may_group })
    }

    /// None for a cell that is empty, or says so.
    pub fn number(&self, row: &Row, column: usize, name: &str) -> Result<Option<f64>> {
        let (text, line) = (row.text(column), row.line);
        if !self.decimal_comma
            && let Some(value) = text.parse::<f64>().ok().filter(|value| value.abs() <= LARGEST)
        {
            return Ok(Some(value));
        }
        if is_missing(text) {
            return Ok(None);
        }
        let is_mixed =
            text.contains(if self.decimal_comma { '.' } else { ',' }) || text.contains(',') && self.commas_may_group;
        match text.replace(',', ".").replace('−', "-").parse::<f64>() {
            Ok(_) if is_mixed => bail!(
                "line {line}: {name} is {text:?}, which may have decimals or thousands; use one decimal mark and no other"
            ),
            Ok(value) if value.abs() <= LARGEST => Ok(Some(value)),
            Ok(_) => bail!("line {line}: {name} is {text:?}, beyond the limit of 1e15"),
            Err(_) if text.replace([',', '.', ' ', '\u{a0}', '\u{202f}', '\''], "").parse::<i64>().is_ok() => {
                bail!("line {line}: {name} is {text:?}; save numbers without thousands separators")
            }
            Err(_) => {
                bail!("line {line}: {name} is {:?}, which is not a number", text.chars().take(40).collect::<String>())
            }
        }
    }

    pub fn required(&self, row: &Row, column: usize, name: &str) -> Result<f64> {
        self.number(row, column, name)?.with_context(|| format!("line {}: {name} is missing", row.line))
    }

    pub fn frame(&self, row: &Row, column: usize) -> Result<u64> {
        let frame = self.required(row, column, "the frame")?;
        ensure!(
            frame >= 0.0 && frame.fract() == 0.0,
            "line {}: the frame is {frame}, which is not a whole number from 0",
            row.line
        );
        Ok(frame as u64)
    }
}

/// Whether the row is a spreadsheet's sum of those above, rather than of an object that has such a name.
fn is_total(row: &Row, above: &[Row]) -> bool {
    let label = row.text(0);
    ["total", "sum", "mean", "average"].iter().any(|word| word.eq_ignore_ascii_case(label.trim_end_matches(':')))
        && above.iter().all(|other| other.text(0) != label)
}

fn reader(content: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(content.as_bytes())
}

/// The one that cuts most lines into numbers. A comma comes last, since it may be a decimal mark.
fn delimiter(content: &str) -> u8 {
    let start: String =
        content.split_inclusive('\n').filter(|line| !line.trim().is_empty()).take(SNIFFED_LINES).collect();
    let merit = |&delimiter: &u8| {
        let cuts = |cells: &csv::StringRecord| {
            let (filled, numeric) =
                (cells.iter().filter(|cell| !cell.trim().is_empty()), |cell: &&str| looks_numeric(cell.trim()));
            filled.clone().filter(numeric).count() >= 2
                || filled.filter(|cell| ["x", "y"].contains(&cell.trim().to_lowercase().as_str())).count() >= 2
        };
        reader(&start, delimiter).records().flatten().filter(cuts).count() as f64
    };
    crate::math::statistics::best_by(*b"\t;|, ", merit).filter(|best| merit(best) > 0.0).unwrap_or(b',')
}

/// Text that a spreadsheet will show rather than run as a formula.
pub(crate) fn inert(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula { format!("'{text}") } else { text.into() }
}
