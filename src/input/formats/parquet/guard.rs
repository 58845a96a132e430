//! Failures of the Parquet library, as errors of the file.

use parquet::errors::ParquetError;

use crate::error::{Error, Result};
use crate::input::bytes::guard::quietly;
use crate::interface::Interface;

/// Calls the library, and words whatever goes wrong as a fault of `file`.
pub fn guarded<T>(file: &str, call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    let detail = match quietly(call) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(ParquetError::External(error))) => match error.downcast::<Error>() {
            Ok(ours) if matches!(*ours, Error::Limit(_)) => {
                return Err(Error::input(file, None, ours.message(Interface::Command)));
            }
            Ok(ours) => return Err(*ours),
            Err(theirs) => theirs.to_string(),
        },
        Ok(Err(error)) => error.to_string(),
        Err(_) => "a page contradicts itself".into(),
    };
    Err(Error::input(file, None, format!("the Parquet file is cut short or damaged: {detail}")))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_an_error_of_the_file() {
        let error = super::guarded::<()>("t.parquet", || panic!("out of bounds")).unwrap_err();
        assert!(
            error.to_string().starts_with("t.parquet: the Parquet file is cut short or damaged")
        );
    }
}
