//! Who may ask: this machine's own programs, or whoever has the token, and never another site's page.
//!
//! A page elsewhere can make a browser send requests here. Those carry its `Origin`, and a `POST` that
//! needs no preflight cannot be `application/json`. If the page points its own name at this address,
//! the origin matches, but `Host` is that name, and the page has no token.

use std::net::IpAddr;

use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{Method, StatusCode, header};

use super::refusal::{JSON, JSON_LINES, Refusal};
use crate::error::{Result, require};

/// What a route gives away.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exposure {
    /// It tells nothing of the graph, so it needs no token and other sites may link to it.
    Public,
    Private,
}

pub struct Guard {
    token: Option<String>,
}

impl Guard {
    pub fn new(address: IpAddr, token: Option<String>) -> Result<Self> {
        require(
            token.is_some() || address.to_canonical().is_loopback(),
            || {
                format!(
                    "{address} is not loopback, so it needs a token: set RWDISK_TOKEN or --token-file"
                )
            },
        )?;
        Ok(Self { token })
    }

    /// Refuses a request that may not be answered.
    pub fn check(&self, head: &Parts, exposure: Exposure) -> Result<(), Refusal> {
        let host = header_text(head, "host").unwrap_or_default();
        if self.token.is_none() && !is_loopback(host) {
            let message = "without a token, Host must be localhost or a loopback address";
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        let is_private = exposure == Exposure::Private;
        if has_foreign_origin(head, host) || (is_private && is_from_other_site(head)) {
            let message = "requests from the pages of other sites are refused";
            return Err(Refusal::new(StatusCode::FORBIDDEN, message));
        }
        if is_private
            && let Some(token) = &self.token
            && !bearer_token(head).is_some_and(|given| is_same(given, token))
        {
            let message = "send this server's token as `Authorization: Bearer TOKEN`";
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, message));
        }
        if head.method == Method::POST && !is_json(head) {
            let message = "send `Content-Type: application/json`";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        Ok(())
    }
}

/// A header's value. One that is not text counts as empty, and not as absent.
fn header_text<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.headers
        .get(name)
        .map(|value| value.to_str().unwrap_or_default())
}

fn has_foreign_origin(head: &Parts, host: &str) -> bool {
    let Some(origin) = header_text(head, "origin") else {
        return false;
    };
    let name = origin
        .strip_prefix("http://")
        .or(origin.strip_prefix("https://"));
    !name.is_some_and(|name| name.eq_ignore_ascii_case(host))
}

fn is_from_other_site(head: &Parts) -> bool {
    matches!(
        header_text(head, "sec-fetch-site"),
        Some("cross-site" | "same-site")
    )
}

fn bearer_token(head: &Parts) -> Option<&str> {
    let (scheme, token) = header_text(head, header::AUTHORIZATION.as_str())?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

fn is_json(head: &Parts) -> bool {
    let content_type = header_text(head, "content-type").unwrap_or_default();
    let media_type = content_type.split(';').next().unwrap_or_default().trim();
    [JSON, JSON_LINES, "application/jsonl"]
        .iter()
        .any(|json| media_type.eq_ignore_ascii_case(json))
}

/// Any port will do, since a tunnel may change it.
fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        let is_local = |address: IpAddr| address.to_canonical().is_loopback();
        !host.contains('@')
            && (name.eq_ignore_ascii_case("localhost") || name.parse().is_ok_and(is_local))
    })
}

/// Compares in a time that does not tell how many bytes are right.
fn is_same(given: &str, token: &str) -> bool {
    let pairs = given.bytes().zip(token.bytes());
    let difference = pairs.fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
    (difference == 0) & (given.len() == token.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_goes_without_a_token() {
        for (address, is_open) in [
            ("127.0.0.1", true),
            ("::1", true),
            ("0.0.0.0", false),
            ("::", false),
            ("192.0.2.1", false),
        ] {
            assert_eq!(
                Guard::new(address.parse().unwrap(), None).is_ok(),
                is_open,
                "{address}"
            );
            assert!(Guard::new(address.parse().unwrap(), Some("secret".into())).is_ok());
        }
    }

    #[test]
    fn a_host_is_loopback_only_by_its_whole_name() {
        for host in [
            "localhost",
            "LOCALHOST:1",
            "127.0.0.1:8420",
            "127.9.9.9",
            "[::1]:80",
        ] {
            assert!(is_loopback(host), "{host}");
        }
        for host in [
            "",
            "a.example",
            "localhost.a.example",
            "127.0.0.1.example:80",
            "a@localhost",
        ] {
            assert!(!is_loopback(host), "{host}");
        }
    }
}
