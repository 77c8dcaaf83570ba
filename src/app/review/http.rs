//! A small HTTP server for blocking handlers. Everything about the protocol stops here.

use anyhow::Result;
use http_body_util::{BodyExt, Either, Full, LengthLimitError, Limited};
use hyper::body::{Body, Bytes, Frame, Incoming, SizeHint};
use hyper::header::{self, HeaderMap, HeaderName, HeaderValue};
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::time::{sleep, timeout};

/// Enough for ten thousand marks.
const MOST_BODY_BYTES: usize = 1 << 20;
const MOST_HEAD_BYTES: usize = 64 << 10;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);
const STOP_POLL: Duration = Duration::from_millis(50);
const MOST_HANDLERS: usize = 8;
const CHUNK_BYTES: u64 = 256 << 10;

/// The page loads nothing from elsewhere, and no other page may embed it or learn its address.
const COMMON_HEADERS: [(&str, &str); 5] = [
    ("content-security-policy", "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

pub(super) trait Handler: Send + Sync + 'static {
    /// Decides before any of the body is read.
    fn admit(&self, head: &Parts) -> Result<(), Refusal>;
    fn answer(&self, head: &Parts, body: &[u8]) -> Result<Reply, Refusal>;
}

/// A status, and a line that names the cause.
#[derive(Debug)]
pub(super) struct Refusal(pub StatusCode, pub String);

pub(super) struct Reply(Response<Either<Full<Bytes>, FileBody>>);

impl Reply {
    pub fn bytes(kind: &str, content: impl Into<Bytes>) -> Self {
        Self(Response::new(Either::Left(Full::new(content.into())))).with_header("content-type", kind)
    }

    /// Read as it is sent. A player that seeks asks for a range.
    pub fn file(kind: &str, mut file: File, asked: &HeaderMap) -> Result<Self> {
        let length = file.metadata()?.len();
        let range = asked.get(header::RANGE).and_then(|range| byte_range(range.to_str().ok()?, length));
        let Range { start, end } = range.clone().unwrap_or(0..length);
        file.seek(SeekFrom::Start(start))?;
        let reply = Self(Response::new(Either::Right(FileBody(file.take(end - start)))))
            .with_header("content-type", kind)
            .with_header("accept-ranges", "bytes");
        Ok(match range {
            None => reply,
            Some(_) => reply
                .with_status(StatusCode::PARTIAL_CONTENT)
                .with_header("content-range", &format!("bytes {start}-{}/{length}", end - 1)),
        })
    }

    pub fn with_header(mut self, name: &'static str, value: &str) -> Self {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.0.headers_mut().insert(HeaderName::from_static(name), value);
        }
        self
    }

    fn with_status(mut self, status: StatusCode) -> Self {
        *self.0.status_mut() = status;
        self
    }
}

/// None for the forms that players do not use, which are answered with the whole file.
fn byte_range(header: &str, length: u64) -> Option<Range<u64>> {
    let (first, last) = header.strip_prefix("bytes=")?.split_once('-')?;
    let end = if last.is_empty() { length } else { last.parse::<u64>().ok()?.saturating_add(1).min(length) };
    Some(first.parse().ok()?..end).filter(|range| !range.is_empty())
}

pub(super) struct FileBody(io::Take<File>);

impl Body for FileBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let mut chunk = Vec::new();
        let count = (&mut self.0).take(CHUNK_BYTES).read_to_end(&mut chunk)?;
        Poll::Ready((count > 0).then(|| Ok(Frame::data(chunk.into()))))
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.0.limit())
    }
}

/// Serves until `stop` is set, and then waits for the handlers that are at work.
pub(super) fn serve(listener: std::net::TcpListener, handler: Arc<dyn Handler>, stop: &AtomicBool) -> Result<()> {
    listener.set_nonblocking(true)?;
    let runtime =
        tokio::runtime::Builder::new_current_thread().max_blocking_threads(MOST_HANDLERS).enable_all().build()?;
    runtime.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        while !stop.load(Ordering::Relaxed) {
            match timeout(STOP_POLL, listener.accept()).await {
                Ok(Ok((stream, _))) => drop(tokio::spawn(converse(stream, Arc::clone(&handler)))),
                // Usually too many open files, which passes.
                Ok(Err(_)) => sleep(STOP_POLL).await,
                Err(_) => {}
            }
        }
        Ok(())
    })
}

async fn converse(stream: tokio::net::TcpStream, handler: Arc<dyn Handler>) {
    let _ = stream.set_nodelay(true);
    let service = hyper::service::service_fn(|request| async {
        let Reply(mut response) = respond(request, Arc::clone(&handler))
            .await
            .unwrap_or_else(|Refusal(status, why)| Reply::bytes("text/plain; charset=utf-8", why).with_status(status));
        for (name, value) in COMMON_HEADERS {
            response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
        }
        Ok::<_, Infallible>(response)
    });
    let mut options = http1::Builder::new();
    options.timer(TokioTimer::new()).max_header_size(MOST_HEAD_BYTES);
    // A client that leaves or speaks nonsense has had its answer from hyper.
    let _ = options.serve_connection(TokioIo::new(stream), service).await;
}

async fn respond(request: Request<Incoming>, handler: Arc<dyn Handler>) -> Result<Reply, Refusal> {
    let (head, body) = request.into_parts();
    handler.admit(&head)?;
    let body = read_body(body).await?;
    tokio::task::spawn_blocking(move || handler.answer(&head, &body))
        .await
        .map_err(|_| Refusal(StatusCode::INTERNAL_SERVER_ERROR, "internal error; please report it".into()))?
}

async fn read_body(body: Incoming) -> Result<Bytes, Refusal> {
    let too_large = || {
        Refusal(StatusCode::PAYLOAD_TOO_LARGE, format!("the request is over the limit of {} MB", MOST_BODY_BYTES >> 20))
    };
    if body.size_hint().lower() > MOST_BODY_BYTES as u64 {
        return Err(too_large());
    }
    match timeout(BODY_TIMEOUT, Limited::new(body, MOST_BODY_BYTES).collect()).await {
        Ok(Ok(whole)) => Ok(whole.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        _ => Err(Refusal(StatusCode::BAD_REQUEST, "the request's body is cut short".into())),
    }
}
