//! Leaves the four files of the sweeps in a folder, as tab-separated text.

use std::io::Write;
use std::path::Path;

use super::rows::TransitionRows;
use super::sweeps::{AnchorMass, LastSweep};
use crate::error::{Error, Result};
use crate::spill::{RecordFile, Scratch};
use crate::sys::disk::DiskFile;

/// Writes Edges as `source target probability`, and Last, Newt and Ans as `node anchor value`.
pub fn keep(
    scratch: &Scratch,
    folder: &Path,
    mut rows: TransitionRows,
    nodes: u32,
    last_sweep: &LastSweep,
    ans: &RecordFile<AnchorMass>,
) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::io("create", folder, error))?;
    let open = |name: &str| {
        let file = scratch.disk().create(&folder.join(name))?;
        Ok::<_, Error>(TsvWriter {
            file,
            written: 0,
            pending: Vec::new(),
        })
    };
    let mut lines = open("Edges")?;
    for source in 0..nodes {
        rows.seek(source)?;
        rows.row(|target, probability| lines.push(source, target, probability))?;
    }
    lines.flush()?;
    for (name, file) in [
        ("Last", &last_sweep.last),
        ("Newt", &last_sweep.newt),
        ("Ans", ans),
    ] {
        let mut lines = open(name)?;
        let mut file = file.reader();
        while let Some(mass) = file.next()? {
            lines.push(mass.node, mass.anchor, mass.value)?;
        }
        lines.flush()?;
    }
    Ok(())
}

struct TsvWriter {
    file: DiskFile,
    written: u64,
    pending: Vec<u8>,
}

impl TsvWriter {
    fn push(&mut self, first: u32, second: u32, value: f64) -> Result<()> {
        writeln!(self.pending, "{first}\t{second}\t{value:?}")
            .map_err(|error| Error::io("write", self.file.path(), error))?;
        if self.pending.len() < 1 << 16 {
            Ok(())
        } else {
            self.flush()
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_at(&self.pending, self.written)?;
        self.written += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}
