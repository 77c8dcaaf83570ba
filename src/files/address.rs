//! What the source of a live run turns out to be, and how it may be named without giving a password away.

use crate::error::usage;
use crate::platform::{Special, special};
use anyhow::{Result, bail};
use std::io::IsTerminal;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Each scheme, and the protocols that FFmpeg needs for it. None of them reads a local file.
const SCHEMES: [(&str, &str); 10] = [
    ("rtsp", "tcp,udp,rtp"),
    ("rtsps", "tls,tcp,udp,rtp"),
    ("http", "http,tcp"),
    ("https", "https,tls,tcp"),
    ("rtmp", "rtmp,tcp"),
    ("rtmps", "rtmps,tls,tcp"),
    ("srt", "srt"),
    ("rtp", "rtp,udp"),
    ("udp", "udp"),
    ("tcp", "tcp"),
];
/// A parameter whose name has one of these in it holds a secret.
const SECRET_NAMES: [&str; 8] = ["pass", "pwd", "pw", "token", "secret", "key", "auth", "sig"];

/// Holds the password of a URL that names only its user.
const PASSWORD_VARIABLE: &str = "KALTRACK_PASSWORD";

#[derive(Clone)]
pub(crate) enum Address {
    Camera(i32),
    Device(PathBuf),
    Url {
        text: String,
        protocols: &'static str,
    },
    StandardInput,
    NamedPipe(PathBuf),
    /// Or a folder of stills.
    File(PathBuf),
}

impl Address {
    pub fn parse(source: &Path) -> Result<Self> {
        let text = source.to_string_lossy();
        if text == "-" || text == "/dev/stdin" {
            if std::io::stdin().is_terminal() {
                return Err(usage!("standard input is a terminal; pipe a video into it"));
            }
            let redirected = std::fs::canonicalize("/dev/stdin").ok().filter(|path| path.is_file());
            return Ok(redirected.map_or(Self::StandardInput, Self::File));
        }
        if let Some(number) = text.parse().ok().filter(|&number| number >= 0) {
            // OpenCV reads the hundreds as a choice of driver.
            return if number < 100 { Ok(Self::Camera(number)) } else { Err(usage!("cameras count from 0 to 99")) };
        }
        if let Some((scheme, rest)) = text.split_once("://").filter(|_| !source.exists()) {
            let Some((scheme, protocols)) = SCHEMES.iter().find(|(own, _)| own.eq_ignore_ascii_case(scheme)) else {
                let known = SCHEMES.map(|(scheme, _)| scheme).join(", ");
                return Err(usage!("{} is no stream's URL; give a file by its path, or use {known}", redacted(&text)));
            };
            let login = rest.rfind('@').map_or("", |at| &rest[..at]);
            // FFmpeg would take the user's name for the host.
            let is_cut = |(user, password): (&str, &str)| {
                let port = password.split(['/', '?', '#']).next().filter(|port| port.len() < password.len());
                !user.contains(['/', '[']) && port.is_some_and(|port| port.parse::<u16>().is_err())
            };
            if login.split_once(':').is_some_and(is_cut) {
                return Err(usage!("{}: in a password, write / as %2F, ? as %3F and # as %23", redacted(&text)));
            }
            let password = std::env::var(PASSWORD_VARIABLE).ok().filter(|_| !login.is_empty() && !login.contains(':'));
            let password =
                password.map(|own| own.bytes().fold(":".to_owned(), |text, byte| format!("{text}%{byte:02X}")));
            let text = format!("{scheme}://{login}{}{}", password.unwrap_or_default(), &rest[login.len()..]);
            return Ok(Self::Url { text, protocols });
        }
        Ok(match special(source) {
            Ok(Some(Special::Device)) => Self::Device(source.into()),
            Ok(Some(Special::Pipe)) => Self::NamedPipe(source.into()),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                bail!("{}: no such file or camera; a stream's URL starts like rtsp://", redacted(&text))
            }
            _ => Self::File(source.into()),
        })
    }

    /// For messages and files.
    pub fn name(&self) -> String {
        match self {
            Self::Camera(number) => format!("camera {number}"),
            Self::Url { text, .. } => redacted(text),
            Self::StandardInput => "standard input".into(),
            Self::Device(path) | Self::NamedPipe(path) | Self::File(path) => path.to_string_lossy().into_owned(),
        }
    }

    /// It gives its frames once, and waits for as long as they are not read.
    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::StandardInput | Self::NamedPipe(_))
    }
}

/// Where a URL has its password, and the values of parameters that are named like one.
pub(crate) fn secrets(url: &str) -> Vec<Range<usize>> {
    let start = url.find("://").map_or(0, |at| at + 3);
    // Up to the last @, since people paste passwords that hold any character.
    let login = url.rfind('@').and_then(|at| Some(start + url.get(start..at)?.find(':')? + 1..at));
    let parameters = url.match_indices('=').filter_map(|(at, _)| {
        let name = url[..at].rsplit(|letter: char| !letter.is_alphanumeric()).next()?.to_lowercase();
        let end = url[at..].find('&').map_or(url.len(), |length| at + length);
        SECRET_NAMES.iter().any(|part| name.contains(part)).then_some(at + 1..end)
    });
    login.into_iter().chain(parameters).collect()
}

/// The URL with `***` for each of its secrets.
pub(crate) fn redacted(url: &str) -> String {
    let (secrets, mut shown, mut was_secret) = (secrets(url), String::new(), false);
    for (at, letter) in url.char_indices() {
        let is_secret = secrets.iter().any(|secret| secret.contains(&at));
        match (is_secret, was_secret) {
            (false, _) => shown.push(letter),
            (true, false) => shown.push_str("***"),
            (true, true) => {}
        }
        was_secret = is_secret;
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_hidden_wherever_cameras_put_them() {
        let cases = [
            ("rtsp://ann:hunter2@cam:554/a", "rtsp://ann:***@cam:554/a"),
            ("rtsp://ann:h@u/n:t#é@cam/a", "rtsp://ann:***@cam/a"),
            ("ann:hunter2@cam/a", "ann:***@cam/a"),
            ("http://cam/v.cgi?user=ann&PWD=hunter2&rate=5", "http://cam/v.cgi?user=ann&PWD=***&rate=5"),
            ("http://cam:80/v?password=hun@ter2", "http://cam:***"),
            ("rtsp://cam/user=ann_password=hunter2_channel=1", "rtsp://cam/user=ann_password=***"),
            ("srt://cam:9000?passphrase=hunter2", "srt://cam:9000?passphrase=***"),
            ("udp://@239.0.0.1:1234", "udp://@239.0.0.1:1234"),
            ("rtsp://ann@cam:554/a", "rtsp://ann@cam:554/a"),
        ];
        for (url, shown) in cases {
            assert_eq!(redacted(url), shown);
        }
    }
}
