//! Who may use the server: whoever was given its address, and no other page in their browser.

use anyhow::{Result, anyhow};
use axum::Router;
use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;
use tower_http::csrf::CsrfLayer;
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::validate_request::ValidateRequestHeaderLayer;

/// Any port will do, since an SSH tunnel may start from another.
const OWN_HOSTS: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];
/// Enough for ten thousand marks.
const MOST_BODY_BYTES: usize = 1 << 20;
/// The page loads nothing from elsewhere, and no other page may embed it or learn its address.
const COMMON_HEADERS: [(&str, &str); 5] = [
    ("content-security-policy", "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

/// The first segment of every path.
pub(super) fn new_token() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| anyhow!("the system gives no random numbers: {error}"))?;
    Ok(format!("{:032x}", u128::from_ne_bytes(bytes)))
}

pub(super) fn guarded(routes: Router, token: String) -> Router {
    let admit = move |request: &mut Request| why_refused(request, &token).map_or(Ok(()), |why| Err(forbidden(why)));
    let guarded = Router::new()
        .fallback_service(routes)
        .layer(RequestBodyLimitLayer::new(MOST_BODY_BYTES))
        .layer(map_response(with_the_limit_named))
        .layer(CsrfLayer::new().with_rejection_response(|_| forbidden("the request has the Origin of another page")))
        .layer(ValidateRequestHeaderLayer::custom(admit));
    COMMON_HEADERS.into_iter().fold(guarded, |router, (name, value)| {
        router.layer(SetResponseHeaderLayer::if_not_present(
            HeaderName::from_static(name),
            HeaderValue::from_static(value),
        ))
    })
}

fn forbidden(why: &'static str) -> Response {
    (StatusCode::FORBIDDEN, why).into_response()
}

fn why_refused(request: &Request, token: &str) -> Option<&'static str> {
    let is_own = |host: &Authority| {
        !host.as_str().contains('@') && OWN_HOSTS.iter().any(|own| host.host().eq_ignore_ascii_case(own))
    };
    let host = request.headers().get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    if !host.is_some_and(|host| is_own(&host)) || !request.uri().authority().is_none_or(is_own) {
        return Some("the Host must be 127.0.0.1 or localhost; from another machine, use an SSH tunnel");
    }
    let given = request.uri().path().split('/').nth(1).unwrap_or_default();
    bool::from(given.as_bytes().ct_ne(token.as_bytes()))
        .then_some("the token is missing or wrong; open the whole address that kaltrack review printed")
}

async fn with_the_limit_named(response: Response) -> Response {
    match response.status() {
        status @ StatusCode::PAYLOAD_TOO_LARGE => {
            (status, format!("the request is over the limit of {} MB", MOST_BODY_BYTES >> 20)).into_response()
        }
        _ => response,
    }
}
