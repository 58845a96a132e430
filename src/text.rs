//! Escapes users' text for each place that it can be written to: a terminal, JSON, a spreadsheet
//! and markup. A node's name must never act as a control code, a formula or a tag.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

/// What a spreadsheet takes for the start of a formula.
pub const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

/// Whether a terminal or a text renderer would act on the character instead of showing it.
pub fn is_active(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        || matches!(character, '\u{fffe}' | '\u{ffff}')
}

/// Spells out control and direction characters, as in `\u{1b}`.
pub fn terminal(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return text.into();
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match is_active(character) {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown.into()
}

/// Makes JSON safe for a terminal without changing what it parses to.
pub fn json(encoded: &str) -> Cow<'_, str> {
    if !encoded.contains(is_active) {
        return encoded.into();
    }
    let spell = |c| {
        if is_active(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.to_string()
        }
    };
    encoded.chars().map(spell).collect()
}

/// Writes a value as one line of JSON, escaped as by [`json`], without buffering the line.
pub fn write_json_line(mut out: impl Write, value: &impl Serialize) -> io::Result<()> {
    struct EscapingFormatter;
    impl Formatter for EscapingFormatter {
        fn write_string_fragment<W: Write + ?Sized>(
            &mut self,
            out: &mut W,
            text: &str,
        ) -> io::Result<()> {
            out.write_all(json(text).as_bytes())
        }
    }
    value.serialize(&mut Serializer::with_formatter(&mut out, EscapingFormatter))?;
    out.write_all(b"\n")
}

/// A CSV cell that no spreadsheet runs: a would-be formula gets a leading apostrophe.
pub fn spreadsheet(text: &str) -> Cow<'_, str> {
    let shown = terminal(text);
    let is_formula = shown.trim_start().starts_with(FORMULA_SIGNS);
    if is_formula && shown.parse::<f64>().is_err() {
        format!("'{shown}").into()
    } else {
        shown
    }
}

/// Whether a spreadsheet would run the text: it begins with `=`, or with another sign and then
/// calls a function, a program or a sheet. `@ann` and `-7` do neither.
pub fn is_program(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with('=') || (text.starts_with(FORMULA_SIGNS) && text.contains(['(', '|', '!']))
}

/// Escapes text or an attribute's value in HTML or SVG.
pub fn markup(text: &str) -> String {
    let tags = terminal(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    tags.replace('"', "&quot;").replace('\'', "&#39;")
}

/// Serializes a path as text, whatever its bytes.
pub fn lossy<S: serde::Serializer>(path: &std::path::Path, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&path.to_string_lossy())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terminal_escapes_are_spelled_out() {
        assert_eq!(
            terminal("a\x1b[2J\u{9b}\u{202e}é\n"),
            r"a\u{1b}[2J\u{9b}\u{202e}é\n"
        );
    }

    #[test]
    fn json_keeps_its_value() {
        let encoded = serde_json::to_string("a\u{9b}\x1b").unwrap();
        assert_eq!(json(&encoded), r#""a\u009b\u001b""#);
    }

    #[test]
    fn formulas_are_defused_and_negative_numbers_are_not() {
        assert_eq!(spreadsheet("=1+1"), "'=1+1");
        assert_eq!(spreadsheet(" @SUM(A1)"), "' @SUM(A1)");
        assert_eq!(spreadsheet("-7"), "-7");
    }

    #[test]
    fn markup_stays_text() {
        assert_eq!(
            markup(r#"<a b="c">&'"#),
            "&lt;a b=&quot;c&quot;&gt;&amp;&#39;"
        );
    }
}
