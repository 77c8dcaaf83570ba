//! Who may use the server: whoever was given its address, and no other page in their browser.

use super::http::Refusal;
use anyhow::{Result, anyhow};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use hyper::{StatusCode, header};

/// Any port will do, since an SSH tunnel may start from another.
const OWN_HOSTS: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

pub(super) struct Guard {
    token: String,
}

impl Guard {
    pub fn new() -> Result<Self> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|error| anyhow!("the system gives no random numbers: {error}"))?;
        Ok(Self { token: format!("{:032x}", u128::from_ne_bytes(bytes)) })
    }

    /// The first segment of every path.
    pub fn token(&self) -> &str {
        &self.token
    }

    pub fn admit(&self, head: &Parts) -> Result<(), Refusal> {
        let refuse = |why: &str| Err(Refusal(StatusCode::FORBIDDEN, why.into()));
        let all = |name| head.headers.get_all(name).into_iter().map(|value| value.to_str().unwrap_or_default());
        let is_own = |host: &Authority| {
            !host.as_str().contains('@') && OWN_HOSTS.iter().any(|own| host.host().eq_ignore_ascii_case(own))
        };
        let hosts: Vec<Option<Authority>> = all(header::HOST).map(|host| host.parse().ok()).collect();
        let host = match &hosts[..] {
            [Some(host)] if is_own(host) && head.uri.authority().is_none_or(is_own) => host,
            _ => return refuse("the Host must be 127.0.0.1 or localhost; from another machine, use an SSH tunnel"),
        };
        if !all(header::ORIGIN).all(|origin| origin.eq_ignore_ascii_case(&format!("http://{host}"))) {
            return refuse("the request has the Origin of another page");
        }
        if !are_equal(head.uri.path().split('/').nth(1).unwrap_or_default(), &self.token) {
            return refuse("the token is missing or wrong; open the whole address that kaltrack review printed");
        }
        Ok(())
    }
}

/// Takes as long wherever the two differ.
fn are_equal(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).fold(0, |differences, (a, b)| differences | (a ^ b)) == 0
}
