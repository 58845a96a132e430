//! Why a request has no answer.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::error::Error;
use crate::interface::{Interface, options_in};
use crate::text;

pub const JSON: &str = "application/json";
pub const JSON_LINES: &str = "application/x-ndjson";

/// Whether a route takes a key.
pub type Takes = fn(&str) -> bool;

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
        Self { status, error: message.into(), suggestions: None }
    }

    pub fn bad(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn busy(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    /// The library's error, with only such advice as a client of this route can follow.
    pub fn of(error: Error, takes: Takes) -> Self {
        let message =
            Interface::Http.respell(&followable(&error.message(Interface::Command), takes));
        let (status, suggestions) = match error {
            Error::InvalidOption(_) | Error::Input { .. } => (StatusCode::BAD_REQUEST, None),
            Error::UnknownNode { suggestions, .. } => (StatusCode::NOT_FOUND, Some(suggestions)),
            Error::Limit(_) => (StatusCode::UNPROCESSABLE_ENTITY, None),
            Error::Busy | Error::Interrupted => (StatusCode::SERVICE_UNAVAILABLE, None),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, None),
        };
        Self { status, error: message, suggestions }
    }
}

/// A message states a fault, and then after each `;` some ways out. This keeps those ways that
/// name no option but the route's.
fn followable(message: &str, takes: Takes) -> String {
    let is_open = |way: &&str| options_in(way).iter().all(|key| takes(key));
    if is_open(&message) {
        return message.to_owned();
    }
    let mut clauses = message.split("; ");
    let fault = clauses.next().unwrap_or_default().to_owned();
    let advice = clauses.map(|clause| clause.split(", or ").filter(is_open).collect::<Vec<_>>());
    let advice = advice.filter(|ways| !ways.is_empty()).map(|ways| ways.join(", or "));
    [fault].into_iter().chain(advice).collect::<Vec<_>>().join("; ")
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let more = match self.status {
            StatusCode::UNAUTHORIZED => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            StatusCode::SERVICE_UNAVAILABLE => Some([(header::RETRY_AFTER, "1")]),
            _ => None,
        };
        let body = text::json(&serde_json::json!(self).to_string()).into_owned() + "\n";
        (self.status, [(header::CONTENT_TYPE, JSON)], more, body).into_response()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advice_names_only_the_routes_keys() {
        for (message, expected) in [
            ("too long; lower -k, or raise --memory", "too long; lower `k`"),
            ("too long; raise --memory", "too long"),
            ("arcs; pass --directed; see above", r#"arcs; pass `"directed": true`; see above"#),
        ] {
            let takes = |key: &str| ["k", "directed"].contains(&key);
            assert_eq!(Refusal::of(Error::Limit(message.into()), takes).error, expected);
        }
    }
}
