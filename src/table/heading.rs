//! One cell of a header: a name, and perhaps a unit.

const SEPARATORS: [char; 4] = [' ', '_', '-', '.'];

pub(super) struct Heading<'a> {
    pub name: &'a str,
    /// Empty if there is none.
    pub unit: &'a str,
}

impl<'a> Heading<'a> {
    /// With the unit in brackets, as in `x (m)`.
    pub fn of(text: &'a str) -> Self {
        let text = text.trim_start_matches('#');
        let (name, unit) = text
            .strip_suffix([')', ']', '）'])
            .and_then(|open| open.rsplit_once(['(', '[', '（']))
            .unwrap_or((text, ""));
        Self { name: name.trim(), unit: unit.trim() }
    }

    /// The same with the last word of the name as the unit, as in `x_mm` or `t/s`.
    pub fn with_unit_from_name(&self) -> Option<Self> {
        let (name, unit) = self.name.rsplit_once(['_', '/', ' ']).filter(|_| self.unit.is_empty())?;
        Some(Self { name: name.trim_end_matches([' ', '/']), unit })
    }

    /// What the pattern's `*` stands for, or the empty text if it has none. None if the name is another.
    pub fn matches(&self, pattern: &str) -> Option<&'a str> {
        let Some((start, end)) = pattern.split_once('*') else {
            return letters(self.name).eq(letters(pattern)).then_some("");
        };
        // Only ASCII changes, so that places in it are places in the name.
        let length = self.name.to_ascii_lowercase().strip_prefix(start)?.strip_suffix(end)?.len();
        Some(self.name.get(start.len()..start.len() + length)?.trim_matches(SEPARATORS)).filter(|name| !name.is_empty())
    }
}

/// So that `Pos. X`, `pos_x` and `PosX` are one name.
fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|letter| !SEPARATORS.contains(letter)).map(|letter| letter.to_ascii_lowercase())
}
