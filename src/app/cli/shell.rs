//! Commands that can be pasted into a shell.

use super::flags::takes_value;
use crate::settings::Entry;

/// One word, whatever it holds.
pub(super) fn quote(word: &str) -> String {
    if !word.is_empty()
        && !word.starts_with('=')
        && word.chars().all(|letter| letter.is_alphanumeric() || "-_./,:=@+".contains(letter))
    {
        return word.into();
    }
    crate::platform::quoted(word)
}

/// A path as an operand, which must not be taken for a flag.
pub(super) fn operand(path: &std::path::Path) -> String {
    let text = path.to_string_lossy();
    if text.starts_with('-') { format!("./{text}") } else { text.into() }
}

/// The arguments that give these settings.
pub(super) fn flag_words<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Vec<String> {
    let flag =
        |Entry { key, value }: &Entry| [format!("--{key}")].into_iter().chain(takes_value(key).then(|| value.clone()));
    entries.into_iter().flat_map(flag).collect()
}

/// `kaltrack` with these arguments.
pub(super) fn command_line<T: AsRef<str>>(arguments: impl IntoIterator<Item = T>) -> String {
    arguments.into_iter().fold("kaltrack".into(), |line, word| format!("{line} {}", quote(word.as_ref())))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_shell_reads_each_word_back() {
        let words = ["a=1,2@3", "", "two words", "it's $(id) `x` *", "~", "#x", "{a,b}", "é\n\t'\\\u{1b}1"];
        let script = super::command_line(words).replacen("kaltrack", r"printf '%s\0'", 1);
        let output = std::process::Command::new("bash").args(["-c", &script]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap().split_terminator('\0').collect::<Vec<_>>(), words);
    }
}
