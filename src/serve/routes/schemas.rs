//! The schemas that are made from the table of a query's options, and of types that parse by hand.

use serde_json::{Map, Value, json};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use crate::query::table::{Kind, Use};
use crate::query::{Chance, NodeName, Query, Round, Scored};
use crate::store::Audit;

/// Gives a type the schema that a JSON value spells.
macro_rules! described {
    ($kind:ty = $schema:expr) => {
        impl PartialSchema for $kind {
            fn schema() -> RefOr<Schema> {
                serde_json::from_value($schema).expect("the schema is well formed")
            }
        }

        impl ToSchema for $kind {}
    };
}

pub struct QueryBody;
pub struct ScoresBody;
pub struct Answer;
pub struct EdgeRow;

described!(NodeName = json!({"type": ["string", "integer"]}));
described!(
    QueryBody = object(
        Use::Ranking,
        json!({
            "draw": {"type": "boolean", "description": "Adds an SVG picture to the answer, as `drawing`."},
        })
    )
);
described!(
    ScoresBody = object(
        Use::Any,
        json!({
            "of": about(of_kind(Kind::Nodes), "Scores only these nodes, in this order."),
            "error": {"type": "number", "description": "The greatest width of an interval. The default is 1e-6."},
        })
    )
);
described!(
    EdgeRow = json!({
        "type": "array", "minItems": 2, "maxItems": 3, "items": {"type": ["string", "number"]},
        "description": "A source, a target and perhaps a weight.",
    })
);
described!(
    Answer = {
        let label = json!({"type": "string", "description": "How many nodes were given."});
        let names = json!({"type": "array", "items": {"type": "string"}});
        let flag = json!({"type": "boolean"});
        object(
            Use::Ranking,
            json!({
                "within": label, "only": label, "exclude": label,
                "unknown": about(names.clone(), "The seeds that `skip_unknown` has left out."),
                "certified": about(flag.clone(), "Whether the bounds prove these results."),
                "sampled": about(flag.clone(), "Whether the bounds are 95% intervals."),
                "results": list_of::<Scored>(),
                "rest_bound": {"type": ["number", "null"], "description": "No node left out is closer."},
                "proved": about(names.clone(), "In an answer that is not certified, the results that are."),
                "tolerance_reached": {"type": "number"},
                "ties": about(names, "Nodes left out that have the same score as the last results."),
                "distribution": list_of::<Chance>(),
                "cut_short": flag, "too_small": flag,
                "trace": list_of::<Round>(),
                "audit": reference::<Audit>(),
                "drawing": {"type": "string"},
            }),
        )
    }
);

/// An object with seeds, the options of this use, and some other keys, which replace theirs.
fn object(usage: Use, others: Value) -> Value {
    let mut keys = Map::new();
    keys.insert(
        "seeds".into(),
        about(of_kind(Kind::Nodes), "The nodes where walks start."),
    );
    for option in Query::OPTIONS.iter().filter(|option| option.suits(usage)) {
        keys.insert(
            option.name.into(),
            about(of_kind(option.kind), option.help.trim()),
        );
    }
    keys.extend(others.as_object().cloned().unwrap_or_default());
    json!({"type": "object", "properties": keys})
}

fn of_kind(kind: Kind) -> Value {
    let list = |item: Value| json!({"type": "array", "items": item});
    match kind {
        Kind::Switch => json!({"type": "boolean"}),
        Kind::Count => json!({"type": "integer", "minimum": 0}),
        Kind::Number => json!({"type": "number"}),
        Kind::Numbers => list(of_kind(Kind::Number)),
        Kind::Choice(names) => json!({"type": "string", "enum": names}),
        Kind::Node => json!(NodeName::schema()),
        Kind::Prefixes => list(json!({"type": "string"})),
        Kind::Layers => json!({"type": "object", "additionalProperties": {"type": "number"}}),
        Kind::Nodes => list(of_kind(Kind::Node)),
    }
}

fn about(mut schema: Value, description: &str) -> Value {
    schema["description"] = description.into();
    schema
}

fn reference<T: ToSchema>() -> Value {
    json!({"$ref": format!("#/components/schemas/{}", T::name())})
}

fn list_of<T: ToSchema>() -> Value {
    json!({"type": "array", "items": reference::<T>()})
}
