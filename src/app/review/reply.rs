//! What a request is answered with.

use crate::error::Error;
use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

pub(super) type Reply = Result<Response, Refusal>;

/// A status, and a line that names the cause.
pub(super) struct Refusal(pub StatusCode, pub String);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, self.1).into_response()
    }
}

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        match Error::from_chain(&error) {
            Error::Usage(why) => Self(StatusCode::BAD_REQUEST, why),
            Error::Failed(why) => Self(StatusCode::UNPROCESSABLE_ENTITY, why),
        }
    }
}

pub(super) fn missing(what: &str) -> Refusal {
    Refusal(StatusCode::NOT_FOUND, format!("there is no such {what}"))
}

pub(super) fn typed(kind: &'static str, content: impl Into<Bytes>) -> Response {
    ([(header::CONTENT_TYPE, kind)], content.into()).into_response()
}

pub(super) fn json(value: impl Serialize) -> Reply {
    Ok(axum::Json(value).into_response())
}

/// Does slow work away from the thread that serves the connections.
pub(super) async fn apart<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let failed = |_| Refusal(StatusCode::INTERNAL_SERVER_ERROR, "internal error; please report it".into());
    tokio::task::spawn_blocking(work).await.map_err(failed)?
}
