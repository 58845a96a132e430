//! One node's vote, and whether its bounds prove the winner: "Votes" in section 1 of
//! `docs/certificate.md`.

use std::collections::BTreeMap;

use super::labels::KnownLabels;
use crate::error::Result;
use crate::proof::Interval;
use crate::proof::core::rounding::share;
use crate::solve::Outcome;

/// The votes for one label.
#[derive(Clone, Copy, Default)]
struct LabelTotal {
    estimate: f64,
    /// Bounds on the sum over the voters that the search has named.
    among_voters: Interval,
    /// The least that the true k closest give it.
    least: f64,
    /// The most that they give it, less [`Vote::unsure`].
    most: f64,
}

/// The winner of a vote, and an estimate of its share.
pub struct Verdict<'a> {
    pub label: Option<&'a str>,
    pub confidence: f64,
}

pub struct Vote<'a> {
    totals: BTreeMap<&'a str, LabelTotal>,
    /// The most that nodes which the search has not named could add to any label.
    unsure: f64,
    /// Covers the rounding of the sums.
    margin: f64,
    /// Whether the search has proved who votes, to its tolerance.
    has_voters: bool,
    /// Whether no node that might vote has another label than the leader.
    is_unopposed: bool,
}

impl<'a> Vote<'a> {
    /// `voters` answers a query for the `k` closest.
    pub fn count(known: &'a KnownLabels, voters: &Outcome, k: usize) -> Result<Self> {
        // The bound on the rest leaves out the twins of results, whose scores are those results'.
        let twins = voters.results.iter().filter(|_| !voters.ties.is_empty());
        let rest = twins
            .map(|voter| voter.upper)
            .fold(voters.rest_bound, f64::max);
        let margin = 1.0 + share(voters.results.len() as u64 + 4);
        let empty_places = k.saturating_sub(voters.results.len());
        let mut vote = Self {
            totals: BTreeMap::new(),
            unsure: empty_places as f64 * rest,
            margin,
            has_voters: voters.certified,
            is_unopposed: false,
        };
        for voter in &voters.results {
            let total = vote.totals.entry(known.label_of(voter.node)?).or_default();
            // A voter too far for its score to be told from 0 still counts, if it is alone.
            total.estimate += voter.score.max(f64::MIN_POSITIVE);
            total.among_voters.lower += voter.lower;
            total.among_voters.upper += voter.upper;
            if voter.lower > rest {
                total.least += voter.lower;
                total.most += voter.upper;
            } else {
                total.most += (voter.upper - rest).max(0.0);
                vote.unsure += rest;
            }
        }
        vote.is_unopposed = vote.totals.len() == 1 && (rest == 0.0 || known.count() == 1);
        Ok(vote)
    }

    /// The label with the greatest estimate.
    pub fn leader(&self) -> Option<&'a str> {
        let totals = self.totals.iter().rev();
        let (label, _) = totals.max_by(|(_, a), (_, b)| a.estimate.total_cmp(&b.estimate))?;
        Some(label)
    }

    /// The first label, by its bytes, of those that the bounds leave level with the leader. There
    /// is none if the scores are too small to compare.
    pub fn first_of_tied(&self) -> Option<&'a str> {
        let lead = self.totals[self.leader()?].among_voters.lower;
        if lead <= self.unsure && !self.has_voters || lead == 0.0 {
            return None;
        }
        let (label, _) = self
            .totals
            .iter()
            .find(|(_, total)| total.among_voters.upper >= lead)?;
        Some(label)
    }

    pub fn verdict(&self, label: Option<&'a str>) -> Verdict<'a> {
        let all: f64 = self.totals.values().map(|total| total.estimate).sum();
        let confidence = label.map_or(0.0, |label| self.totals[label].estimate / all);
        Verdict { label, confidence }
    }

    /// An estimate of the leader's total.
    pub fn lead(&self) -> f64 {
        self.leader()
            .map_or(0.0, |leader| self.totals[leader].estimate)
    }

    /// An estimate of what the leader has more than the next label.
    pub fn lead_over_rivals(&self) -> f64 {
        let rivals = self
            .leader()
            .into_iter()
            .flat_map(|leader| self.rivals_of(leader));
        self.lead() - rivals.map(|rival| rival.estimate).fold(0.0, f64::max)
    }

    /// Whether the leader wins with the exact scores, whichever nodes are the k closest.
    pub fn is_proved(&self) -> bool {
        let Some(leader) = self.leader() else {
            return self.unsure == 0.0;
        };
        let strongest = self
            .rivals_of(leader)
            .map(|rival| rival.most)
            .fold(0.0, f64::max);
        self.is_unopposed || self.totals[leader].least > (strongest + self.unsure) * self.margin
    }

    /// Whether no label has more from these voters than the leader, but for the tolerance.
    pub fn is_won_among_voters(&self, tolerance: f64) -> bool {
        if !self.has_voters {
            return false;
        }
        let Some(leader) = self.leader() else {
            return true;
        };
        let lead = self.totals[leader].among_voters.lower;
        let factor = (1.0 - tolerance) * self.margin;
        self.rivals_of(leader)
            .all(|rival| factor * rival.among_voters.upper < lead)
    }

    fn rivals_of(&self, leader: &str) -> impl Iterator<Item = &LabelTotal> {
        self.totals
            .iter()
            .filter(move |(label, _)| **label != leader)
            .map(|(_, total)| total)
    }
}
