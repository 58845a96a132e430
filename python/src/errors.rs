//! The library's errors, as the exceptions of `rwdisk.errors`.

use std::io::ErrorKind;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use rwdisk::{Error, Interface};

pyo3::import_exception!(rwdisk.errors, InputError);
pyo3::import_exception!(rwdisk.errors, OptionError);

pub fn exception(py: Python<'_>, error: Error) -> PyErr {
    instance(py, &error).map_or_else(|failure| failure, PyErr::from_value)
}

fn instance<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let class = match error {
        Error::Io { source, .. } if source.kind() == ErrorKind::NotFound => "MissingFileError",
        Error::Io { .. } => "FileError",
        Error::OutputExists { .. } => "OutputExistsError",
        Error::Input { .. } => "InputError",
        Error::InvalidOption(_) => "OptionError",
        Error::UnknownNode { .. } => "UnknownNodeError",
        Error::NotAStore { .. } => "NotAStoreError",
        Error::NewerVersion { .. } => "NewerVersionError",
        Error::Damaged { .. } => "DamagedStoreError",
        Error::Limit(_) => "LimitError",
        Error::Interrupted => return Err(PyKeyboardInterrupt::new_err(())),
        _ => "Error",
    };
    let message = error.message(Interface::Python);
    let instance = py
        .import("rwdisk.errors")?
        .call_method1(class, (message,))?;
    instance.setattr("options", error.options())?;
    match error {
        Error::Io { source, path, .. } => {
            instance.setattr("errno", source.raw_os_error())?;
            instance.setattr("path", path)?;
        }
        Error::OutputExists { path, .. }
        | Error::NotAStore { path, .. }
        | Error::Damaged { path, .. } => instance.setattr("path", path)?,
        Error::NewerVersion { path, version, .. } => {
            instance.setattr("path", path)?;
            instance.setattr("version", version)?;
        }
        Error::Limit(_) => instance.setattr("needed_memory", error.needed_memory())?,
        Error::Input { file, line, .. } => {
            instance.setattr("file", file)?;
            instance.setattr("line", line)?;
        }
        Error::UnknownNode {
            name, suggestions, ..
        } => {
            instance.setattr("name", name)?;
            instance.setattr("suggestions", suggestions)?;
        }
        _ => {}
    }
    Ok(instance)
}
