//! Refuses, before any work, a query that is out of range or makes no sense of its store.

use super::{Measure, Method, Query};
use crate::error::{Error, Result, require};
use crate::store::{Lens, Shape};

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
        let rule = |holds: bool, flag: &str, range: &str, found: f64| {
            require(holds, || format!("{flag} must be {range}, not {found}"))
        };
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let Self { alpha, tolerance, slack, beta, lambda, min_reliability: least, .. } = *self;
        rule(self.k > 0, "-k", "at least 1", 0.0)?;
        rule(alpha > 0.0 && alpha < 1.0, "--alpha", "above 0 and below 1", alpha)?;
        rule(alpha >= 1e-16, "--alpha", "at least 1e-16, or rounding loses it", alpha)?;
        rule((0.0..1.0).contains(&tolerance), "--tolerance", "from 0 to below 1", tolerance)?;
        rule(slack == 0.0 || is_positive(slack), "--slack", "finite, and 0 or more", slack)?;
        rule((0.0..=1.0).contains(&beta), "--beta", "from 0 to 1", beta)?;
        rule((1e-40..=1e40).contains(&lambda), "--lambda", "from 1e-40 to 1e40", lambda)?;
        rule((0.0..=1.0).contains(&least), "--min-reliability", "from 0 to 1", least)?;
        if let Some(power) = self.degree_power {
            rule((0.0..=1.0).contains(&power), "--degree-power", "from 0 to 1", power)?;
        }
        if let Some(decay) = self.decay {
            rule(is_positive(decay), "--decay", "finite and above 0", decay)?;
        }
        for (flag, steps) in [("--horizon", self.horizon), ("--walk-length", self.walk_length)] {
            rule((1..=MOST_STEPS).contains(&steps), flag, "from 1 to 10000", steps.into())?;
        }
        for (flag, count) in [("--worlds", self.worlds), ("--walks", self.walks)] {
            rule(count > 0, flag, "at least 1", 0.0)?;
        }
        for &weight in self.weights.iter().flatten() {
            rule(
                weight == 0.0 || is_positive(weight),
                "each of --weights",
                "finite, and 0 or more",
                weight,
            )?;
        }
        let weights = self.weights.as_deref().unwrap_or_default();
        require(weights.is_empty() || weights.iter().any(|&weight| weight > 0.0), || {
            "--weights must give some seed a weight above 0".into()
        })?;
        for (flag, value) in [("--threshold", self.threshold), ("--precision", self.precision)] {
            value.map_or(Ok(()), |value| {
                rule(is_positive(value), flag, "finite and above 0", value)
            })?;
        }
        if let Some(seconds) = self.max_seconds {
            rule(seconds >= 0.0, "--max-seconds", "0 or more", seconds)?;
        }
        for &(_, weight) in self.layers.iter().flatten() {
            let holds = weight == 0.0 || LAYER_WEIGHTS.contains(&weight);
            rule(holds, "each weight of --layers", "0, or from 1e-15 to 1e15", weight)?;
        }
        Ok(())
    }

    /// Checks all but the seeds, and returns the lens that the query asks for.
    pub(crate) fn check(&self, shape: &Shape) -> Result<Lens> {
        use Measure::*;
        self.check_ranges()?;
        let measure = self.measure_for(shape);
        require(!(shape.directed && matches!(measure, Ei | Roundtrip | Absorption)), || {
            format!(
                "{measure} is defined on undirected graphs, and this store is directed; try ppr"
            )
        })?;
        require(shape.uncertain || !measure.is_uncertain(), || {
            format!("{measure} needs probabilities; build with --columns probability=COLUMN")
        })?;
        require(self.to.is_none() || measure.is_uncertain(), || {
            format!("--to needs a measure of uncertain graphs, such as median, not {measure}")
        })?;
        require(!(self.reverse && measure == Tht), || {
            "tht has no --reverse, since each node would need a search of its own; try dht".into()
        })?;
        require(self.given_weights().is_none() || self.reverse || !measure.is_hitting(), || {
            format!("{measure} takes no --weights, since a walk ends at whichever seed it reaches")
        })?;
        require(self.threshold.is_none() || self.ceiling(measure).is_none(), || {
            format!(
                "--threshold needs a measure in which more is closer, and {measure} is a distance"
            )
        })?;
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
        self.check_degree_power(shape)?;
        self.check_explain(shape)?;
        check_method(self, shape)?;
        self.lens(shape)
    }

    fn check_degree_power(&self, shape: &Shape) -> Result<()> {
        if self.degree_power.is_none() {
            return Ok(());
        }
        require(!shape.directed, || "--degree-power needs an undirected store".into())?;
        // On a store with probabilities, only a measure that is named may ignore them.
        let is_ppr = self.measure.map_or(!shape.uncertain, |measure| measure == Measure::Ppr);
        require(is_ppr && !self.reverse, || {
            "--degree-power needs --measure ppr, and no --reverse".into()
        })
    }

    /// Only a sum over the walks from the seeds can be shared out among them.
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
        require(!self.uniform, || "--explain needs named seeds, and no --uniform".into())
    }

    pub(crate) fn check_seeds(&self) -> Result<()> {
        let seeds = self.seeds.len();
        let is_seeded = seeds > 0 || self.listed.is_some() || !self.unknown.is_empty();
        require(is_seeded || self.uniform, || "a query needs a seed node".into())?;
        require(!(is_seeded && self.uniform), || {
            "--uniform makes every node a seed, so it takes no others".into()
        })?;
        let weights = self.weights.as_ref().map_or(seeds, Vec::len);
        require(weights == seeds, || format!("--weights gives {weights} for {seeds} seeds"))
    }

    fn lens(&self, shape: &Shape) -> Result<Lens> {
        let Some(chosen) = &self.layers else { return Ok(Lens::Sum) };
        if shape.nodes == 0 {
            return Ok(Lens::Sum);
        }
        require(!shape.layers.is_empty(), || {
            "--layers needs a store built with layers, and this one has none".into()
        })?;
        let mut weights = vec![None; shape.layers.len()];
        for (name, weight) in chosen {
            let layer = shape.layers.iter().position(|known| known == name).ok_or_else(|| {
                let known = shape.layers.join(", ");
                Error::option(format!("no layer is named {name:?}; the layers are {known}"))
            })?;
            let is_new = weights[layer].replace(*weight).is_none();
            require(is_new, || format!("--layers names {name:?} twice"))?;
        }
        require(weights.iter().flatten().any(|&weight| weight > 0.0), || {
            "--layers must give some layer a weight above 0".into()
        })?;
        Ok(Lens::Mixture(weights.into_iter().map(Option::unwrap_or_default).collect()))
    }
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
    require(method == Method::Flos || matches!(measure, Measure::Ei | Measure::Ppr), || {
        let others = if shape.directed { "auto or global" } else { "auto, flos or global" };
        format!(
            "--method {method} follows a walk that restarts, so it computes ei and ppr, not \
             {measure}; use {others}"
        )
    })?;
    require(!(shape.directed && query.reverse), || {
        "on a directed store --method walks has no --reverse, since each node would need walks of \
         its own; use auto or global"
            .into()
    })
}
