//! An option's name in each way of calling the library.
//!
//! Messages are written once, with options as the command line's flags, and respelled on their way
//! out. `--a-b` becomes `a_b`, so a new option needs an entry here only if it breaks that rule.

use std::ops::Range;

/// A way of calling the library, which decides how messages name options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interface {
    /// Setters, as in `force(true)`.
    Rust,
    /// Keywords, as in `force=True`.
    Python,
    /// Flags, as in `--force`.
    Command,
    /// Keys, as in `"directed": true`.
    Http,
}

/// An option whose names do not follow from its flag.
struct IrregularOption {
    /// The flag, perhaps with a value.
    flag: &'static str,
    rust: &'static str,
    python: &'static str,
}

const fn spelled(flag: &'static str, rust: &'static str, python: &'static str) -> IrregularOption {
    IrregularOption { flag, rust, python }
}

/// The first entry that matches counts.
const IRREGULAR: &[IrregularOption] = &[
    spelled("--force", "force(true)", "force=True"),
    spelled("--resume", "resume(true)", "resume=True"),
    spelled("--compact", "compact(true)", "compact=True"),
    spelled("--directed", "directed(true)", "directed=True"),
    spelled("--undirected", "directed(false)", "directed=False"),
    spelled("--header", "header = Some(true)", "header=True"),
    spelled("--no-header", "header = Some(false)", "header=False"),
    spelled("--unweighted", "unweighted = true", "unweighted=True"),
    spelled("--no-comments", "no_comments = true", "no_comments=True"),
    spelled(
        "--skip-bad-lines",
        "skip_bad_lines = true",
        "skip_bad_lines=True",
    ),
    spelled(
        "--layer-per-file",
        "layer_per_file = true",
        "layer_per_file=True",
    ),
    spelled("--bipartite", "bipartite = Some(true)", "bipartite=True"),
    spelled(
        "--no-bipartite",
        "bipartite = Some(false)",
        "bipartite=False",
    ),
    spelled("--numeric-ids", "numeric_ids = true", "numeric_ids=True"),
    spelled(
        "--no-numeric-ids",
        "no_numeric_ids = true",
        "no_numeric_ids=True",
    ),
    spelled("--no-missing", "no_missing = true", "no_missing=True"),
    spelled("--comments", "comments = true", "comments=True"),
    spelled(
        "--ignore-counts",
        "ignore_counts = true",
        "ignore_counts=True",
    ),
    spelled(
        "--ignore-probabilities",
        "ignore_probabilities(true)",
        "ignore_probabilities=True",
    ),
    spelled("--decimal point", "decimal = Some('.')", r#"decimal=".""#),
    spelled("--decimal comma", "decimal = Some(',')", r#"decimal=",""#),
    spelled(
        "--delimiter space",
        "delimiter = Some(' ')",
        r#"delimiter=" ""#,
    ),
    spelled("--input-format", "format", "input_format"),
    spelled("--keep-sweep-files", "keep_files", "keep_sweep_files"),
    spelled("--lambda", "lambda", "lambda_"),
    spelled("--from", "from", "from_"),
    spelled("--both", "both_ways", "both"),
];

impl Interface {
    /// `message` with its flags spelled for this interface. Quoted text, the user's own, stays.
    pub(crate) fn respell(self, message: &str) -> String {
        if self == Self::Command {
            return message.to_owned();
        }
        let mut respelled = String::new();
        let mut done = 0;
        for flag in flags(message) {
            let rest = &message[flag.start..];
            let is_next = |text: &str| {
                rest.strip_prefix(text)
                    .is_some_and(|after| !after.starts_with(is_in_flag))
            };
            let (length, name) = match IRREGULAR.iter().find(|option| is_next(option.flag)) {
                Some(option) => (option.flag.len(), self.spelling(option)),
                None => (flag.len(), plain_name(&message[flag.clone()])),
            };
            respelled.extend([&message[done..flag.start], "`", &name, "`"]);
            done = flag.start + length;
        }
        respelled + &message[done..]
    }

    fn spelling(self, option: &IrregularOption) -> String {
        match (self, option.python.split_once('=')) {
            (Self::Command, _) => option.flag.to_owned(),
            (Self::Rust, _) => option.rust.to_owned(),
            (Self::Python, _) => option.python.to_owned(),
            (Self::Http, Some((key, value))) => format!("{key:?}: {}", value.to_lowercase()),
            (Self::Http, None) => plain_name(option.flag),
        }
    }
}

/// The options that `message` names, each once, as `a_b` for `--a-b`.
pub(crate) fn options_in(message: &str) -> Vec<String> {
    let mut names = Vec::new();
    for name in flags(message).map(|flag| plain_name(&message[flag])) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

fn plain_name(flag: &str) -> String {
    flag.trim_start_matches('-').replace('-', "_")
}

fn is_in_flag(letter: char) -> bool {
    letter.is_ascii_lowercase() || letter == '-'
}

/// Where the flags are: whole words outside quotes and backticks.
fn flags(message: &str) -> impl Iterator<Item = Range<usize>> {
    let mut quote = None;
    let mut previous = ' ';
    let mut is_escaped = false;
    message.char_indices().filter_map(move |(start, letter)| {
        let begins_word = previous == ' ';
        previous = letter;
        match (quote, letter) {
            _ if is_escaped => is_escaped = false,
            (Some('"'), '\\') => is_escaped = true,
            (Some(open), _) if open == letter => quote = None,
            (None, '"' | '`') => quote = Some(letter),
            _ => {}
        }
        if letter != '-' || !begins_word || quote.is_some() {
            return None;
        }
        let rest = &message[start..];
        let word_length = rest.find(|it| !is_in_flag(it)).unwrap_or(rest.len());
        let (word, after) = rest.split_at(word_length);
        let is_long = word
            .strip_prefix("--")
            .is_some_and(|name| name.starts_with(char::is_alphabetic));
        let is_whole = after.is_empty() || after.starts_with([' ', ',', ';', ')']);
        ((is_long || word == "-k") && is_whole).then_some(start..start + word.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_setters_and_keywords() {
        let message = "-k is above --max-size; pass --force, --decimal comma or --max-size 3";
        assert_eq!(Interface::Command.respell(message), message);
        assert_eq!(
            Interface::Python.respell(message),
            r#"`k` is above `max_size`; pass `force=True`, `decimal=","` or `max_size` 3"#
        );
        assert_eq!(
            Interface::Rust.respell("--undirected or --header-row"),
            "`directed(false)` or `header_row`"
        );
        assert_eq!(options_in(message), ["k", "max_size", "force", "decimal"]);
    }

    #[test]
    fn the_users_text_stays() {
        for message in [
            r#"no node " --force " or "a\" --force ", nor a--b"#,
            "--force.tsv is an input, as are -- and -1 and é",
            "run `rwdisk index --hubs 9`",
        ] {
            assert_eq!(Interface::Python.respell(message), message);
        }
    }
}
