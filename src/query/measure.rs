//! What is measured, and how it is searched for.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// Declares an enum whose variants are spelled the same way in flags, JSON and messages.
macro_rules! named {
    ($(#[$doc:meta])* $kind:ident, $noun:literal:
     $($(#[$about:meta])* $variant:ident = $name:literal,)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$about])* #[serde(rename = $name)] $variant,)*
        }

        impl $kind {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];
            pub(crate) const NAMES: &[&str] = &[$($name),*];

            /// The name that flags and JSON use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(self.name())
            }
        }

        impl FromStr for $kind {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                Self::ALL.iter().copied().find(|known| known.name() == name).ok_or_else(|| {
                    let known = Self::NAMES.join(", ");
                    Error::option(format!("unknown {} {name:?}; choose from {known}", $noun))
                })
            }
        }
    };
}

named! {
    /// A way to say how close a node is to the seeds. `docs/queries.md` defines each.
    Measure, "measure":
    /// Effective importance: personalized PageRank over degree. Undirected stores only.
    Ei = "ei",
    /// Personalized PageRank, or random walk with restart.
    Ppr = "ppr",
    /// Penalized hitting probability.
    Php = "php",
    /// Discounted hitting time. Lower is closer.
    Dht = "dht",
    /// Truncated hitting time. Lower is closer.
    Tht = "tht",
    /// A weighted geometric mean of personalized PageRank there and back. Undirected stores only.
    Roundtrip = "roundtrip",
    /// The Katz score: a discounted count of walks.
    Katz = "katz",
    /// Where a partially absorbing walk ends. Undirected stores only.
    Absorption = "absorption",
    /// The median distance over the possible worlds of an uncertain graph.
    Median = "median",
    /// The likeliest distance over possible worlds.
    Majority = "majority",
    /// The mean distance over the possible worlds that have a path.
    ExpectedReliable = "expected-reliable",
    /// The chance that a path exists.
    Reliability = "reliability",
    /// The probability of the likeliest path.
    MostProbablePath = "most-probable-path",
    /// Personalized PageRank for a walk that meets a fresh world at each step.
    UncertainWalk = "uncertain-walk",
}

named! {
    /// A way to find the closest nodes. `docs/methods.md` compares them.
    Method, "method":
    /// A page-aware local search that turns to sweeps when those become cheaper.
    Auto = "auto",
    /// Bounds iterated over the loaded pages, after Sarkar and Moore.
    PpvBounds = "ppv-bounds",
    /// Fast local search, after Wu, Jin and Zhang.
    Flos = "flos",
    /// Push with fringe bounds, after Bogdanov and Singh.
    EiPush = "ei-push",
    /// Simulated walks. The answer is sampled, not certified.
    Walks = "walks",
    /// Sweeps of the whole store.
    Global = "global",
}

impl Measure {
    /// Whether it needs a store with probabilities.
    pub(crate) fn is_uncertain(self) -> bool {
        self.is_sampled() || matches!(self, Self::MostProbablePath | Self::UncertainWalk)
    }

    /// Whether it is estimated from sampled worlds.
    pub(crate) fn is_sampled(self) -> bool {
        matches!(
            self,
            Self::Median | Self::Majority | Self::ExpectedReliable | Self::Reliability
        )
    }

    /// Whether it follows walks towards the seeds, and ends them at the first that they reach.
    pub(crate) fn is_hitting(self) -> bool {
        matches!(self, Self::Php | Self::Dht | Self::Tht)
    }

    pub(crate) fn uses_alpha(self) -> bool {
        use Measure::*;
        matches!(self, Ei | Ppr | Php | Dht | Roundtrip | UncertainWalk)
    }
}
