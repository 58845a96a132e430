//! The files that a report goes to: one page, and a folder of its charts.

use std::path::{Path, PathBuf};

use super::shared::StoreFlags;
use crate::error::{Error, Result};
use crate::jobs::compare::Chart;
use crate::sys::disk::Staged;

#[derive(clap::Args)]
pub struct ReportFlags {
    /// Write a self-contained page with the tables and charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write each chart as an SVG file, in a new or empty folder
    #[arg(long, value_name = "DIR")]
    charts: Option<PathBuf>,
    /// Replace a report or charts that exist
    #[arg(long)]
    force: bool,
}

/// A report that has yet to be written. Dropping it leaves nothing new behind.
pub struct PendingReport<'a> {
    flags: &'a ReportFlags,
    store: &'a StoreFlags,
    input: Option<&'a PathBuf>,
    page: Option<Staged>,
    /// The folder for charts, if this command has made it.
    new_folder: Option<&'a PathBuf>,
}

impl ReportFlags {
    /// Refuses outputs before the work, and not after it. None may replace the store or `input`.
    pub fn begin<'a>(
        &'a self,
        store: &'a StoreFlags,
        input: Option<&'a PathBuf>,
    ) -> Result<PendingReport<'a>> {
        let new_folder = self.charts.as_ref().filter(|folder| !folder.exists());
        let mut report = PendingReport {
            flags: self,
            store,
            input,
            page: None,
            new_folder,
        };
        if let Some(folder) = &self.charts {
            let entries = std::fs::create_dir_all(folder).and_then(|()| folder.read_dir());
            let mut entries = entries.map_err(|error| Error::io("create", folder, error))?;
            if !self.force && entries.next().is_some() {
                return Err(Error::OutputExists {
                    path: folder.clone(),
                });
            }
        }
        report.page = self
            .report
            .as_ref()
            .map(|path| report.stage(path))
            .transpose()?;
        Ok(report)
    }
}

impl PendingReport<'_> {
    fn stage(&self, path: &Path) -> Result<Staged> {
        self.store.stage(path, self.flags.force, self.input)
    }

    pub fn publish(
        mut self,
        html: impl FnOnce() -> String,
        charts: impl FnOnce() -> Vec<Chart>,
    ) -> Result<()> {
        let mut files = Vec::from_iter(self.page.take().map(|file| (file, html())));
        if let Some(folder) = &self.flags.charts {
            for chart in charts() {
                files.push((self.stage(&folder.join(chart.name + ".svg"))?, chart.svg));
            }
        }
        files
            .into_iter()
            .try_for_each(|(file, text)| file.publish_with(text))
    }
}

impl Drop for PendingReport<'_> {
    fn drop(&mut self) {
        self.page = None;
        // This fails, as it should, once the folder holds charts.
        if let Some(folder) = self.new_folder {
            let _ = std::fs::remove_dir(folder);
        }
    }
}
