//! Which column of a table holds what: the user's choice, then the headings, then the
//! values, then position.

use super::doubts;
use super::ends::{self, Choice};
use super::evidence::Values;
use super::head::{Kind, Table};
use super::headings::{
    Arrow, arrow_of, gephi_type, id_space, is_nameless, marked_ends, weight_column, word,
};
use super::kinds::{Kinds, kinds, prefixes};
use crate::input::collect::naming::Naming;
use crate::input::collect::rows::Fault;
use crate::input::collect::sides::Prefixes;
use crate::input::options::{Column, InputOptions, ROLES};
use crate::input::summary::Remark;
use crate::input::text::lines::listed;

/// Headings of columns that are worth offering as the weight.
const STRENGTHS: [&str; 9] =
    ["rating", "ratings", "stars", "score", "count", "value", "strength", "amount", "frequency"];

/// Where in a row a value is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Column(usize),
    Key(String),
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub ends: [usize; 2],
    pub naming: Naming,
    /// The prefixes of two kinds of thing, for the collector to apply if they are needed.
    pub sides: Option<Prefixes>,
    pub weight: Option<Place>,
    pub probability: Option<Place>,
    /// What a certain edge has in its probability column.
    pub certainty: f64,
    pub layer: Option<Place>,
    /// The column that gives each edge's direction, and whether any of the first rows is an arc.
    pub direction: Option<(usize, bool)>,
    /// What the user should know about the plan.
    pub remarks: Vec<Remark>,
}

impl Table<'_> {
    fn find(&self, role: &str, column: &Column) -> Result<Place, Fault> {
        let (names, count) = (self.names(), self.kinds.len());
        let name = match column {
            Column::Number(number) if *number <= count => return Ok(Place::Column(number - 1)),
            Column::Number(number) => {
                return Err(format!(
                    "--columns has {role}={number}, but there are {count} columns"
                ));
            }
            Column::Name(name) => name,
        };
        let matching = |is_it: &dyn Fn(&String) -> bool| -> Vec<usize> {
            (0..names.len()).filter(|&index| is_it(&names[index])).collect()
        };
        let mut found = matching(&|other| other == name);
        if found.is_empty() && !word(name).is_empty() {
            found = matching(&|other| word(other) == word(name));
        }
        match (&found[..], &self.keys) {
            (&[index], _) => Ok(Place::Column(index)),
            ([], Some(_)) if !ROLES[..2].contains(&role) => Ok(Place::Key(name.clone())),
            ([], _) if names.is_empty() => Err(format!(
                "there is no header in which to find {name:?}; number the {role} column"
            )),
            ([], _) => {
                Err(format!("no column is named {name:?}; the header has {}", listed(names, 12)))
            }
            _ => Err(format!("several columns are named {name:?}; number the {role} column")),
        }
    }

    pub fn plan(&self, options: &InputOptions) -> Result<Plan, Fault> {
        let mut places = [const { None }; 5];
        for (index, column) in options.columns.roles().into_iter().enumerate() {
            places[index] = column.map(|column| self.find(ROLES[index], column)).transpose()?;
        }
        if places[0].is_some() && places[0] == places[1] {
            return Err("--columns gives the source and the target the same column".into());
        }
        let choice = self.place_ends(&mut places, options)?;
        let ends = choice.ends.unwrap_or([0, 1]);
        let mut remarks = choice.remarks;
        if places[2].is_none() && !options.unweighted && !self.is_unweighted {
            let weight = self.weight(ends, choice.arrow.is_some());
            places[2] = weight.clone().filter(|_| !places.contains(&weight));
            if let (Some(Place::Column(column)), None) = (&places[2], &self.names) {
                remarks.extend(doubts::about_weights(self, ends, *column).map(Remark::Warning));
            }
        }
        let [_, _, weight, probability, layer] = places;
        let is_score = |place: &Place| self.name_of(place) == "combined_score";
        let certainty = if probability.as_ref().is_some_and(is_score) { 1000.0 } else { 1.0 };
        let direction = choice.arrow.or_else(|| self.type_column()).map(|column| {
            let mut arrows = self.cells(column).filter_map(direction_of);
            (column, arrows.any(|arrow| arrow != Arrow::Both))
        });
        let (naming, sides) = (Naming::new(options, Default::default()), None);
        let mut plan =
            Plan { ends, naming, sides, weight, probability, certainty, layer, direction, remarks };
        self.part_sides(&mut plan, options);
        let notes = self.notes(&plan, choice.relation, options);
        plan.remarks.extend(notes.into_iter().map(Remark::Note));
        Ok(plan)
    }

    /// Fills in the first two `places`. The choice that it returns has its ends.
    fn place_ends(
        &self,
        places: &mut [Option<Place>; 5],
        options: &InputOptions,
    ) -> Result<Choice, Fault> {
        let is_free =
            |places: &[Option<Place>], index| !places.contains(&Some(Place::Column(index)));
        let weight = weight_column(self.names());
        // pandas calls every column `Unnamed` if a sheet has no header; only a first is its index.
        let is_index = |index: usize| match self.heading(index) {
            "" => self.names.is_some(),
            name => {
                is_nameless(name)
                    && self.kinds.len() > 2
                    && (index == 0 || name.starts_with('_') || name.starts_with("Unnamed: 0"))
            }
        };
        // Under the header `v w`, the `w` is no weight.
        let holds_names = |&index: &usize| {
            self.kinds[index] != Kind::Blank
                && !is_index(index)
                && (weight != Some(index) || self.heading(index).len() == 1)
                && is_free(places, index)
        };
        let free: Vec<usize> = (0..self.kinds.len()).filter(holds_names).collect();
        let choice = match options.columns.has_ends() {
            true => Choice { ends: ends::by_known_headings(self), ..Choice::default() },
            false => ends::choose(self, &free)?,
        };
        let mut ends = [0; 2];
        for side in 0..2 {
            let known = choice.ends.into_iter().flat_map(|ends| [ends[side], ends[1 - side]]);
            let mut choices = known.chain(free.iter().copied());
            ends[side] = match places[side] {
                Some(Place::Column(index)) => index,
                _ => choices.find(|&index| is_free(places, index)).ok_or_else(|| {
                    let role = ROLES[side];
                    format!("no column is left for the {role}; pass --columns or --delimiter")
                })?,
            };
            places[side] = Some(Place::Column(ends[side]));
        }
        Ok(Choice { ends: Some(ends), ..choice })
    }

    /// The column or key named `weight`, or without a header a column of numbers after the ends.
    fn weight(&self, ends: [usize; 2], has_arrow: bool) -> Option<Place> {
        let (first, next) = (ends[0].min(ends[1]), ends[0].max(ends[1]) + 1);
        let is_next = (next - first == 2 || has_arrow)
            && self.kinds[..first].iter().all(|&kind| kind == Kind::Blank)
            && self.kinds.get(next) == Some(&Kind::Numbers);
        let column = match self.names() {
            [] => is_next.then_some(next),
            names => weight_column(names),
        };
        let key = self.keys.iter().flatten().find(|key| key.eq_ignore_ascii_case("weight"));
        column.map(Place::Column).or(key.cloned().map(Place::Key))
    }

    /// Gephi's column that says `Directed` or `Undirected`.
    fn type_column(&self) -> Option<usize> {
        let column = self.names().iter().position(|name| word(name) == "type")?;
        let filled = self.cells(column).filter(|cell| !cell.is_empty()).count();
        (2 * self.cells(column).filter_map(gephi_type).count() > filled).then_some(column)
    }

    /// Gives the ends prefixes, if they are or may be different kinds of thing.
    fn part_sides(&self, plan: &mut Plan, options: &InputOptions) {
        let headings = plan.ends.map(|end| self.heading(end));
        let spaces = headings.map(|name| marked_ends(self.names()).and_then(|_| id_space(name)));
        let kinds = kinds(headings);
        let collide = || {
            let [source, target] = plan.ends.map(|end| Values::of(self, end));
            source.are_counts() && source.overlap(&target) > 0.0
        };
        match options.bipartite {
            Some(false) => {}
            _ if spaces[0] != spaces[1] => {
                plan.set_prefixes(
                    spaces.map(|it| it.map(|it| format!("{it}:")).unwrap_or_default()),
                );
            }
            // The collector tells a source by its place, which the second arc of an edge reverses.
            Some(true) if plan.direction.is_some() => plan.set_prefixes(prefixes(headings)),
            Some(true) => plan.sides = Some(prefixes(headings)),
            None if plan.direction.is_some() || self.is_declared => {}
            None if kinds == Kinds::Two => plan.sides = Some(prefixes(headings)),
            None if kinds == Kinds::Unsure && collide()
                || self.names.is_none() && doubts::are_ratings(self, plan.ends) =>
            {
                plan.doubt_sides();
            }
            None => {}
        }
    }

    fn name_of(&self, place: &Place) -> String {
        match place {
            Place::Key(key) => key.clone(),
            Place::Column(index) => self.label(*index),
        }
    }

    /// The plan as `--columns` would give it.
    pub fn describe(&self, plan: &Plan) -> String {
        let roles = ROLES.iter().zip(plan.places());
        let pairs =
            roles.filter_map(|(role, place)| Some(format!("{role}={}", self.name_of(&place?))));
        pairs.collect::<Vec<_>>().join(",")
    }

    fn notes(&self, plan: &Plan, relation: Option<usize>, options: &InputOptions) -> Vec<String> {
        let mut notes = Vec::new();
        let relation = relation.filter(|&at| plan.columns().all(|used| used != at));
        if let Some(column) = relation.filter(|_| plan.layer.is_none()) {
            notes.push(format!(
                "column {} is the relation, and no node; --columns layer={} keeps it as the layer",
                self.label(column),
                self.reference(column)
            ));
        }
        let is_unused = |&index: &usize| {
            self.kinds[index] != Kind::Blank
                && plan.columns().all(|used| used != index)
                && plan.direction.is_none_or(|(column, _)| column != index)
                && (relation != Some(index) || plan.layer.is_some())
        };
        let columns = (0..self.kinds.len() - usize::from(self.keys.is_some())).filter(is_unused);
        let keys = self.keys.iter().flatten().cloned().map(Place::Key);
        let keys: Vec<_> = keys.filter(|key| !plan.places().contains(&Some(key.clone()))).collect();
        let unused = columns.clone().map(Place::Column).chain(keys.iter().cloned());
        let unused: Vec<String> = unused.map(|place| self.name_of(&place)).collect();
        if !unused.is_empty() {
            let mut numeric = columns.filter(|&at| self.kinds[at] == Kind::Numbers).peekable();
            let is_offered = plan.weight.is_none() && !options.unweighted;
            let is_offered = is_offered && (numeric.peek().is_some() || !keys.is_empty());
            let offer = match numeric.find(|&at| STRENGTHS.contains(&&*word(self.heading(at)))) {
                _ if !is_offered => String::new(),
                Some(at) => {
                    format!("; --columns weight={} takes weights from one", self.reference(at))
                }
                None => "; --columns weight=COLUMN takes weights from one".into(),
            };
            let columns = if unused.len() == 1 { "column" } else { "columns" };
            notes.push(format!("ignored {columns} {}{offer}", listed(&unused, 12)));
        }
        if plan.certainty != 1.0 {
            notes.push("probabilities are combined_score divided by 1000".into());
        }
        notes
    }
}

/// What a value in the column of directions says.
pub fn direction_of(field: &str) -> Option<Arrow> {
    gephi_type(field).or_else(|| arrow_of(field))
}

/// An edge's ends in the order of its `arrow`, and whether it is an arc each way. `directed` is
/// whether the graph is read as directed, or `None` if the user has made it undirected.
pub fn orient(arrow: Option<Arrow>, directed: Option<bool>) -> Result<([usize; 2], bool), Fault> {
    match (arrow, directed) {
        (Some(Arrow::Forward | Arrow::Backward), Some(false)) => {
            Err("this edge is directed, but the first are not; pass --directed".into())
        }
        (Some(Arrow::Backward), _) => Ok(([1, 0], false)),
        _ => Ok(([0, 1], arrow == Some(Arrow::Both) && directed == Some(true))),
    }
}

impl Plan {
    /// Numbers the ends apart, as the format says that they are.
    pub fn set_prefixes(&mut self, prefixes: Prefixes) {
        let [source, target] = &prefixes;
        let note = format!("the ends are of different id spaces, named {source}ID and {target}ID");
        self.remarks.push(Remark::Note(note));
        (self.naming.prefixes, self.sides) = (prefixes, None);
    }

    /// Warns that one id may stand for two things.
    pub fn doubt_sides(&mut self) {
        self.remarks.push(Remark::Warning(
            "an id was taken as the same node in either column; if the columns hold two kinds of \
             thing, such as users and items, pass --bipartite"
                .into(),
        ));
    }

    /// By role, in the order of [`ROLES`].
    pub fn places(&self) -> [Option<Place>; 5] {
        let [source, target] = self.ends.map(|end| Some(Place::Column(end)));
        [source, target, self.weight.clone(), self.probability.clone(), self.layer.clone()]
    }

    /// The columns that it reads, once for each role.
    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        self.places().into_iter().filter_map(|place| match place? {
            Place::Column(index) => Some(index),
            Place::Key(_) => None,
        })
    }
}
