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

pub struct Guard {
    token: Option<String>,
}

impl Guard {
    pub fn new(address: IpAddr, token: Option<String>) -> Result<Self> {
        require(token.is_some() || address.to_canonical().is_loopback(), || {
            format!(
                "{address} is not loopback, so it needs a token: set RWDISK_TOKEN or --token-file"
            )
        })?;
        Ok(Self { token })
    }

    /// A public route tells nothing of the graph, so it needs no token and other sites may link to it.
    pub fn check(&self, head: &Parts, is_public: bool) -> Result<(), Refusal> {
        let text = |name: &str| head.headers.get(name).map(|it| it.to_str().unwrap_or_default());
        let forbidden = |message: &str| Err(Refusal::new(StatusCode::FORBIDDEN, message));
        let host = text("host").unwrap_or_default();
        if self.token.is_none() && !is_loopback(host) {
            return forbidden("without a token, Host must be localhost or a loopback address");
        }
        let is_own = |origin: &str| {
            let name = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            name.is_some_and(|name| name.eq_ignore_ascii_case(host))
        };
        let is_foreign = matches!(text("sec-fetch-site"), Some("cross-site" | "same-site"));
        if !text("origin").is_none_or(is_own) || is_foreign && !is_public {
            return forbidden("requests from the pages of other sites are refused");
        }
        if let Some(token) = self.token.as_ref().filter(|_| !is_public) {
            let given = text(header::AUTHORIZATION.as_str()).and_then(|it| it.split_once(' '));
            let given = given.filter(|it| it.0.eq_ignore_ascii_case("bearer"));
            if !given.is_some_and(|it| is_same(it.1.trim(), token)) {
                let message = "send this server's token as `Authorization: Bearer TOKEN`";
                return Err(Refusal::new(StatusCode::UNAUTHORIZED, message));
            }
        }
        let kind = text("content-type").and_then(|it| it.split(';').next()).unwrap_or_default();
        let kinds = [JSON, JSON_LINES, "application/jsonl"];
        let is_json = kinds.iter().any(|json| kind.trim().eq_ignore_ascii_case(json));
        if head.method == Method::POST && !is_json {
            let message = "send `Content-Type: application/json`";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        Ok(())
    }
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

/// Its time does not tell how many bytes are right.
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
            assert_eq!(Guard::new(address.parse().unwrap(), None).is_ok(), is_open, "{address}");
            assert!(Guard::new(address.parse().unwrap(), Some("secret".into())).is_ok());
        }
    }

    #[test]
    fn a_host_is_loopback_only_by_its_whole_name() {
        for host in ["localhost", "LOCALHOST:1", "127.0.0.1:8420", "127.9.9.9", "[::1]:80"] {
            assert!(is_loopback(host), "{host}");
        }
        for host in ["", "a.example", "localhost.a.example", "127.0.0.1.example:80", "a@localhost"]
        {
            assert!(!is_loopback(host), "{host}");
        }
    }
}
