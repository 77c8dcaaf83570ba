//! Which request does what.

use super::guard::Guard;
use super::http::{Handler, Refusal, Reply};
use super::session::Session;
use super::sharing::Part;
use super::{assets, downloads, frames, views};
use crate::error::Error;
use crate::output::plot::{Medium, Subject};
use crate::output::report;
use crate::settings::Entry;
use hyper::StatusCode;
use hyper::http::request::Parts;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::str::FromStr;
use std::sync::Arc;

/// The report is one file, with its script, style and pictures in it.
const REPORT_POLICY: &str = "default-src 'unsafe-inline' data:; media-src 'self'; frame-ancestors 'none'";

pub(super) struct Routes {
    pub guard: Guard,
    pub session: Arc<Session>,
}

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

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        match Error::from_chain(&error) {
            Error::Usage(why) => Self(StatusCode::BAD_REQUEST, why),
            Error::Failed(why) => Self(StatusCode::UNPROCESSABLE_ENTITY, why),
        }
    }
}

impl Handler for Routes {
    fn admit(&self, head: &Parts) -> Result<(), Refusal> {
        self.guard.admit(head)
    }

    fn answer(&self, head: &Parts, body: &[u8]) -> Result<Reply, Refusal> {
        let session = &self.session;
        let segments: Vec<&str> = head.uri.path().split('/').skip(2).collect();
        match (head.method.as_str(), &segments[..]) {
            ("GET", []) => Err(Refusal(StatusCode::NOT_FOUND, "add a / to the end of the address".into())),
            ("GET", ["runs"]) => reply(&session.listing()),
            ("GET", [name]) => assets::find(if name.is_empty() { "index.html" } else { name }).ok_or(missing("file")),
            (_, ["runs", index, rest @ ..]) => self.about_run(number(index)?, rest, head, body),
            ("GET", ["results", id, rest @ ..]) => self.about_result(number(id)?, rest),
            ("GET", ["tasks", id]) => reply(&session.tasks.progress(number(id)?).ok_or(missing("task"))?),
            ("POST", ["tasks", id, "cancel"]) => reply(&session.tasks.cancel(number(id)?).ok_or(missing("task"))?),
            _ => Err(missing("request")),
        }
    }
}

impl Routes {
    fn about_run(&self, index: usize, rest: &[&str], head: &Parts, body: &[u8]) -> Result<Reply, Refusal> {
        let session = &self.session;
        let run = session.run(index).ok_or(missing("run"))?;
        match (head.method.as_str(), rest) {
            ("GET", []) => {
                let run = session.run_afresh(index)?;
                reply(&session.frames.with_seeker(index, &run, |seeker| Ok(views::run(&run, seeker)))?)
            }
            ("GET", ["frames", frame]) => {
                let frame: u64 = number(frame)?;
                let found = session.frames.with_seeker(index, &run, |seeker| {
                    (frame < seeker.times().len() as u64).then(|| seeker.frame(frame)).transpose()
                })?;
                let frame = found.ok_or(missing("frame"))?;
                Ok(Reply::bytes("image/jpeg", frames::jpeg(&frame.image)?)
                    .with_header("frame-time", &frame.t.to_string()))
            }
            ("POST", ["track"]) => {
                let TrackRequest { entries, afresh } = parse(body)?;
                let entries: Vec<Entry> = entries.iter().map(|Setting { key, value }| Entry::new(key, value)).collect();
                reply(&session.track(index, run, &entries, afresh)?)
            }
            ("POST", ["save"]) => {
                let SaveRequest { result, revision } = parse(body)?;
                let outcome = session.outcomes.find(|outcome| outcome.id == result && outcome.run == index);
                reply(&session.save(&run, &outcome.ok_or(forgotten())?, &revision)?)
            }
            ("POST", ["share"]) => reply(&session.share(index, run, parse::<ShareRequest>(body)?.parts)),
            ("POST", ["draw"]) => reply(&session.draw(index, run)),
            // The name is for the browser's sake. Only its endings count, so no other file can be asked for.
            ("GET", ["files", name]) => match name.rsplit_once('.').map(|(_, ending)| ending) {
                Some("mp4") => {
                    Ok(Reply::file("video/mp4", File::open(&run.video).or(Err(missing("video")))?, &head.headers)?)
                }
                Some("csv") => {
                    let table = downloads::table(&run, name, head.uri.query() == Some("decimal-comma"))?;
                    Ok(Reply::file("text/csv; charset=utf-8", table, &head.headers)?)
                }
                Some("svg" | "png") => Ok(downloads::figure(&run, name)?.ok_or(missing("figure"))?),
                Some("html") => {
                    let page = report::page(&run.json, &run.video.with_extension("html"))?;
                    Ok(Reply::bytes("text/html; charset=utf-8", page)
                        .with_header("content-security-policy", REPORT_POLICY))
                }
                _ => Err(missing("file")),
            },
            _ => Err(missing("request")),
        }
    }

    fn about_result(&self, id: u64, rest: &[&str]) -> Result<Reply, Refusal> {
        let outcome = self.session.outcomes.find(|outcome| outcome.id == id).ok_or(forgotten())?;
        let track = |id: &str| {
            let id: i64 = number(id)?;
            outcome.trajectory.tracks.iter().find(|track| track.id == id).ok_or(missing("track"))
        };
        match rest {
            [] => reply(&views::result(&outcome)),
            ["points", first, last] => reply(&views::points(&outcome.trajectory, &(number(first)?..=number(last)?))),
            ["series", id] => reply(&views::series(track(id)?)),
            ["plots", id, kind @ ("position" | "velocity" | "acceleration")] => {
                let subject = Subject::new(&outcome.trajectory, vec![track(id)?], None, Medium::Screen)?;
                Ok(Reply::bytes("image/svg+xml", subject.draw(kind)?.svg_file()?))
            }
            _ => Err(missing("request")),
        }
    }
}

fn reply(value: &impl Serialize) -> Result<Reply, Refusal> {
    Ok(Reply::bytes("application/json", serde_json::to_vec(value).map_err(anyhow::Error::from)?))
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(body)
        .map_err(|why| Refusal(StatusCode::BAD_REQUEST, format!("the request is not the JSON expected: {why}")))
}

fn number<T: FromStr>(text: &str) -> Result<T, Refusal> {
    text.parse().map_err(|_| Refusal(StatusCode::BAD_REQUEST, format!("{text:?} is not a number that fits here")))
}

fn missing(what: &str) -> Refusal {
    Refusal(StatusCode::NOT_FOUND, format!("there is no such {what}"))
}

fn forgotten() -> Refusal {
    Refusal(StatusCode::GONE, "that result is no longer kept, as another page is using this server".into())
}
