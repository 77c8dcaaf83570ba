//! Which request does what.

use super::outcomes::Outcome;
use super::reply::{Refusal, Reply, apart, json, missing, typed};
use super::session::Session;
use super::sharing::Part;
use super::store::Run;
use super::{assets, downloads, frames, views};
use crate::output::plot::{Medium, Subject};
use crate::output::report;
use crate::settings::Entry;
use crate::trajectory::Track;
use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::sync::Arc;
use tower_http::services::ServeFile;

/// The report is one file, with its script, style and pictures in it.
const REPORT_POLICY: &str = "default-src 'unsafe-inline' data:; media-src 'self'; frame-ancestors 'none'";

type Shared = State<Arc<Session>>;

#[derive(Deserialize)]
struct TrackRequest {
    entries: Vec<Setting>,
    #[serde(default)]
    afresh: bool,
}

#[derive(Deserialize)]
struct Setting {
    key: String,
    value: String,
}

#[derive(Deserialize)]
struct SaveRequest {
    result: u64,
    revision: String,
}

#[derive(Deserialize)]
struct ShareRequest {
    parts: Vec<Part>,
}

#[derive(Deserialize)]
struct SheetRequest {
    bytes: Vec<u8>,
}

pub(super) fn router(token: &str, session: Arc<Session>) -> Router {
    let unknown = async || missing("request");
    let routes = [
        ("", get(async || Refusal(StatusCode::NOT_FOUND, "add a / to the end of the address".into()))),
        ("/", get(async || assets::find("index.html").ok_or(missing("file")))),
        ("/{name}", get(async |Path(name): Path<String>| assets::find(&name).ok_or(missing("file")))),
        ("/runs", get(async |State(session): Shared| apart(move || json(session.listing())).await)),
        ("/runs/{index}", get(run)),
        ("/runs/{index}/frames/{frame}", get(frame)),
        ("/runs/{index}/track", post(track)),
        ("/runs/{index}/save", post(save)),
        ("/runs/{index}/share", post(share)),
        ("/runs/{index}/subjects", post(subjects)),
        ("/runs/{index}/draw", post(draw)),
        ("/runs/{index}/files/{name}", get(file)),
        ("/results/{id}", get(result)),
        ("/results/{id}/points/{first}/{last}", get(points)),
        ("/results/{id}/series/{track}", get(series)),
        ("/results/{id}/plots/{track}/{kind}", get(plot)),
        ("/tasks/{id}", get(progress)),
        ("/tasks/{id}/cancel", post(cancel)),
    ];
    let router = routes.into_iter().fold(Router::new(), |all, (path, own)| all.route(&format!("/{token}{path}"), own));
    router.fallback(unknown).method_not_allowed_fallback(unknown).with_state(session)
}

async fn with_run<T: Send + 'static>(
    State(session): Shared,
    index: usize,
    work: impl FnOnce(&Arc<Session>, Run) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    apart(move || work(&session, session.run(index).ok_or(missing("run"))?)).await
}

async fn run(session: Shared, Path(index): Path<usize>) -> Reply {
    with_run(session, index, move |session, _| {
        let run = session.run_afresh(index)?;
        let shown = session.placing(index, &run)?.shown;
        json(session.frames.with_seeker(index, &run, |seeker| Ok(views::run(&run, &shown, seeker)))?)
    })
    .await
}

async fn frame(session: Shared, Path((index, frame)): Path<(usize, u64)>) -> Reply {
    with_run(session, index, move |session, run| {
        let found = session.frames.with_seeker(index, &run, |seeker| {
            (frame < seeker.times().len() as u64).then(|| seeker.frame(frame)).transpose()
        })?;
        let frame = found.ok_or(missing("frame"))?;
        Ok(([("frame-time", frame.t.to_string())], typed("image/jpeg", frames::jpeg(&frame.image)?)).into_response())
    })
    .await
}

async fn track(session: Shared, Path(index): Path<usize>, body: Bytes) -> Reply {
    let TrackRequest { entries, afresh } = parse(&body)?;
    let entries: Vec<Entry> = entries.iter().map(|Setting { key, value }| Entry::new(key, value)).collect();
    with_run(session, index, move |session, run| json(session.track(index, run, &entries, afresh)?)).await
}

async fn save(session: Shared, Path(index): Path<usize>, body: Bytes) -> Reply {
    let SaveRequest { result, revision } = parse(&body)?;
    with_run(session, index, move |session, run| {
        let outcome = session.outcomes.find(|outcome| outcome.id == result && outcome.run == index);
        json(session.save(&run, &outcome.ok_or(forgotten())?, &revision)?)
    })
    .await
}

async fn share(session: Shared, Path(index): Path<usize>, body: Bytes) -> Reply {
    let ShareRequest { parts } = parse(&body)?;
    with_run(session, index, move |session, run| json(session.share(index, run, parts))).await
}

async fn subjects(session: Shared, Path(index): Path<usize>, body: Bytes) -> Reply {
    let SheetRequest { bytes } = parse(&body)?;
    with_run(session, index, move |session, run| json(session.take_sheet(&run, &bytes)?.to_string_lossy())).await
}

async fn draw(session: Shared, Path(index): Path<usize>) -> Reply {
    with_run(session, index, move |session, run| json(session.draw(index, run))).await
}

/// The name is for the browser's sake. Only its endings count, so no other file can be asked for.
async fn file(session: Shared, Path((index, name)): Path<(usize, String)>, request: Request) -> Reply {
    let run = with_run(session, index, |_, run| Ok(run)).await?;
    let decimal_comma = request.uri().query() == Some("decimal-comma");
    let send = async |kind: &'static str, path: &std::path::Path| {
        let response = ServeFile::new(path).try_call(request).await.map_err(anyhow::Error::from)?;
        Ok(([(header::CONTENT_TYPE, kind)], response).into_response())
    };
    match name.rsplit_once('.').map(|(_, ending)| ending) {
        Some("mp4") if run.video.is_file() => send("video/mp4", &run.video).await,
        Some("csv") => {
            let table = apart(move || Ok(downloads::table(&run, &name, decimal_comma)?)).await?;
            send("text/csv; charset=utf-8", &table).await
        }
        Some("svg" | "png") => apart(move || downloads::figure(&run, &name)?.ok_or(missing("figure"))).await,
        Some("html") => {
            let page = apart(move || Ok(report::page(&run.json, &run.video.with_extension("html"))?)).await?;
            let policy = [(header::CONTENT_SECURITY_POLICY, REPORT_POLICY)];
            Ok((policy, typed("text/html; charset=utf-8", page)).into_response())
        }
        _ => Err(missing("file")),
    }
}

async fn with_result(State(session): Shared, id: u64, work: impl FnOnce(&Outcome) -> Reply + Send + 'static) -> Reply {
    apart(move || work(&session.outcomes.find(|outcome| outcome.id == id).ok_or(forgotten())?)).await
}

fn track_in(outcome: &Outcome, id: i64) -> Result<&Track, Refusal> {
    outcome.trajectory.tracks.iter().find(|track| track.id == id).ok_or(missing("track"))
}

async fn result(session: Shared, Path(id): Path<u64>) -> Reply {
    with_result(session, id, |outcome| json(views::result(outcome))).await
}

async fn points(session: Shared, Path((id, first, last)): Path<(u64, u64, u64)>) -> Reply {
    with_result(session, id, move |outcome| json(views::points(&outcome.trajectory, &(first..=last)))).await
}

async fn series(session: Shared, Path((id, track)): Path<(u64, i64)>) -> Reply {
    with_result(session, id, move |outcome| json(views::series(track_in(outcome, track)?))).await
}

async fn plot(session: Shared, Path((id, track, kind)): Path<(u64, i64, String)>) -> Reply {
    with_result(session, id, move |outcome| {
        let is_of_all = matches!(&*kind, "momentum" | "energy");
        let tracks =
            if is_of_all { outcome.trajectory.tracks.iter().collect() } else { vec![track_in(outcome, track)?] };
        let subject = Subject::new(&outcome.trajectory, tracks, None, Medium::Screen)?;
        Ok(typed("image/svg+xml", subject.draw(&kind)?.svg_file()?))
    })
    .await
}

async fn progress(State(session): Shared, Path(id): Path<u64>) -> Reply {
    json(session.tasks.progress(id).ok_or(missing("task"))?)
}

async fn cancel(State(session): Shared, Path(id): Path<u64>) -> Reply {
    apart(move || json(session.tasks.cancel(id).ok_or(missing("task"))?)).await
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(body)
        .map_err(|why| Refusal(StatusCode::BAD_REQUEST, format!("the request is not the JSON expected: {why}")))
}

fn forgotten() -> Refusal {
    Refusal(StatusCode::GONE, "that result is no longer kept, as another page is using this server".into())
}
