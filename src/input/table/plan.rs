//! Which column of a table holds what: the user's choice, then the layout of the rows that came
//! before, then the headings, then the values, then position.

use super::doubts::{self, Ratings};
use super::ends::{self, Choice};
use super::head::{Kind, Table, shown};
use super::headings::{
    Arrow, arrow_of, gephi_type, id_space, is_nameless, marked_ends, weight_column, word,
};
use super::kinds::{Kinds, kinds, prefixes};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::collect::naming::Naming;
use crate::input::collect::rows::Fault;
use crate::input::collect::sides::Claim;
use crate::input::conventions::TableLayout;
use crate::input::options::{Column, Columns, InputOptions, ROLES};
use crate::input::text::lines::{listed, quoted};

/// The refusal of rows that look like ratings.
pub const RATINGS: &str = "the rows look like users, items and ratings; pass --bipartite if the ends \
                           are two kinds of thing, or --no-bipartite if an id is one node in both";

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
    /// It has its prefixes once the plan has [begun](Self::begin).
    pub naming: Naming,
    pub claim: Claim,
    /// Whether the ranges of all the ids must show that the ends are one kind of thing.
    pub may_be_ratings: bool,
    pub weight: Option<Place>,
    pub probability: Option<Place>,
    /// What a certain edge has in its probability column.
    pub certainty: f64,
    pub layer: Option<Place>,
    /// The column that gives each edge's direction, and whether any of the first rows is an arc.
    pub direction: Option<(usize, bool)>,
    /// What the user should know about the plan.
    pub notes: Vec<String>,
    /// For the rows that come later.
    pub layout: TableLayout,
    first_rows: String,
}

impl Table<'_> {
    fn find(&self, role: &str, column: &Column) -> Result<Place, Fault> {
        let names = self.names();
        let count = self.kinds.len();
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

    /// `earlier` is the layout of the part before, or of the input of the store that is being changed.
    pub fn plan(
        &self,
        options: &InputOptions,
        earlier: Option<&TableLayout>,
    ) -> Result<Plan, Fault> {
        let mut places = [const { None }; 5];
        for (index, column) in options.columns.roles().into_iter().enumerate() {
            places[index] = column.map(|column| self.find(ROLES[index], column)).transpose()?;
        }
        if places[0].is_some() && places[0] == places[1] {
            return Err("--columns gives the source and the target the same column".into());
        }
        let earlier = earlier.filter(|_| !options.columns.has_ends() && !self.is_declared);
        let followed = match earlier {
            Some(earlier) if self.follow(earlier, &mut places, options)? => Some(earlier),
            _ => None,
        };
        let choice = self.place_ends(&mut places)?;
        let ends = choice.ends.unwrap_or([0, 1]);
        let arrows = choice.arrow.or(followed.and_then(|earlier| earlier.arrows));
        let is_weight_open = !options.unweighted && !self.is_unweighted && places[2].is_none();
        if let Some([layer, weight]) = choice.layer_and_weight {
            places[2] = places[2].take().or(is_weight_open.then_some(Place::Column(weight)));
            places[4] =
                places[4].take().or((!options.layer_per_file).then_some(Place::Column(layer)));
        } else if is_weight_open
            && (followed.is_none() || self.names.is_some() || self.keys.is_some())
        {
            let weight = self.weight(ends, arrows.is_some());
            places[2] = weight.clone().filter(|_| !places.contains(&weight));
            if let (Some(Place::Column(column)), None) = (&places[2], &self.names) {
                doubts::check_weights(self, ends, *column)?;
            }
        }
        let layout = TableLayout {
            headings: self.names().to_vec(),
            numeric: self.kinds.iter().map(|&kind| kind == Kind::Numbers).collect(),
            delimiter: self.delimiter,
            decimal: options.decimal,
            columns: Columns::of(places.clone().map(|place| place.map(Column::from))),
            arrows,
            is_chosen: options.columns.has_ends() || followed.is_some_and(|it| it.is_chosen),
        };
        let [_, _, weight, probability, layer] = places;
        let is_score = |place: &Place| self.name_of(place) == "combined_score";
        let direction = arrows.or_else(|| self.type_column()).map(|column| {
            let mut arrows = self.cells(column).filter_map(|cell| direction_of(cell).ok()?);
            (column, arrows.any(|arrow| arrow != Arrow::Both))
        });
        let claim = self.claim(ends, direction.is_some(), options);
        let is_told = options.bipartite.is_some() || self.is_declared || followed.is_some();
        let is_open =
            !is_told && claim == Claim::OneKind && ends::by_known_headings(self).is_none();
        let ratings = if is_open { doubts::ratings(self, ends) } else { Ratings::No };
        if ratings == Ratings::Likely {
            return Err(format!("{RATINGS}{}", shown(self.rows)));
        }
        let mut plan = Plan {
            ends,
            naming: Naming::new(options, Default::default()),
            claim,
            may_be_ratings: ratings == Ratings::Maybe,
            certainty: if probability.as_ref().is_some_and(is_score) { 1000.0 } else { 1.0 },
            weight,
            probability,
            layer,
            direction,
            notes: Vec::new(),
            layout,
            first_rows: shown(self.rows),
        };
        plan.notes = self.notes(&plan, choice.relation, options);
        Ok(plan)
    }

    /// Gives the open `places` to the columns that had them `earlier`, if this table goes on from
    /// that one: it has its headings, or has none and is of the same shape. Returns whether it does.
    fn follow(
        &self,
        earlier: &TableLayout,
        places: &mut [Option<Place>; 5],
        options: &InputOptions,
    ) -> Result<bool, Fault> {
        let is_alike = self.names() == earlier.headings
            && self.delimiter == earlier.delimiter
            && self.kinds.len() == earlier.numeric.len();
        let place = |column: &Column| match column {
            Column::Name(key) => self.keys.as_ref().map(|_| Place::Key(key.clone())),
            Column::Number(number) if is_alike => {
                number.checked_sub(1).filter(|&at| at < self.kinds.len()).map(Place::Column)
            }
            Column::Number(number) => {
                let heading = earlier.headings.get(number.checked_sub(1)?)?;
                self.names().iter().position(|name| name == heading).map(Place::Column)
            }
        };
        let mut before = earlier.columns.roles().map(|column| place(column?));
        let [Some(Place::Column(source)), Some(Place::Column(target)), ..] = before else {
            return Ok(false);
        };
        if !is_alike && !earlier.is_chosen && ends::by_known_headings(self).is_some() {
            return Ok(false);
        }
        // Only values said where the ends were before, so values that say otherwise are a doubt.
        if self.names.is_none()
            && let Ok(Choice { ends: Some(own), .. }) = self.place_ends(&mut places.clone())
            && own != [source, target]
        {
            let holds_other_values =
                |&end: &usize| (self.kinds[end] == Kind::Numbers) != earlier.numeric[end];
            let was_by_position = [source, target] == [0, 1] && !earlier.is_chosen;
            if was_by_position || own == [0, 1] && holds_other_values(&target) {
                return Err(format!(
                    "its ends seem to be other columns than in the rows that came before; pass {} \
                     if they are, or {} if they are not{}",
                    self.advice(own),
                    self.advice([source, target]),
                    shown(self.rows)
                ));
            }
        }
        before[2].take_if(|_| options.unweighted);
        before[4].take_if(|_| options.layer_per_file);
        for (role, place) in before.into_iter().enumerate() {
            if places[role].is_none() && !places.contains(&place) {
                places[role] = place;
            }
        }
        Ok(true)
    }

    /// Fills in the first two `places`. The choice that it returns has its ends.
    fn place_ends(&self, places: &mut [Option<Place>; 5]) -> Result<Choice, Fault> {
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
        let choice = match places[0].is_some() || places[1].is_some() {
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
        let first = ends[0].min(ends[1]);
        let next = ends[0].max(ends[1]) + 1;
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
        let column = self
            .names()
            .iter()
            .position(|name| ["type", "tipo", "typ", "тип", "类型"].contains(&&*word(name)))?;
        let filled = self.cells(column).filter(|cell| !cell.is_empty()).count();
        (2 * self.cells(column).filter_map(gephi_type).count() > filled).then_some(column)
    }

    fn claim(&self, ends: [usize; 2], has_arrows: bool, options: &InputOptions) -> Claim {
        let headings = ends.map(|end| self.heading(end));
        let spaces = headings.map(|name| marked_ends(self.names()).and_then(|_| id_space(name)));
        let space_prefixes =
            spaces.map(|space| space.map(|it| format!("{it}:")).unwrap_or_default());
        match (options.bipartite, kinds(headings)) {
            (Some(false), _) => Claim::OneKind,
            _ if spaces[0] != spaces[1] => Claim::Certain(space_prefixes),
            (Some(true), _) => Claim::Certain(prefixes(headings)),
            // The collector tells a source by its place, which the second arc of an edge reverses.
            _ if has_arrows || self.is_declared => Claim::OneKind,
            _ if spaces[0].is_some() => Claim::Likely(space_prefixes),
            (_, Kinds::Two) => Claim::Likely(prefixes(headings)),
            (_, Kinds::Unsure) => Claim::Possible(prefixes(headings)),
            (_, Kinds::One) => Claim::OneKind,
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

impl From<Place> for Column {
    fn from(place: Place) -> Self {
        match place {
            Place::Column(index) => Self::Number(index + 1),
            Place::Key(key) => Self::Name(key),
        }
    }
}

/// What a value in the column of directions says, if it is not empty.
pub fn direction_of(field: &str) -> Result<Option<Arrow>, Fault> {
    match gephi_type(field).or_else(|| arrow_of(field)) {
        None if !field.is_empty() => {
            Err(format!("{} is no known direction; write Directed or Undirected", quoted(field)))
        }
        arrow => Ok(arrow),
    }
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
    /// Tells the collector that a file with this plan begins.
    pub fn begin(&mut self, collector: &mut Collector<'_>) -> Result<()> {
        self.naming = collector.naming(self.claim.clone())?;
        self.notes.drain(..).for_each(|note| collector.note(note));
        collector.doubts_kinds = self.may_be_ratings && collector.context.stored.is_none();
        if !self.first_rows.is_empty() {
            collector.first_rows.clone_from(&self.first_rows);
            collector.conventions.table = Some(self.layout.clone());
        }
        Ok(())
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
