//! Flags and value parsers that several subcommands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bars::Bars;
use crate::api::{OpenOptions, Store};
use crate::disk::{Disk, Staged, refuse_input_as_output};
use crate::error::Result;
use crate::input::{SideContext, Source};
use crate::store::name_limit;

/// A store, and the resources to read it with.
#[derive(clap::Args)]
pub struct StoreFlags {
    /// The store, as `rwdisk build` wrote it
    pub store: PathBuf,
    /// The most memory to use, on all threads together
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = size)]
    #[arg(help_heading = "Resources")]
    memory: u64,
    /// The most pages in each thread's buffer [default: what the memory holds]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    buffer_pages: Option<usize>,
    /// [default: every core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<usize>,
    /// Bypass the operating system's cache
    #[arg(long, help_heading = "Resources")]
    direct_io: bool,
    /// Where values that outgrow the memory go [default: beside the store]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    tmp_dir: Option<PathBuf>,
}

impl StoreFlags {
    /// Opens the store, with `bars` to show its progress and warnings.
    pub fn open(&self, bars: &Arc<Bars>) -> Result<Store> {
        let Self { memory, buffer_pages, threads, direct_io, .. } = *self;
        let tmp_dir = self.tmp_dir.clone();
        let options =
            OpenOptions { memory, buffer_pages, threads, direct_io, tmp_dir, ..OpenOptions::new() };
        options.monitor(bars.clone()).open(&self.store)
    }

    /// Begins an output. Call it before the work, so that a bad path is refused first. Only `force`
    /// replaces a file, and nothing replaces the store or the command's other `inputs`.
    pub fn stage<'a>(
        &'a self,
        path: &Path,
        force: bool,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Staged> {
        let disk = Disk::default();
        refuse_input_as_output(path, [&self.store])?;
        refuse_input_as_output(path, Source::paths(inputs).files(&disk)?)?;
        disk.stage(path, force)
    }
}

/// For reading a file that names the store's nodes.
pub fn side_context(store: &Store) -> SideContext {
    let name_limit = name_limit(store.metadata().shape.page_size);
    SideContext { disk: store.options.disk.clone(), progress: store.progress().clone(), name_limit }
}

/// Parses a size such as `4096`, `64K`, `32M` or `1.5G`, in powers of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let bare = upper.strip_suffix("IB").or(upper.strip_suffix('B')).unwrap_or(&upper);
    let shift = bare.chars().last().and_then(|unit| "KMGT".find(unit)).map_or(0, |i| 10 * (i + 1));
    let digits = if shift == 0 { bare } else { &bare[..bare.len() - 1] };
    match digits.parse::<f64>().map(|number| number * (1u64 << shift) as f64) {
        Ok(bytes) if (0.0..1e18).contains(&bytes) => Ok(bytes as u64),
        _ => Err("expected a size such as 4096, 64K, 256M or 2G".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_take_units() {
        assert_eq!(size("4096"), Ok(4096));
        assert_eq!(size("32M"), Ok(32 << 20));
        assert_eq!(size("1.5gib"), Ok(3 << 29));
        for bad in ["", "M", "-1", "nan", "inf", "3X"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }
}
