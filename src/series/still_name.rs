//! The name of a still, as words and the numbers between them.

use std::path::{Path, PathBuf};

pub(super) struct StillName {
    pub path: PathBuf,
    /// One more than the numbers: what stands before each, and what follows the last, with the extension.
    pub words: Vec<String>,
    /// As they are written.
    pub numbers: Vec<String>,
}

impl StillName {
    pub fn of(path: &Path) -> Self {
        let (mut words, mut numbers) = (vec![String::new()], Vec::<String>::new());
        let mut was_digit = false;
        for letter in path.file_stem().unwrap_or_default().to_string_lossy().chars() {
            let is_digit = letter.is_ascii_digit();
            if is_digit && !was_digit {
                numbers.push(String::new());
                words.push(String::new());
            }
            (if is_digit { &mut numbers } else { &mut words })
                .last_mut()
                .into_iter()
                .for_each(|text| text.push(letter));
            was_digit = is_digit;
        }
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        words.last_mut().into_iter().for_each(|last| *last += &format!(".{extension}"));
        Self { path: path.into(), words, numbers }
    }

    /// Without the zeros that pad it.
    pub fn number(&self, field: usize) -> &str {
        self.numbers[field].trim_start_matches('0')
    }
}

/// Which numbers differ among names that have the same words.
pub(super) fn varying_fields(names: &[&StillName]) -> Vec<usize> {
    let varies = |&field: &usize| names.iter().any(|name| name.number(field) != names[0].number(field));
    (0..names.first().map_or(0, |name| name.numbers.len())).filter(varies).collect()
}
