//! Flags and value parsers that several subcommands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bars::Bars;
use crate::api::{OpenOptions, Store};
use crate::error::Result;
use crate::input::{SideContext, Source};
use crate::monitor::Progress;
use crate::resources::{READING_MEMORY, Resources};
use crate::store::name_limit;
use crate::sys::disk::{Disk, IfExists, Staged, refuse_input_as_output};

/// What a command may use. `MEMORY` is its default cap.
#[derive(clap::Args)]
pub struct ResourceFlags<const MEMORY: u64> {
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Resources")]
    #[arg(help = format!(
        "The most memory that the process may hold; at least 32M \
         [default: {}M, or half of a container's limit if that is less]",
        MEMORY >> 20
    ))]
    memory: Option<u64>,
    /// The most threads to use [default: every core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<usize>,
    /// Where scratch files go when the work outgrows the memory [default: beside the store]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    tmp_dir: Option<PathBuf>,
}

impl<const MEMORY: u64> ResourceFlags<MEMORY> {
    /// The resources, with `bars` to show progress and warnings.
    pub fn with(&self, bars: &Arc<Bars>) -> Resources {
        let mut resources = Resources::new(MEMORY);
        resources.memory = self.memory.unwrap_or(resources.memory);
        resources.threads = self.threads;
        resources.tmp_dir = self.tmp_dir.clone();
        resources.report_to(Progress::new(bars.clone()));
        resources
    }
}

/// A store, and the resources to read it with.
#[derive(clap::Args)]
pub struct StoreFlags {
    /// The store, as `rwdisk build` wrote it
    pub store: PathBuf,
    #[command(flatten)]
    resources: ResourceFlags<READING_MEMORY>,
    /// The most pages in each thread's buffer [default: what the memory holds]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    buffer_pages: Option<usize>,
    /// Bypass the operating system's cache
    #[arg(long, help_heading = "Resources")]
    direct_io: bool,
}

impl StoreFlags {
    /// The options to open the store with, with `bars` to show its progress and warnings.
    pub fn options(&self, bars: &Arc<Bars>) -> OpenOptions {
        OpenOptions {
            resources: self.resources.with(bars),
            buffer_pages: self.buffer_pages,
            direct_io: self.direct_io,
            ..OpenOptions::new()
        }
    }

    /// Opens the store with those options.
    pub fn open(&self, bars: &Arc<Bars>) -> Result<Store> {
        self.options(bars).open(&self.store)
    }

    /// As [`open`](Self::open), with the memory that `names` from the command line leave.
    pub fn open_beside(&self, bars: &Arc<Bars>, names: &mut Vec<String>) -> Result<Store> {
        /// A string, its allocation, and the process's own pointer to the argument.
        const BYTES_A_NAME: usize = 80;
        /// This much fits the program's reserve, so a few names leave the budget, and with it what
        /// is found within a tolerance, as it is.
        const FREE_BYTES: usize = 256 << 10;

        // The names lie scattered among the parser's freed memory, and keep all of it resident. So
        // they are packed into one string while that memory is given back.
        let joined = names.join("\0");
        let count = std::mem::take(names).len();
        crate::sys::memory::release_freed_memory();
        names.reserve_exact(count);
        names.extend(joined.splitn(count, '\0').map(String::from));
        let store = self.open(bars)?;
        let held = 2 * joined.len() + BYTES_A_NAME * count;
        let left = store
            .share()
            .saturating_sub(held.saturating_sub(FREE_BYTES));
        Ok(store.fork(left.max(store.share() / 4)))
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
        disk.stage(path, IfExists::replace_if(force))
    }
}

/// How to read the files that name a store's nodes.
#[derive(clap::Args)]
pub struct SideFlags {
    /// The encoding of the files of nodes, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "E")]
    pub encoding: Option<String>,
}

impl SideFlags {
    pub fn context(&self, store: &Store) -> SideContext {
        SideContext {
            disk: store.options.resources.disk.clone(),
            progress: store.progress().clone(),
            name_limit: name_limit(store.metadata().shape.page_size),
            memory: store.share() / 8,
            tmp_dir: Some(store.engine.budget.tmp_dir.to_path_buf()),
            encoding: self.encoding.clone(),
        }
    }
}

/// For a job that has no use for probabilities.
#[derive(clap::Args)]
pub struct ProbabilityFlags {
    /// On a store with probabilities, take every edge as certain
    #[arg(long)]
    pub ignore_probabilities: bool,
}

/// The value of two opposed flags such as `--index` and `--no-index`, if either is given.
pub fn on_or_off(on: bool, off: bool) -> Option<bool> {
    (on || off).then_some(on)
}

/// Parses a size such as `4096`, `64K`, `32M` or `1.5G`, in powers of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let bare = upper
        .strip_suffix("IB")
        .or(upper.strip_suffix('B'))
        .unwrap_or(&upper);
    let unit = bare.chars().last().and_then(|letter| "KMGT".find(letter));
    let shift = unit.map_or(0, |unit| 10 * (unit + 1));
    let digits = if shift == 0 {
        bare
    } else {
        &bare[..bare.len() - 1]
    };
    match digits
        .parse::<f64>()
        .map(|number| number * (1u64 << shift) as f64)
    {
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
