//! Lets a test see every bound that a search makes, in every round, and not only its answer.
//!
//! A question carries its witness, so the witness follows it from thread to thread. Outside tests a
//! witness takes no space and does nothing.

#![cfg_attr(not(test), allow(dead_code))]

use crate::store::NodeId;

/// Declares [`Kind`] with a list of its variants, so that a test can ask whether each has run.
macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident,)*) => {
        /// Which argument of `docs/certificate.md` made a claim.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Kind {
            $($(#[$doc])* $kind,)*
        }

        impl Kind {
            pub const ALL: &[Self] = &[$(Self::$kind),*];
        }
    };
}

kinds! {
    /// The bound of section 4, from Z.
    OneSided,
    /// A seed whose value is held.
    Pinned,
    /// The bound on the nodes that a local search has not named.
    Unseen,
    /// The one-sided bound, with the boundary bound's Z.
    Boundary,
    /// The one-sided bound, scaled for restarts at dead ends.
    Restart,
    /// The one-sided bound, after signed pushes.
    Signed,
    /// The one-sided bound, with a residual that has been trimmed.
    TrimmedPush,
    /// The two-sided bound, by the greatest error.
    TwoSided,
    /// The two-sided bound, by 2-norms.
    TwoSidedNorm,
    Twins,
    /// A checked sweep in double precision.
    Sweep,
    /// A checked sweep in single precision.
    Lanes,
    /// A checked sweep whose residual has been trimmed.
    Trimmed,
    /// A checked sweep, at a node whose value has been expanded in those of others.
    SweepTwoSided,
    /// By the hub table: a node that has been met.
    HubNode,
    /// By the hub table: a hub that is alone in its group.
    LoneHub,
    /// By the hub table: all the nodes that have not been named.
    UnseenHubs,
    /// The intervals and the bound on the rest in a finished ranking.
    Ranking,
    ReverseHitting,
    Roundtrip,
    Truncated,
    TruncatedSweeps,
    PpvBounds,
    Flos,
    FlosTruncated,
    EiPush,
    EscapeRegion,
    EscapeSweeps,
    EscapeInverse,
    UncertainWalk,
    /// What the caller is given in the end.
    Answer,
}

/// Which number of each node a claim is about. All but the first are factors of composite measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Subject {
    /// The query's own measure, as closeness.
    #[default]
    Closeness,
    /// `ppr` without restarts at dead ends, and over α if the measure is `dht`.
    Visits,
    /// Reverse `ppr` from this node alone.
    Return(NodeId),
    /// `ppr · m^(β−1)`.
    There,
    /// Reverse `ppr`, times `m^β`.
    Back,
}

/// What a bound says. A sink, and a node that no walk joins to the seeds, have a closeness of 0.
#[derive(Clone, Copy)]
pub enum Claim<'a> {
    /// The node's score lies between these.
    Between {
        node: NodeId,
        lower: f64,
        upper: f64,
    },
    /// No node that `is_covered` is closer than `upper`.
    AtMost {
        upper: f64,
        is_covered: &'a dyn Fn(NodeId) -> bool,
    },
    /// The two nodes' scores are within this many roundings of each other.
    Equal { nodes: [NodeId; 2], roundings: u64 },
    /// Bounds on the escape probability between the two groups, less the nodes that they share.
    Escape { lower: f64, upper: f64 },
}

/// A test that knows the truth.
#[cfg(test)]
pub trait Judge: std::fmt::Debug + Send + Sync {
    fn hear(&self, kind: Kind, subject: Subject, claim: Claim);
}

#[derive(Clone, Debug, Default)]
pub struct Witness {
    #[cfg(test)]
    pub judge: Option<std::sync::Arc<dyn Judge>>,
}

impl Witness {
    /// Whether anyone listens. Work that only serves a report should ask first.
    #[inline(always)]
    pub fn is_present(&self) -> bool {
        #[cfg(test)]
        return self.judge.is_some();
        #[cfg(not(test))]
        false
    }

    #[inline(always)]
    #[cfg_attr(not(test), allow(unused_variables))]
    pub fn report(&self, kind: Kind, subject: Subject, claim: Claim) {
        #[cfg(test)]
        if let Some(judge) = &self.judge {
            judge.hear(kind, subject, claim);
        }
    }
}
