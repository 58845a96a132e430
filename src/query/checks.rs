//! Refuses, before any work, a query that is out of range or makes no sense of its store.

use super::{Measure, Method, Query};
use crate::error::{Error, Result, require};
use crate::store::{LayerView, Shape};

/// Steps beyond this are refused, so that a slip of the finger cannot start days of sweeps.
const MOST_STEPS: u32 = 10_000;
/// With stored weights in single precision, no product of these can leave double precision.
const LAYER_WEIGHTS: std::ops::RangeInclusive<f64> = 1e-15..=1e15;

impl Measure {
    /// The default for a store whose edges are all taken as certain.
    pub(crate) fn without_probabilities(shape: &Shape) -> Self {
        if shape.directed { Self::Ppr } else { Self::Ei }
    }
}

/// Refuses a `job` that has no use for the store's probabilities, unless it may ignore them.
pub(crate) fn check_certain(shape: &Shape, job: &str, ignores_them: bool) -> Result<()> {
    require(!shape.uncertain || ignores_them, || {
        format!(
            "the store has probabilities, which {job} cannot use; pass --ignore-probabilities to \
             take every edge as certain"
        )
    })
}

impl Query {
    /// The measure asked for, or the store's default.
    pub(crate) fn measure_for(&self, shape: &Shape) -> Measure {
        self.measure.unwrap_or(match (shape.uncertain, &self.to) {
            _ if self.degree_power.is_some() => Measure::Ppr,
            (true, Some(_)) => Measure::Median,
            (true, None) => Measure::UncertainWalk,
            (false, _) => Measure::without_probabilities(shape),
        })
    }

    /// Checks all that does not depend on a store or on the seeds.
    pub(crate) fn check_ranges(&self) -> Result<()> {
        check_range(self.k > 0, "-k", "at least 1", 0.0)?;
        self.check_parameters()?;
        self.check_seed_weights()?;
        for (flag, value) in [
            ("--threshold", self.threshold),
            ("--precision", self.precision),
        ] {
            check_positive(flag, value)?;
        }
        if let Some(seconds) = self.max_seconds {
            check_range(seconds >= 0.0, "--max-seconds", "0 or more", seconds)?;
        }
        for &(_, weight) in self.layers.iter().flatten() {
            let holds = weight == 0.0 || LAYER_WEIGHTS.contains(&weight);
            check_range(
                holds,
                "each weight of --layers",
                "0, or from 1e-15 to 1e15",
                weight,
            )?;
        }
        Ok(())
    }

    /// Checks the numbers that the measures and the methods take.
    fn check_parameters(&self) -> Result<()> {
        let alpha = self.alpha;
        check_range(
            alpha > 0.0 && alpha < 1.0,
            "--alpha",
            "above 0 and below 1",
            alpha,
        )?;
        check_range(
            alpha >= 1e-16,
            "--alpha",
            "at least 1e-16, or rounding loses it",
            alpha,
        )?;
        let tolerance = self.tolerance;
        let is_tolerance = (0.0..1.0).contains(&tolerance);
        check_range(is_tolerance, "--tolerance", "from 0 to below 1", tolerance)?;
        check_not_negative("--slack", self.slack)?;
        check_share("--beta", self.beta)?;
        let lambda = self.lambda;
        check_range(
            (1e-40..=1e40).contains(&lambda),
            "--lambda",
            "from 1e-40 to 1e40",
            lambda,
        )?;
        check_share("--min-reliability", self.min_reliability)?;
        if let Some(power) = self.degree_power {
            check_share("--degree-power", power)?;
        }
        check_positive("--decay", self.decay)?;
        for (flag, steps) in [
            ("--horizon", self.horizon),
            ("--walk-length", self.walk_length),
        ] {
            check_range(
                (1..=MOST_STEPS).contains(&steps),
                flag,
                "from 1 to 10000",
                steps.into(),
            )?;
        }
        for (flag, count) in [("--worlds", self.worlds), ("--walks", self.walks)] {
            check_range(count > 0, flag, "at least 1", 0.0)?;
        }
        Ok(())
    }

    fn check_seed_weights(&self) -> Result<()> {
        let weights = self.weights.as_deref().unwrap_or_default();
        for &weight in weights {
            check_not_negative("each of --weights", weight)?;
        }
        require(
            weights.is_empty() || weights.iter().any(|&weight| weight > 0.0),
            || "--weights must give some seed a weight above 0".into(),
        )
    }

    /// Checks all but the seeds, and returns the layer view that the query asks for.
    pub(crate) fn check(&self, shape: &Shape) -> Result<LayerView> {
        self.check_ranges()?;
        self.check_measure(shape)?;
        self.check_own_method_options(shape)?;
        self.check_degree_power(shape)?;
        self.check_explain(shape)?;
        check_method(self, shape)?;
        self.layer_view(shape)
    }

    /// Refuses a measure that the store or the other options do not allow.
    fn check_measure(&self, shape: &Shape) -> Result<()> {
        use Measure::*;
        let measure = self.measure_for(shape);
        require(
            !(shape.directed && matches!(measure, Ei | Roundtrip | Absorption)),
            || {
                format!(
                    "{measure} is defined on undirected graphs, and this store is directed; try ppr"
                )
            },
        )?;
        require(shape.uncertain || !measure.is_uncertain(), || {
            format!("{measure} needs probabilities; build with --columns probability=COLUMN")
        })?;
        require(self.to.is_none() || measure.is_uncertain(), || {
            format!("--to needs a measure of uncertain graphs, such as median, not {measure}")
        })?;
        require(!(self.reverse && measure == Tht), || {
            "tht has no --reverse, since each node would need a search of its own; try dht".into()
        })?;
        require(
            self.given_weights().is_none() || self.reverse || !measure.is_hitting(),
            || {
                format!(
                    "{measure} takes no --weights, since a walk ends at whichever seed it reaches"
                )
            },
        )?;
        require(
            self.threshold.is_none() || self.ceiling(measure).is_none(),
            || {
                format!(
                    "--threshold needs a measure in which more is closer, and {measure} is a distance"
                )
            },
        )
    }

    /// Refuses the options that the published methods and the uncertain measures do not have.
    fn check_own_method_options(&self, shape: &Shape) -> Result<()> {
        let measure = self.measure_for(shape);
        let is_own =
            !measure.is_uncertain() && matches!(self.method, Method::Auto | Method::Global);
        let asked = [
            ("--uniform", self.uniform),
            ("--threshold", self.threshold.is_some()),
            ("--precision", self.precision.is_some()),
            ("--degree-power", self.degree_power.is_some()),
        ];
        for (flag, is_asked) in asked {
            require(is_own || !is_asked, || {
                format!(
                    "{flag} needs --method auto or global, and a --measure that uses no probabilities"
                )
            })?;
        }
        Ok(())
    }

    fn check_degree_power(&self, shape: &Shape) -> Result<()> {
        if self.degree_power.is_none() {
            return Ok(());
        }
        require(!shape.directed, || {
            "--degree-power needs an undirected store".into()
        })?;
        // On a store with probabilities, only a measure that is named may ignore them.
        let is_ppr = self
            .measure
            .map_or(!shape.uncertain, |measure| measure == Measure::Ppr);
        require(is_ppr && !self.reverse, || {
            "--degree-power needs --measure ppr, and no --reverse".into()
        })
    }

    /// `--explain` gives each walk's share of a score, so the score must be a sum over walks from
    /// the seeds.
    fn check_explain(&self, shape: &Shape) -> Result<()> {
        if !self.explain {
            return Ok(());
        }
        let measure = self.measure_for(shape);
        let is_sum = match measure {
            Measure::Ei | Measure::Absorption => true,
            Measure::Ppr | Measure::Katz => !(self.reverse && shape.directed),
            Measure::Php | Measure::Dht => !self.reverse && !shape.directed,
            Measure::Roundtrip => self.reverse || self.seed_count() <= 1,
            _ => false,
        };
        require(is_sum, || {
            let way = if self.reverse { "reverse " } else { "" };
            format!(
                "--explain needs a sum over walks from the seeds, which {way}{measure} is not \
                 here; try --measure ppr"
            )
        })?;
        require(!self.uniform, || {
            "--explain needs named seeds, and no --uniform".into()
        })
    }

    /// Checks that there are seeds, and as many weights.
    pub(crate) fn check_seeds(&self) -> Result<()> {
        let seeds = self.seeds.len();
        let is_seeded = seeds > 0 || self.listed.is_some() || !self.unknown.is_empty();
        require(is_seeded || self.uniform, || {
            "a query needs a seed node".into()
        })?;
        require(!(is_seeded && self.uniform), || {
            "--uniform makes every node a seed, so it takes no others".into()
        })?;
        let weights = self.weights.as_ref().map_or(seeds, Vec::len);
        require(weights == seeds, || {
            format!("--weights gives {weights} for {seeds} seeds")
        })
    }

    fn layer_view(&self, shape: &Shape) -> Result<LayerView> {
        let Some(chosen) = &self.layers else {
            return Ok(LayerView::Sum);
        };
        if shape.nodes == 0 {
            return Ok(LayerView::Sum);
        }
        require(!shape.layers.is_empty(), || {
            "--layers needs a store built with layers, and this one has none".into()
        })?;
        let mut weights = vec![None; shape.layers.len()];
        for (name, weight) in chosen {
            let layer = shape
                .layers
                .iter()
                .position(|known| known == name)
                .ok_or_else(|| {
                    let known = shape.layers.join(", ");
                    Error::option(format!(
                        "no layer is named {name:?}; the layers are {known}"
                    ))
                })?;
            let is_new = weights[layer].replace(*weight).is_none();
            require(is_new, || format!("--layers names {name:?} twice"))?;
        }
        require(weights.iter().flatten().any(|&weight| weight > 0.0), || {
            "--layers must give some layer a weight above 0".into()
        })?;
        Ok(LayerView::Mixture(
            weights.into_iter().map(Option::unwrap_or_default).collect(),
        ))
    }
}

/// Refuses the value that was `found` for a flag, unless it `holds` that the value is in `range`.
fn check_range(holds: bool, flag: &str, range: &str, found: f64) -> Result<()> {
    require(holds, || format!("{flag} must be {range}, not {found}"))
}

fn check_share(flag: &str, value: f64) -> Result<()> {
    check_range((0.0..=1.0).contains(&value), flag, "from 0 to 1", value)
}

fn check_not_negative(flag: &str, value: f64) -> Result<()> {
    check_range(
        value >= 0.0 && value.is_finite(),
        flag,
        "finite, and 0 or more",
        value,
    )
}

/// Checks an option, if it is set.
fn check_positive(flag: &str, value: Option<f64>) -> Result<()> {
    let Some(value) = value else { return Ok(()) };
    check_range(
        value > 0.0 && value.is_finite(),
        flag,
        "finite and above 0",
        value,
    )
}

/// Refuses a published method that does not compute this measure on this kind of store.
fn check_method(query: &Query, shape: &Shape) -> Result<()> {
    let method = query.method;
    let measure = query.measure_for(shape);
    if matches!(method, Method::Auto | Method::Global) {
        return Ok(());
    }
    require(!measure.is_uncertain(), || {
        format!(
            "--method {method} does not compute {measure}; use auto, or a --measure that ignores probabilities"
        )
    })?;
    require(!shape.directed || method == Method::Walks, || {
        format!(
            "--method {method} needs an undirected store, since its bounds rest on every edge \
             running both ways; use auto or global"
        )
    })?;
    require(
        method == Method::Flos || matches!(measure, Measure::Ei | Measure::Ppr),
        || {
            let others = if shape.directed {
                "auto or global"
            } else {
                "auto, flos or global"
            };
            format!(
                "--method {method} follows a walk that restarts, so it computes ei and ppr, not \
             {measure}; use {others}"
            )
        },
    )?;
    require(!(shape.directed && query.reverse), || {
        "on a directed store --method walks has no --reverse, since each node would need walks of \
         its own; use auto or global"
            .into()
    })
}
