//! How bounds and rankings are shown to a query's [`Witness`](crate::witness::Witness). All of this
//! compiles to nothing outside tests.

use foldhash::HashSet;

use super::certificate::Ranking;
use super::interval::Interval;
use crate::query::Request;
use crate::store::NodeId;
use crate::witness::{Claim, Kind, Subject};

/// Reports claims of one kind about the scores that a request ranks.
#[derive(Clone, Copy)]
pub struct Reporter<'a> {
    pub request: &'a Request<'a>,
    pub subject: Subject,
    pub kind: Kind,
}

impl<'a> Reporter<'a> {
    /// For the request's own measure, as closeness.
    #[inline(always)]
    pub fn new(request: &'a Request, kind: Kind) -> Self {
        Self {
            request,
            subject: Subject::Closeness,
            kind,
        }
    }

    #[inline(always)]
    pub fn claim(self, claim: Claim) {
        self.request
            .query
            .witness
            .report(self.kind, self.subject, claim);
    }

    /// The score of this node, eligible or not, lies in the interval.
    #[inline(always)]
    pub fn node(self, node: NodeId, bounds: Interval) {
        let Interval { lower, upper } = bounds;
        self.claim(Claim::Between { node, lower, upper });
    }

    /// No eligible node scores above `upper`, apart from those that `is_named`.
    #[inline(always)]
    pub fn others(self, upper: f64, is_named: impl Fn(NodeId) -> bool) {
        let is_covered = |node| self.request.filter.allows(node) && !is_named(node);
        self.claim(Claim::AtMost {
            upper,
            is_covered: &is_covered,
        });
    }

    /// All that a ranking says.
    #[inline(always)]
    pub fn ranking(self, ranking: &Ranking) {
        if !self.request.query.witness.is_present() {
            return;
        }
        let mut named: HashSet<NodeId> = ranking.ties.iter().copied().collect();
        for bounded in ranking.results.iter().chain(&ranking.rivals) {
            self.node(bounded.node, bounded.interval());
            named.insert(bounded.node);
        }
        self.others(ranking.others, |node| named.contains(&node));
    }
}
