//! Where the results of `query` and `scores` go, and in which format.

use std::path::PathBuf;

#[cfg(feature = "parquet")]
use super::parquet::ParquetFile;
use crate::cli::output::{Format, Output};
use crate::cli::shared::StoreFlags;
use crate::error::{Error, Result};
use crate::sys::disk::Staged;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum ResultFormat {
    /// Aligned columns, for people
    Table,
    /// One object a line, with numbers in full
    Json,
    /// A header, then a row a result
    Csv,
    /// A row a result, with its query's number; it needs -o
    #[cfg(feature = "parquet")]
    Parquet,
}

#[derive(clap::Args)]
pub struct DestinationFlags {
    /// [default: table, or what the name after -o ends in]
    #[arg(long, value_enum)]
    format: Option<ResultFormat>,
    /// Write the results to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace a file that exists
    #[arg(long)]
    pub force: bool,
}

pub enum ResultWriter {
    Text(Output),
    #[cfg(feature = "parquet")]
    Parquet(Box<ParquetFile>),
}

pub struct Destination {
    pub writer: ResultWriter,
    file: Option<Staged>,
}

impl DestinationFlags {
    /// Begins the output. It replaces neither the store nor the command's other `inputs`.
    pub fn open<'a>(
        &self,
        store: &'a StoreFlags,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Destination> {
        let file = self
            .output
            .as_ref()
            .map(|path| store.stage(path, self.force, inputs));
        let file = file.transpose()?;
        let text = |format| match &file {
            Some(staged) => Output::to_file(format, &staged.file).map(ResultWriter::Text),
            None => Ok(ResultWriter::Text(Output::new(format))),
        };
        let writer = match self.format.or_else(|| self.format_by_name()) {
            None | Some(ResultFormat::Table) => text(Format::Table)?,
            Some(ResultFormat::Json) => text(Format::Json)?,
            Some(ResultFormat::Csv) => text(Format::Csv)?,
            #[cfg(feature = "parquet")]
            Some(ResultFormat::Parquet) => {
                let staged = file
                    .as_ref()
                    .ok_or_else(|| Error::option("--format parquet needs -o FILE"))?;
                ResultWriter::Parquet(Box::new(ParquetFile::new(&staged.file)?))
            }
        };
        Ok(Destination { writer, file })
    }

    fn format_by_name(&self) -> Option<ResultFormat> {
        match self.output.as_ref()?.extension()?.to_str()? {
            "jsonl" | "ndjson" => Some(ResultFormat::Json),
            ending => clap::ValueEnum::from_str(ending, true).ok(),
        }
    }
}

impl Destination {
    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    /// Ends the output. A file is kept only if the work `is_whole`.
    pub fn finish(self, is_whole: bool) -> Result<()> {
        match self.writer {
            ResultWriter::Text(output) => output.finish()?,
            #[cfg(feature = "parquet")]
            ResultWriter::Parquet(file) => file.finish()?,
        }
        match self.file {
            Some(file) if is_whole => file.publish(),
            _ => Ok(()),
        }
    }
}
