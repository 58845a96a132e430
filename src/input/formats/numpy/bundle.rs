//! The arrays of an `.npz` file.

use super::array::Array;
use crate::error::Result;
use crate::input::bytes::archive::ArchiveMember;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::collect::collector::Collector;
use crate::input::text::lines::{listed, quoted};

pub struct Bundle<'a> {
    pub members: &'a [ArchiveMember],
    pub names: Vec<&'a str>,
}

impl Bundle<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.names.contains(&name)
    }

    pub fn open(&self, name: &str, collector: &Collector<'_>) -> Result<Array> {
        let Some(index) = self.names.iter().position(|other| *other == name) else {
            let name = quoted(name);
            let names = listed(&self.names, 30);
            return Err(collector.error(None, format!("no array is named {name}; it has {names}")));
        };
        open(
            self.members[index].open(&collector.file, collector.context)?,
            collector,
        )
    }
}

pub fn open(file: Unwrapped, collector: &Collector<'_>) -> Result<Array> {
    Array::open(file.name.clone(), file.seekable(collector.context)?)
}
