//! A flag for each of a [`Query`]'s options.

use std::marker::PhantomData;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, StringValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches, value_parser};

use super::seeds::read_names;
use crate::api::Store;
use crate::cli::shared::SideFlags;
use crate::error::{Error, Result};
use crate::query::Query;
use crate::query::table::{Entry, Group, Kind, Use, Value};

type QueryOption = &'static Entry<Query>;

/// Which of the options a command takes.
pub trait OptionSelection {
    fn takes(option: QueryOption) -> bool;
}

pub struct ForRanking;
pub struct ForScores;
pub struct ForSubgraph;

impl OptionSelection for ForRanking {
    fn takes(_: QueryOption) -> bool {
        true
    }
}

impl OptionSelection for ForScores {
    fn takes(option: QueryOption) -> bool {
        option.suits(Use::Any)
    }
}

impl OptionSelection for ForSubgraph {
    fn takes(option: QueryOption) -> bool {
        option.group == Group::Subgraph
    }
}

/// The flags that were given.
pub struct QueryFlags<S> {
    values: Vec<(QueryOption, Value)>,
    /// The sets of nodes, each of which is in a file.
    sets: Vec<(QueryOption, PathBuf)>,
    selection: PhantomData<S>,
}

impl<S> QueryFlags<S> {
    /// The query, but for its seeds and the sets, which need a store.
    pub fn template(&self) -> Result<Query> {
        let mut query = Query::default();
        for (option, value) in &self.values {
            option.set(&mut query, value.clone())?;
        }
        query.check_ranges().map(|()| query)
    }

    /// The files that hold its sets.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.sets.iter().map(|(_, path)| path)
    }

    /// Checks the query against the store, and reads its sets.
    pub fn complete(&self, query: &mut Query, store: &mut Store, side: &SideFlags) -> Result<()> {
        query.check(&store.metadata().shape)?;
        for (option, path) in &self.sets {
            let names = read_names(store, path, side)?;
            let set = store.labelled_set(Some(&path.to_string_lossy()), names)?;
            option.set(query, Value::Nodes(set))?;
        }
        Ok(())
    }
}

fn options<S: OptionSelection>() -> impl Iterator<Item = QueryOption> {
    Query::OPTIONS.iter().filter(|option| S::takes(option))
}

fn flag(option: QueryOption) -> Arg {
    let flag = match option.name {
        "k" => Arg::new("k").short('k'),
        name => Arg::new(name).long(name.replace('_', "-")),
    };
    let help = option.help.trim().replace('`', "");
    let flag = flag.help(&help).help_heading(format!("{:?}", option.group));
    match option.kind {
        Kind::Switch => flag.action(ArgAction::SetTrue),
        Kind::Count => flag
            .value_name("N")
            .value_parser(value_parser!(u64).map(Value::Count)),
        Kind::Number => flag
            .value_name("X")
            .value_parser(|text: &str| text.parse().map(Value::Number)),
        Kind::Numbers => {
            let flag = flag
                .value_name("X,...")
                .value_delimiter(',')
                .action(ArgAction::Append);
            flag.value_parser(value_parser!(f64))
        }
        Kind::Choice(names) => flag
            .value_name("NAME")
            .value_parser(PossibleValuesParser::new(names).map(Value::Text)),
        Kind::Node => flag
            .value_name("NODE")
            .value_parser(StringValueParser::new().map(Value::Text)),
        Kind::Prefixes => flag
            .value_name("TEXT")
            .action(ArgAction::Append)
            .help(help + " It may be repeated."),
        Kind::Layers => flag.value_name("NAME=WEIGHT,...").value_parser(layers),
        Kind::Nodes => {
            let flag = flag
                .value_name("FILE")
                .help(help + " The file has a name a line.");
            flag.value_parser(value_parser!(PathBuf))
        }
    }
}

/// The value of an option's flag, if it was given. Sets are read later, from their files.
fn given(option: QueryOption, matches: &ArgMatches) -> Option<Value> {
    let name = option.name;
    match option.kind {
        Kind::Switch => matches.get_flag(name).then_some(Value::Switch(true)),
        Kind::Numbers => Some(Value::Numbers(matches.get_many(name)?.copied().collect())),
        Kind::Prefixes => Some(Value::Prefixes(matches.get_many(name)?.cloned().collect())),
        Kind::Nodes => None,
        _ => matches.get_one(name).cloned(),
    }
}

impl<S: OptionSelection> clap::Args for QueryFlags<S> {
    fn augment_args(command: Command) -> Command {
        command.args(options::<S>().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: OptionSelection> FromArgMatches for QueryFlags<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values = options::<S>().filter_map(|option| Some((option, given(option, matches)?)));
        let sets = options::<S>().filter(|option| matches!(option.kind, Kind::Nodes));
        let sets = sets.filter_map(|option| Some((option, matches.get_one(option.name).cloned()?)));
        Ok(Self {
            values: values.collect(),
            sets: sets.collect(),
            selection: PhantomData,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// A name may hold `,` and `=`: a part ends only where a weight does.
fn layers(text: &str) -> Result<Value, String> {
    let mut mixture = Vec::new();
    let mut open = String::new();
    for part in text.split(',') {
        open += part;
        let weighted = open.rsplit_once('=').and_then(|(name, weight)| {
            let weight = weight.trim().parse().ok()?;
            Some((name, weight))
        });
        match weighted {
            Some((name, weight)) => {
                mixture.push((name.to_owned(), weight));
                open.clear();
            }
            None => open.push(','),
        }
    }
    if open.is_empty() {
        Ok(Value::Layers(mixture))
    } else {
        Err("expected a list such as x=0.7,y=0.3".into())
    }
}

/// Parses one of a few names, and lists them in the help.
pub fn named<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: FromStr<Err = Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.parse())
}
