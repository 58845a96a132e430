//! Makes the [`ColumnPlan`] for a table.
//!
//! Each role goes to the column that the first of these names: the user's choice, the layout of the
//! table that came before, the headings, the values of the first rows, and position.

use super::ambiguity::{self, Ratings};
use super::ends::{self, EndChoice};
use super::head::{ColumnKind, TableSample, shown};
use super::headings::{Arrow, gephi_type, id_space, is_nameless, marked_ends, weight_column, word};
use super::kinds::{EndKinds, kinds, prefixes};
use super::plan::{ColumnPlan, DirectionColumn, FieldPlace, RATINGS, direction_of};
use crate::input::collect::naming::NamingRules;
use crate::input::collect::rows::InputFault;
use crate::input::collect::sides::SideClaim;
use crate::input::conventions::TableLayout;
use crate::input::options::{Column, Columns, InputOptions, LAYER, ROLES, SOURCE, TARGET, WEIGHT};
use crate::input::text::lines::listed;

/// Headings of columns that are worth offering as the weight.
const STRENGTHS: [&str; 9] = [
    "rating",
    "ratings",
    "stars",
    "score",
    "count",
    "value",
    "strength",
    "amount",
    "frequency",
];

/// The place of each role that has one so far, in the order of [`ROLES`].
type RolePlaces = [Option<FieldPlace>; 5];

impl TableSample<'_> {
    /// Chooses a column for each role. `earlier` is the layout of the table before, or of the input
    /// of the store that is being changed.
    pub fn plan(
        &self,
        options: &InputOptions,
        earlier: Option<&TableLayout>,
    ) -> Result<ColumnPlan, InputFault> {
        let mut places = self.chosen_places(options)?;
        let earlier = earlier.filter(|_| !options.columns.has_ends() && !self.is_declared);
        let followed = match earlier {
            Some(earlier) if self.follow(earlier, &mut places, options)? => Some(earlier),
            _ => None,
        };
        let choice = self.place_ends(&mut places)?;
        let ends = choice.ends.unwrap_or([0, 1]);
        let arrows = choice.arrow.or(followed.and_then(|earlier| earlier.arrows));
        self.place_weight(&mut places, &choice, arrows, followed, options)?;
        let layout = TableLayout {
            headings: self.names().to_vec(),
            numeric: self
                .kinds
                .iter()
                .map(|&kind| kind == ColumnKind::Numbers)
                .collect(),
            delimiter: self.delimiter,
            decimal: options.decimal,
            columns: Columns::of(places.clone().map(|place| place.map(Column::from))),
            arrows,
            is_chosen: options.columns.has_ends() || followed.is_some_and(|it| it.is_chosen),
        };
        let [_, _, weight, probability, layer] = places;
        let is_score = |place: &FieldPlace| self.name_of(place) == "combined_score";
        let direction = self.direction(arrows);
        let claim = self.claim(ends, direction.is_some(), options);
        let is_specified = options.bipartite.is_some() || self.is_declared || followed.is_some();
        let is_undecided =
            !is_specified && claim == SideClaim::OneKind && ends::by_known_headings(self).is_none();
        let ratings = if is_undecided {
            ambiguity::ratings(self, ends)
        } else {
            Ratings::No
        };
        if ratings == Ratings::Likely {
            return Err(format!("{RATINGS}{}", shown(self.rows)));
        }
        let mut plan = ColumnPlan {
            ends,
            naming: NamingRules::new(options, Default::default()),
            claim,
            may_be_ratings: ratings == Ratings::Maybe,
            certainty: if probability.as_ref().is_some_and(is_score) {
                1000.0
            } else {
                1.0
            },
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

    /// Gives the weight its place, if it has none and the table has one. In rows of
    /// `layer u v weight`, it places the layer too.
    fn place_weight(
        &self,
        places: &mut RolePlaces,
        choice: &EndChoice,
        arrows: Option<usize>,
        followed: Option<&TableLayout>,
        options: &InputOptions,
    ) -> Result<(), InputFault> {
        let ends = choice.ends.unwrap_or([0, 1]);
        let needs_weight = !options.unweighted && !self.is_unweighted && places[WEIGHT].is_none();
        let may_name_weight = self.names.is_some() || self.keys.is_some();
        if let Some(columns) = &choice.layer_and_weight {
            if needs_weight {
                places[WEIGHT] = Some(FieldPlace::Column(columns.weight));
            }
            if !options.layer_per_file {
                places[LAYER].get_or_insert(FieldPlace::Column(columns.layer));
            }
        } else if needs_weight && (followed.is_none() || may_name_weight) {
            let weight = self.weight(ends, arrows.is_some());
            places[WEIGHT] = weight.clone().filter(|_| !places.contains(&weight));
            if let (Some(FieldPlace::Column(column)), None) = (&places[WEIGHT], &self.names) {
                ambiguity::check_weights(self, ends, *column)?;
            }
        }
        Ok(())
    }

    /// The places that `--columns` gives.
    fn chosen_places(&self, options: &InputOptions) -> Result<RolePlaces, InputFault> {
        let mut places = [const { None }; 5];
        for (index, column) in options.columns.roles().into_iter().enumerate() {
            places[index] = column
                .map(|column| self.find(ROLES[index], column))
                .transpose()?;
        }
        if places[SOURCE].is_some() && places[SOURCE] == places[TARGET] {
            return Err("--columns gives the source and the target the same column".into());
        }
        Ok(places)
    }

    /// Where the `column` is that the user has chosen for a `role`.
    fn find(&self, role: &str, column: &Column) -> Result<FieldPlace, InputFault> {
        let names = self.names();
        let count = self.kinds.len();
        let name = match column {
            Column::Number(number) if *number <= count => {
                return Ok(FieldPlace::Column(number - 1));
            }
            Column::Number(number) => {
                return Err(format!(
                    "--columns has {role}={number}, but there are {count} columns"
                ));
            }
            Column::Name(name) => name,
        };
        let matching = |test: &dyn Fn(&String) -> bool| -> Vec<usize> {
            (0..names.len())
                .filter(|&index| test(&names[index]))
                .collect()
        };
        let mut found = matching(&|other| other == name);
        if found.is_empty() && !word(name).is_empty() {
            found = matching(&|other| word(other) == word(name));
        }
        match (&found[..], &self.keys) {
            (&[index], _) => Ok(FieldPlace::Column(index)),
            ([], Some(_)) if !ROLES[..2].contains(&role) => Ok(FieldPlace::Key(name.clone())),
            ([], _) if names.is_empty() => Err(format!(
                "there is no header in which to find {name:?}; number the {role} column"
            )),
            ([], _) => Err(format!(
                "no column is named {name:?}; the header has {}",
                listed(names, 12)
            )),
            _ => Err(format!(
                "several columns are named {name:?}; number the {role} column"
            )),
        }
    }

    /// Gives the roles that have no place yet to the columns that had them `earlier`, if this table
    /// continues that one: it has its headings, or has none and is of the same shape. Returns
    /// whether it does.
    fn follow(
        &self,
        earlier: &TableLayout,
        places: &mut RolePlaces,
        options: &InputOptions,
    ) -> Result<bool, InputFault> {
        let is_alike = self.names() == earlier.headings
            && self.delimiter == earlier.delimiter
            && self.kinds.len() == earlier.numeric.len();
        let place = |column: &Column| match column {
            Column::Name(key) => self.keys.as_ref().map(|_| FieldPlace::Key(key.clone())),
            Column::Number(number) if is_alike => number
                .checked_sub(1)
                .filter(|&at| at < self.kinds.len())
                .map(FieldPlace::Column),
            Column::Number(number) => {
                let heading = earlier.headings.get(number.checked_sub(1)?)?;
                self.names()
                    .iter()
                    .position(|name| name == heading)
                    .map(FieldPlace::Column)
            }
        };
        let mut before = earlier.columns.roles().map(|column| place(column?));
        let [
            Some(FieldPlace::Column(source)),
            Some(FieldPlace::Column(target)),
            ..,
        ] = before
        else {
            return Ok(false);
        };
        if !is_alike && !earlier.is_chosen && ends::by_known_headings(self).is_some() {
            return Ok(false);
        }
        // Without a header, the values may point to other ends than before. The user must then say.
        if self.names.is_none()
            && let Ok(EndChoice {
                ends: Some(own), ..
            }) = self.place_ends(&mut places.clone())
            && own != [source, target]
        {
            let holds_other_values =
                |&end: &usize| (self.kinds[end] == ColumnKind::Numbers) != earlier.numeric[end];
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
        before[WEIGHT].take_if(|_| options.unweighted);
        before[LAYER].take_if(|_| options.layer_per_file);
        for (role, place) in before.into_iter().enumerate() {
            if places[role].is_none() && !places.contains(&place) {
                places[role] = place;
            }
        }
        Ok(true)
    }

    /// Gives the source and the target their places. The choice that it returns has its ends.
    fn place_ends(&self, places: &mut RolePlaces) -> Result<EndChoice, InputFault> {
        let is_free = |places: &[Option<FieldPlace>], index| {
            !places.contains(&Some(FieldPlace::Column(index)))
        };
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
            self.kinds[index] != ColumnKind::Blank
                && !is_index(index)
                && (weight != Some(index) || self.heading(index).len() == 1)
                && is_free(places, index)
        };
        let free: Vec<usize> = (0..self.kinds.len()).filter(holds_names).collect();
        let choice = if places[SOURCE].is_some() || places[TARGET].is_some() {
            EndChoice {
                ends: ends::by_known_headings(self),
                ..EndChoice::default()
            }
        } else {
            ends::choose(self, &free)?
        };
        let mut ends = [0; 2];
        for side in [SOURCE, TARGET] {
            let known = choice
                .ends
                .into_iter()
                .flat_map(|ends| [ends[side], ends[1 - side]]);
            let mut choices = known.chain(free.iter().copied());
            ends[side] = match places[side] {
                Some(FieldPlace::Column(index)) => index,
                _ => choices
                    .find(|&index| is_free(places, index))
                    .ok_or_else(|| {
                        let role = ROLES[side];
                        format!("no column is left for the {role}; pass --columns or --delimiter")
                    })?,
            };
            places[side] = Some(FieldPlace::Column(ends[side]));
        }
        Ok(EndChoice {
            ends: Some(ends),
            ..choice
        })
    }

    /// The column or key named `weight`, or without a header a column of numbers after the ends.
    fn weight(&self, ends: [usize; 2], has_arrow: bool) -> Option<FieldPlace> {
        let first = ends[0].min(ends[1]);
        let next = ends[0].max(ends[1]) + 1;
        let is_next = (next - first == 2 || has_arrow)
            && self.kinds[..first]
                .iter()
                .all(|&kind| kind == ColumnKind::Blank)
            && self.kinds.get(next) == Some(&ColumnKind::Numbers);
        let column = match self.names() {
            [] => is_next.then_some(next),
            names => weight_column(names),
        };
        let key = self
            .keys
            .iter()
            .flatten()
            .find(|key| key.eq_ignore_ascii_case("weight"));
        column
            .map(FieldPlace::Column)
            .or(key.cloned().map(FieldPlace::Key))
    }

    /// The column of `arrows` if there is one, or else Gephi's column of types.
    fn direction(&self, arrows: Option<usize>) -> Option<DirectionColumn> {
        let column = arrows.or_else(|| self.type_column())?;
        let mut directions = self
            .cells(column)
            .filter_map(|cell| direction_of(cell).ok()?);
        let has_arcs = directions.any(|arrow| arrow != Arrow::Both);
        Some(DirectionColumn { column, has_arcs })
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

    /// What the user and the headings say of the kinds of thing at the `ends`.
    fn claim(&self, ends: [usize; 2], has_arrows: bool, options: &InputOptions) -> SideClaim {
        let headings = ends.map(|end| self.heading(end));
        let spaces = headings.map(|name| marked_ends(self.names()).and_then(|_| id_space(name)));
        let space_prefixes =
            spaces.map(|space| space.map(|it| format!("{it}:")).unwrap_or_default());
        match (options.bipartite, kinds(headings)) {
            (Some(false), _) => SideClaim::OneKind,
            _ if spaces[0] != spaces[1] => SideClaim::Certain(space_prefixes),
            (Some(true), _) => SideClaim::Certain(prefixes(headings)),
            // The collector tells a source by its place, which the second arc of an edge reverses.
            _ if has_arrows || self.is_declared => SideClaim::OneKind,
            _ if spaces[0].is_some() => SideClaim::Likely(space_prefixes),
            (_, EndKinds::Two) => SideClaim::Likely(prefixes(headings)),
            (_, EndKinds::Unsure) => SideClaim::Possible(prefixes(headings)),
            (_, EndKinds::One) => SideClaim::OneKind,
        }
    }

    fn name_of(&self, place: &FieldPlace) -> String {
        match place {
            FieldPlace::Key(key) => key.clone(),
            FieldPlace::Column(index) => self.label(*index),
        }
    }

    /// The plan as `--columns` would give it.
    pub fn describe(&self, plan: &ColumnPlan) -> String {
        let roles = ROLES.iter().zip(plan.places());
        let pairs =
            roles.filter_map(|(role, place)| Some(format!("{role}={}", self.name_of(&place?))));
        pairs.collect::<Vec<_>>().join(",")
    }

    /// Tells the user of the columns that the plan leaves unread, and of any scaling.
    fn notes(
        &self,
        plan: &ColumnPlan,
        relation: Option<usize>,
        options: &InputOptions,
    ) -> Vec<String> {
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
            self.kinds[index] != ColumnKind::Blank
                && plan.columns().all(|used| used != index)
                && plan
                    .direction
                    .is_none_or(|direction| direction.column != index)
                && (relation != Some(index) || plan.layer.is_some())
        };
        let columns = (0..self.kinds.len() - usize::from(self.keys.is_some())).filter(is_unused);
        let keys = self.keys.iter().flatten().cloned().map(FieldPlace::Key);
        let keys: Vec<_> = keys
            .filter(|key| !plan.places().contains(&Some(key.clone())))
            .collect();
        let unused = columns
            .clone()
            .map(FieldPlace::Column)
            .chain(keys.iter().cloned());
        let unused: Vec<String> = unused.map(|place| self.name_of(&place)).collect();
        if !unused.is_empty() {
            let mut numeric = columns
                .filter(|&at| self.kinds[at] == ColumnKind::Numbers)
                .peekable();
            let is_offered = plan.weight.is_none() && !options.unweighted;
            let is_offered = is_offered && (numeric.peek().is_some() || !keys.is_empty());
            let offer = match numeric.find(|&at| STRENGTHS.contains(&&*word(self.heading(at)))) {
                _ if !is_offered => String::new(),
                Some(at) => {
                    format!(
                        "; --columns weight={} takes weights from one",
                        self.reference(at)
                    )
                }
                None => "; --columns weight=COLUMN takes weights from one".into(),
            };
            let columns = if unused.len() == 1 {
                "column"
            } else {
                "columns"
            };
            notes.push(format!("ignored {columns} {}{offer}", listed(&unused, 12)));
        }
        if plan.certainty != 1.0 {
            notes.push("probabilities are combined_score divided by 1000".into());
        }
        notes
    }
}
