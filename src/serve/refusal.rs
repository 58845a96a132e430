//! Why a request has no answer.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::error::Error;
use crate::interface::{Interface, options_in};
use crate::text;

pub const JSON: &str = "application/json";
pub const JSON_LINES: &str = "application/x-ndjson";

/// Whether a route takes a key.
pub type TakesKey = fn(&str) -> bool;

/// The body of a failure.
#[derive(Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Refusal {
    #[serde(skip)]
    pub status: StatusCode,
    /// What is wrong.
    pub error: String,
    /// For an unknown node, names that are spelled nearly the same.
    #[serde(skip_serializing_if = "Option::is_none")]
    suggestions: Option<Vec<String>>,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            error: message.into(),
            suggestions: None,
        }
    }

    pub fn bad(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn busy(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    /// The library's error, with only such advice as a client of this route can follow.
    pub fn of(error: Error, takes: TakesKey) -> Self {
        let message = without_foreign_advice(&error.message(Interface::Command), takes);
        let message = Interface::Http.respell(&message);
        let (status, suggestions) = match error {
            Error::InvalidOption(_) | Error::Input { .. } => (StatusCode::BAD_REQUEST, None),
            Error::UnknownNode { suggestions, .. } => (StatusCode::NOT_FOUND, Some(suggestions)),
            Error::Limit(_) => (StatusCode::UNPROCESSABLE_ENTITY, None),
            Error::Busy | Error::Interrupted => (StatusCode::SERVICE_UNAVAILABLE, None),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, None),
        };
        Self {
            status,
            error: message,
            suggestions,
        }
    }
}

/// Drops the advice that names an option which the route does not take.
///
/// A message states a fault, and then after each `;` a clause of remedies joined by `, or`.
fn without_foreign_advice(message: &str, takes: TakesKey) -> String {
    let can_follow = |remedy: &&str| options_in(remedy).iter().all(|key| takes(key));
    if can_follow(&message) {
        return message.to_owned();
    }
    let mut clauses = message.split("; ");
    let mut kept = clauses.next().unwrap_or_default().to_owned();
    for clause in clauses {
        let remedies: Vec<_> = clause.split(", or ").filter(can_follow).collect();
        if !remedies.is_empty() {
            kept += "; ";
            kept += &remedies.join(", or ");
        }
    }
    kept
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let extra_header = match self.status {
            StatusCode::UNAUTHORIZED => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            StatusCode::SERVICE_UNAVAILABLE => Some([(header::RETRY_AFTER, "1")]),
            _ => None,
        };
        let body = text::json(&serde_json::json!(self).to_string()).into_owned() + "\n";
        (
            self.status,
            [(header::CONTENT_TYPE, JSON)],
            extra_header,
            body,
        )
            .into_response()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advice_names_only_the_routes_keys() {
        for (message, expected) in [
            (
                "too long; lower -k, or raise --memory",
                "too long; lower `k`",
            ),
            ("too long; raise --memory", "too long"),
            (
                "arcs; pass --directed; see above",
                r#"arcs; pass `"directed": true`; see above"#,
            ),
        ] {
            let takes = |key: &str| ["k", "directed"].contains(&key);
            assert_eq!(
                Refusal::of(Error::Limit(message.into()), takes).error,
                expected
            );
        }
    }
}
