//! Keyword arguments, as calls to the library's setters.

use std::str::FromStr;

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::errors::{OptionError, exception};

pub type Keywords<'py> = Bound<'py, PyDict>;
pub type Value<'py> = Bound<'py, PyAny>;

/// Passes each keyword to `set`, which gives `None` for one that it does not know.
pub fn configure<'py, T>(
    mut target: T,
    keywords: &Keywords<'py>,
    mut set: impl FnMut(T, &str, &Value<'py>) -> PyResult<Option<T>>,
) -> PyResult<T> {
    let py = keywords.py();
    for (key, value) in keywords {
        let key = key.cast::<PyString>()?.to_str()?;
        let explain = |error: PyErr| {
            if error.is_instance_of::<PyOverflowError>(py) {
                OptionError::new_err(format!("{key} is out of range: {value}"))
            } else if error.is_instance_of::<PyTypeError>(py) {
                PyTypeError::new_err(format!("{key}: {}", error.value(py)))
            } else {
                error
            }
        };
        let unknown = || PyTypeError::new_err(format!("unexpected keyword argument '{key}'"));
        target = set(target, key, &value)
            .map_err(explain)?
            .ok_or_else(unknown)?;
    }
    Ok(target)
}

/// A `set` for [`configure`]. Each keyword calls the method of its name, with the value as it is
/// or as the function after the colon converts it.
/// `None` keeps the default. `else "keyword" => method` is for one that is named otherwise.
macro_rules! setters {
    ($kind:ty; $($key:ident $(: $convert:expr)?),* $(,)? $(; else $other:literal => $method:ident)?) => {
        |target: $kind, key: &str, value: &$crate::options::Value<'_>| match key {
            $(stringify!($key))|* if value.is_none() => Ok(Some(target)),
            $(stringify!($key) => Ok(Some(target.$key(setters!(@value value $($convert)?)))),)*
            $(
                $other if value.is_none() => Ok(Some(target)),
                $other => Ok(Some(target.$method(value.extract()?))),
            )?
            _ => Ok(None),
        }
    };
    (@value $value:ident) => { $value.extract()? };
    (@value $value:ident $convert:expr) => { $convert($value)? };
}

/// As [`setters`], for options that are public fields.
macro_rules! fields {
    ($kind:ty; $($key:ident $(: $convert:expr)?),* $(,)?) => {
        |mut target: $kind, key: &str, value: &$crate::options::Value<'_>| {
            match key {
                $(stringify!($key))|* if value.is_none() => {}
                $(stringify!($key) => target.$key = $crate::options::setters!(@value value $($convert)?),)*
                _ => return Ok(None),
            }
            Ok(Some(target))
        }
    };
}
pub(crate) use {fields, setters};

/// One of the library's named choices, such as a measure.
pub fn parsed<T: FromStr<Err = rwdisk::Error>>(value: &Value<'_>) -> PyResult<T> {
    value
        .extract::<String>()?
        .parse()
        .map_err(|error| exception(value.py(), error))
}

/// One or several of those.
pub fn all_parsed<T: FromStr<Err = rwdisk::Error>>(values: &Value<'_>) -> PyResult<Vec<T>> {
    if values.is_instance_of::<PyString>() {
        return Ok(vec![parsed(values)?]);
    }
    values.try_iter()?.map(|value| parsed(&value?)).collect()
}

/// Bytes, as a number or as text such as `"256M"`.
pub fn size(value: &Value<'_>) -> PyResult<u64> {
    let Ok(text) = value.cast::<PyString>() else {
        return value.extract();
    };
    rwdisk::cli::size(text.to_str()?)
        .map_err(|expected| OptionError::new_err(format!("{expected}, found {value:?}")))
}

pub fn path(value: &Value<'_>) -> PyResult<std::path::PathBuf> {
    value.extract()
}

/// The entries of a mapping.
pub fn entries<'py, V: FromPyObjectOwned<'py>>(mapping: &Value<'py>) -> PyResult<Vec<(String, V)>> {
    if !mapping.hasattr("items")? {
        return Err(PyTypeError::new_err(format!(
            "expected a mapping, found {mapping:?}"
        )));
    }
    let entry = |entry: PyResult<Value<'py>>| {
        let (key, value): (Value<'py>, Value<'py>) = entry?.extract()?;
        Ok((
            crate::names::name(&key)?,
            value.extract().map_err(Into::into)?,
        ))
    };
    mapping
        .call_method0("items")?
        .try_iter()?
        .map(entry)
        .collect()
}
