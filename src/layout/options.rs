//! Which layout to make, and the settings of the RWDISK sweeps.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use crate::error::{Error, Result, require};

/// A way of placing nodes in pages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Layout {
    /// A short RWDISK sweep, then clusters and single nodes fill the pages: the fewest page faults.
    #[default]
    Refined,
    /// RWDISK's sweeps as published, then whole clusters fill the pages.
    Rwdisk,
    /// METIS, as a baseline. It works in memory, beyond the memory cap.
    Metis,
    /// The order of the nodes' names.
    Input,
    /// A seeded shuffle.
    Random,
}

impl Layout {
    /// Every layout, the default first.
    pub const ALL: &[Self] = &[
        Self::Refined,
        Self::Rwdisk,
        Self::Metis,
        Self::Input,
        Self::Random,
    ];

    /// The name by which the command line and a store know it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Refined => "refined",
            Self::Rwdisk => "rwdisk",
            Self::Metis => "metis",
            Self::Input => "input",
            Self::Random => "random",
        }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|layout| layout.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|layout| layout.name()).collect();
                Error::option(format!(
                    "no layout is named {name:?}; choose from {}",
                    names.join(", ")
                ))
            })
    }
}

/// The settings of the RWDISK sweeps, which the layouts `rwdisk` and `refined` run. What is left
/// as `None` takes the layout's own default.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[cfg_attr(feature = "cli", command(next_help_heading = "RWDISK sweeps"))]
#[non_exhaustive]
pub struct Sweeps {
    /// The walks' restart probability \[default: 0.1\]
    #[cfg_attr(
        feature = "cli",
        arg(long, help = "The walks' restart probability [default: 0.1]")
    )]
    pub alpha: Option<f64>,

    /// Values under this are dropped; it grows a little each sweep (0.001 unless given)
    #[cfg_attr(feature = "cli", arg(long))]
    pub epsilon: Option<f64>,

    /// Sweeps in a round of anchors (30 for rwdisk and 1 for refined, unless given)
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub iterations: Option<u32>,

    /// Nodes with more neighbours than this pass nothing on
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub sink_degree: Option<u32>,

    /// Anchors in the first round; with 0, refined starts from single nodes
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub anchors: Option<u32>,

    /// Leave the files Edges, Last, Newt and Ans in this folder
    #[cfg_attr(feature = "cli", arg(long = "keep-sweep-files", value_name = "DIR"))]
    pub keep_files: Option<PathBuf>,
}

/// Everything that decides a layout, apart from the graph and the memory.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    pub layout: Layout,
    pub sweeps: Sweeps,
    pub seed: u64,
}

impl Options {
    /// As [`check`](Self::check), where no partition gives the layout.
    pub fn check_without_partition(&self) -> Result<()> {
        let has_partition = false;
        self.check(has_partition)
    }

    /// Refuses settings that are out of range or that would have no effect.
    pub fn check(&self, has_partition: bool) -> Result<()> {
        let layout = self.layout;
        let sweeps = &self.sweeps;
        require(!has_partition || layout == Layout::default(), || {
            format!("--partition gives the layout, so it cannot go with --layout {layout}")
        })?;
        require(cfg!(feature = "metis") || layout != Layout::Metis, || {
            "--layout metis needs a build with the `metis` feature; or use --partition".to_owned()
        })?;
        let has_sweeps = !has_partition && matches!(layout, Layout::Refined | Layout::Rwdisk);
        require(has_sweeps || *sweeps == Sweeps::default(), || {
            "--alpha, --epsilon, --iterations, --sink-degree, --anchors and --keep-sweep-files \
             set the RWDISK sweeps, which only the layouts refined and rwdisk run"
                .to_owned()
        })?;
        if let Some(alpha) = sweeps.alpha {
            require(0.0 < alpha && alpha < 1.0, || {
                format!("--alpha must lie strictly between 0 and 1, not {alpha}")
            })?;
        }
        if let Some(epsilon) = sweeps.epsilon {
            require((0.0..1.0).contains(&epsilon), || {
                format!("--epsilon must be at least 0 and under 1, not {epsilon}")
            })?;
        }
        require(sweeps.iterations != Some(0), || {
            "--iterations must be at least 1".to_owned()
        })?;
        require(
            sweeps.anchors != Some(0) || layout == Layout::Refined,
            || "--layout rwdisk needs --anchors of at least 1".to_owned(),
        )?;
        require(
            sweeps.anchors != Some(0) || sweeps.keep_files.is_none(),
            || {
                "--anchors 0 skips the sweeps, so --keep-sweep-files would have nothing to keep"
                    .into()
            },
        )
    }
}
