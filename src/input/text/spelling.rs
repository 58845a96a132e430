//! How names are spelled in the lists that we write, so that they read back exactly and stay text.
//!
//! Most lists spell names as they are, in quotes if need be. A list with any name that a terminal
//! or a spreadsheet would act on begins with [`NOTICE`], and has backslash escapes throughout.

use std::borrow::Cow;

use super::literal::is_dictionary;
use super::number::{is_missing_mark, is_whole_float};
use crate::input::text::fields::Fields;
use crate::input::text::lines::{is_padding, quoted};
use crate::text::{self, FORMULA_SIGNS};

/// The comment above a list whose names are [`Spelling::Escaped`].
pub const NOTICE: &str = "# rwdisk: names have backslash escapes";

/// The spelling of one list. Every name must be [admitted](Self::admit) before any is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spelling {
    #[default]
    Exact,
    /// Exact, with a name such as `NA` or `2.0`, which only a declared list keeps as it is.
    Declared,
    Escaped,
}

impl Spelling {
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut spelling = Self::Exact;
        names.into_iter().for_each(|name| spelling.admit(name));
        spelling
    }

    pub fn admit(&mut self, name: &str) {
        if name.contains(text::is_active) || text::is_program(name) {
            *self = Self::Escaped;
        } else if *self == Self::Exact
            && (is_missing_mark(name.as_bytes()) || is_whole_float(name.as_bytes()))
        {
            *self = Self::Declared;
        }
    }

    /// What must stand above the first name: a line, or nothing.
    pub fn notice(self) -> String {
        if self == Self::Escaped {
            format!("{NOTICE}\n")
        } else {
            String::new()
        }
    }

    /// Appends a name as one field of a row that is split by tabs.
    pub fn push(self, row: &mut String, name: &str) {
        let name = if self == Self::Escaped {
            escaped(name).into()
        } else {
            Cow::from(name)
        };
        let is_special = |character| is_padding(character) || "#%,;|*'".contains(character);
        let needs_quotes = name.starts_with(is_special)
            || name.ends_with(is_padding)
            || name.contains('"')
            || name
                .get(..4)
                .is_some_and(|start| start.eq_ignore_ascii_case("sep="))
            || is_dictionary(&name);
        if needs_quotes {
            row.extend(["\"", &name.replace('"', "\"\""), "\""]);
        } else {
            row.push_str(&name);
        }
    }

    /// Turns the fields of a row back into names.
    #[inline]
    pub fn restore(self, fields: &mut Fields<'_>) -> Result<(), String> {
        if self == Self::Escaped {
            for field in fields.iter_mut().filter(|field| field.contains('\\')) {
                let fault = || format!("{} has an unknown backslash escape", quoted(field));
                *field = unescaped(field).ok_or_else(fault)?.into();
            }
        }
        Ok(())
    }
}

fn escaped(name: &str) -> String {
    let mut spelled = text::terminal(&name.replace('\\', r"\\")).into_owned();
    if text::is_program(&spelled) {
        spelled.insert(spelled.len() - spelled.trim_start().len(), '\\');
    }
    spelled
}

fn unescaped(mut field: &str) -> Option<String> {
    let mut name = String::new();
    while let Some((before, after)) = field.split_once('\\') {
        let mut rest = after.chars();
        let character = match rest.next()? {
            't' => '\t',
            'n' => '\n',
            'r' => '\r',
            'u' => {
                let (digits, after) = rest.as_str().strip_prefix('{')?.split_once('}')?;
                rest = after.chars();
                char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
            }
            itself if itself == '\\' || FORMULA_SIGNS.contains(&itself) => itself,
            _ => return None,
        };
        name.push_str(before);
        name.push(character);
        field = rest.as_str();
    }
    Some(name + field)
}
