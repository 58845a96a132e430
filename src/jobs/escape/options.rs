//! A question about escape probability: its two ends and its parameters.

use crate::api::Store;
use crate::error::{Result, require};
use crate::proof::measures::escape::Roundings;
use crate::query::check_certain;
use crate::solve::escape::chain::Chain;
use crate::store::LayerView;
use crate::witness::Witness;

/// Closer to 1 than this, rounding swamps the bounds and sweeps take days.
const MOST_SURVIVAL: f64 = 0.999_999;
const LEAST_TOLERANCE: f64 = 1e-9;

/// How likely is a walk from these nodes to reach those before it comes back?
///
/// Each setter matches the flag of the same name in `rwdisk escape`. Values are checked when the
/// question is asked.
#[derive(Clone, Debug)]
#[must_use]
pub struct Escape {
    pub(super) from: Vec<String>,
    pub(super) to: Vec<String>,
    pub(super) survival: f64,
    pub(super) symmetrize: f64,
    pub(super) tolerance: f64,
    pub(super) both_ways: bool,
    pub(super) expand: bool,
    pub(super) ignore_link: bool,
    ignore_probabilities: bool,
    pub(crate) witness: Witness,
}

impl Default for Escape {
    /// The default parameters, and no nodes yet: a template for [`between`](Self::between), and all
    /// that [`Store::escape_groups`] and [`Store::escape_all`] need.
    fn default() -> Self {
        Self {
            from: Vec::new(),
            to: Vec::new(),
            survival: 0.99,
            symmetrize: 0.001,
            tolerance: 0.01,
            both_ways: false,
            expand: false,
            ignore_link: false,
            ignore_probabilities: false,
            witness: Witness::default(),
        }
    }
}

impl Escape {
    /// From one node to another.
    pub fn new(from: impl Into<String>, to: impl Into<String>) -> Self {
        Self::default().between([from], [to])
    }

    /// Replaces the two ends. They may overlap, and a repeated name counts once.
    pub fn between(
        mut self,
        from: impl IntoIterator<Item = impl Into<String>>,
        to: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.from = from.into_iter().map(Into::into).collect();
        self.to = to.into_iter().map(Into::into).collect();
        self
    }

    /// The chance that the walk survives a step. The default is 0.99.
    pub fn survival(self, survival: f64) -> Self {
        Self { survival, ..self }
    }

    /// The share of each arc's weight that runs backward. The default is 0.001, and 0.5 ignores
    /// direction.
    pub fn symmetrize(self, symmetrize: f64) -> Self {
        Self { symmetrize, ..self }
    }

    /// How far apart the bounds may be, as a share of the lower. The default is 0.01, and anything
    /// under 1e-9 counts as that.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Also measures the way back, and fills in [`Proximity::link`](super::Proximity::link).
    pub fn both_ways(self, both_ways: bool) -> Self {
        Self { both_ways, ..self }
    }

    /// As [`both_ways`](Self::both_ways), but scores the link between the two ends' neighbourhoods.
    pub fn expand(self, expand: bool) -> Self {
        Self { expand, ..self }
    }

    /// Answers as if no arc joined the two nodes, either way.
    pub fn ignore_link(self, ignore_link: bool) -> Self {
        Self {
            ignore_link,
            ..self
        }
    }

    /// Takes every edge as certain, in a store with probabilities. Otherwise that is refused.
    pub fn ignore_probabilities(self, ignore_probabilities: bool) -> Self {
        Self {
            ignore_probabilities,
            ..self
        }
    }

    /// The tolerance that is worked to.
    pub(super) fn working_tolerance(&self) -> f64 {
        self.tolerance.max(LEAST_TOLERANCE)
    }

    /// Checks all but the nodes.
    pub(crate) fn check(&self) -> Result<()> {
        let Self {
            survival,
            symmetrize,
            tolerance,
            ..
        } = *self;
        require(survival > 0.0 && survival <= MOST_SURVIVAL, || {
            format!("--survival must be above 0 and at most {MOST_SURVIVAL}, not {survival}")
        })?;
        require(
            symmetrize == 0.0 || (1e-15..=1.0).contains(&symmetrize),
            || format!("--symmetrize must be 0, or from 1e-15 to 1, not {symmetrize}"),
        )?;
        require((0.0..1.0).contains(&tolerance), || {
            format!("--tolerance must be from 0 to below 1, not {tolerance}")
        })
    }

    /// Checks the parameters, starts an audit and describes the walk.
    pub(crate) fn begin(&self, store: &mut Store) -> Result<Chain> {
        self.check()?;
        check_certain(
            &store.metadata().shape,
            "an escape probability",
            self.ignore_probabilities,
        )?;
        store.engine.release_workspace();
        store.engine.reader.set_layer_view(LayerView::Sum);
        store.engine.reader.begin(None);
        let backward = if store.metadata().shape.directed {
            self.symmetrize
        } else {
            0.0
        };
        let survival = self.survival;
        let witness = self.witness.clone();
        let roundings = Roundings::new(&store.metadata().shape);
        Ok(Chain {
            survival,
            forward: 1.0 - backward,
            backward,
            roundings,
            witness,
        })
    }
}
