//! Python's dictionaries, tuples and strings, as `print` shows them.

use std::borrow::Cow;

/// Whether the field is a dictionary of attributes, as networkx writes them.
pub fn is_dictionary(field: &str) -> bool {
    matches!(field.as_bytes(), b"{}" | [b'{', b'\'' | b'"', .., b'}'])
}

/// Where the first item of `text` ends: at a `stop` or a closing bracket, outside any nested ones.
fn item_end(text: &str, stop: u8) -> Option<usize> {
    let mut depth = 0;
    let mut quote = None;
    let mut is_escaped = false;
    text.bytes().position(|byte| {
        match (quote, byte) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some(_), b'\\') => is_escaped = true,
            (Some(open), _) => quote = quote.filter(|_| byte != open),
            (None, _) if depth == 0 && (byte == stop || b")]}".contains(&byte)) => return true,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth -= 1,
            _ => {}
        }
        false
    })
}

/// Takes the first item off `rest`.
fn item<'a>(rest: &mut &'a str, stop: u8) -> Option<&'a str> {
    let end = item_end(rest, stop)?;
    let item = rest[..end].trim();
    *rest = &rest[end + 1..];
    // NumPy 2 shows its numbers as `np.float64(0.5)`.
    let wrapped = item
        .strip_prefix("np.")
        .and_then(|call| call.strip_suffix(')')?.split_once('('));
    Some(wrapped.map_or(item, |(_, number)| number))
}

/// The keys and values at the top level of a Python dictionary, without their quotes.
pub fn attributes(dictionary: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = dictionary.strip_prefix('{').unwrap_or("");
    let mut until = move |stop| Some(item(&mut rest, stop)?.trim_matches(['\'', '"']));
    std::iter::from_fn(move || Some((until(b':')?, until(b',')?)))
}

/// The items of `text`, if it is one tuple or list and perhaps a comma. NumPy prints no commas.
pub fn tuple(text: &str) -> Option<impl Iterator<Item = &str>> {
    let mut rest = text.trim_end_matches(',').strip_prefix(['(', '['])?;
    let stop = if rest.contains(',') || text.starts_with('(') {
        b','
    } else {
        b' '
    };
    let is_one = item_end(rest, b'\n')? + 1 == rest.len();
    let items = std::iter::from_fn(move || item(&mut rest, stop));
    is_one.then(|| items.filter(|item| !item.is_empty()))
}

/// A string's text. Anything that is not in quotes is left as it is.
pub fn unquoted(item: &str) -> Cow<'_, str> {
    let inside = |quote: char| item.strip_prefix(quote)?.strip_suffix(quote);
    match inside('\'').or(inside('"')) {
        Some(text) if text.contains('\\') => {
            let parts = text
                .split(r"\\")
                .map(|part| part.replace(r"\'", "'").replace("\\\"", "\""));
            parts.collect::<Vec<_>>().join("\\").into()
        }
        text => text.unwrap_or(item).into(),
    }
}
