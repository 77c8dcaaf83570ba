//! `kaltrack review` as its page would use it.

use crate::workspace::*;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

pub struct Server {
    pub child: Child,
    /// With the port.
    pub host: String,
    pub token: String,
}

pub struct Answer {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Answer {
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", String::from_utf8_lossy(&self.body));
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn refused(&self, status: u16, words: &str) {
        let text = String::from_utf8_lossy(&self.body);
        assert!(self.status == status && text.contains(words), "{}: {text}", self.status);
    }
}

impl Server {
    pub fn start(workspace: &Workspace, arguments: &str) -> Self {
        let mut command = workspace.program(KALTRACK, &format!("review {arguments} --no-open --quiet"));
        let (mut child, mut line) = (command.stdout(Stdio::piped()).spawn().unwrap(), String::new());
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let rest = line.strip_prefix("http://127.0.0.1:").and_then(|rest| rest.strip_suffix("/\n"));
        let (port, token) = rest.and_then(|rest| rest.split_once('/')).expect(&line);
        Self { child, host: format!("127.0.0.1:{port}"), token: token.into() }
    }

    pub fn send(&self, request: &str) -> Answer {
        let (mut stream, mut bytes) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        // A refusal may close the connection before all of the request is sent.
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_end(&mut bytes);
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").expect("there is no answer");
        let head = String::from_utf8_lossy(&bytes[..end]).into_owned();
        Answer { status: head[9..12].parse().unwrap(), head, body: bytes[end + 4..].to_vec() }
    }

    /// `headers` end in line breaks.
    pub fn request(&self, method: &str, path: &str, headers: &str, body: &str) -> Answer {
        let length = body.len();
        self.send(&format!(
            "{method} {path} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
        ))
    }

    pub fn get(&self, path: &str) -> Answer {
        self.request("GET", &format!("/{}/{path}", self.token), &format!("Host: {}\r\n", self.host), "")
    }

    pub fn post(&self, path: &str, body: impl ToString) -> Answer {
        self.request("POST", &format!("/{}/{path}", self.token), &format!("Host: {}\r\n", self.host), &body.to_string())
    }

    /// The settings that the page opens with, with `--KEY VALUE` pairs added.
    pub fn start_tracking(&self, flags: &str) -> Answer {
        let mut entries = self.get("runs/0").json()["entries"].as_array().unwrap().clone();
        let words: Vec<&str> = flags.split_whitespace().collect();
        entries.extend(words.chunks(2).map(|pair| json!({"key": &pair[0][2..], "value": pair[1]})));
        self.post("runs/0/track", json!({"entries": entries}))
    }

    pub fn ending_of(&self, task: &Value) -> Value {
        loop {
            let progress = self.get(&format!("tasks/{task}")).json();
            if progress["state"] != "running" {
                return progress;
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    }

    pub fn track(&self, flags: &str) -> Value {
        let task = self.start_tracking(flags).json();
        let ending = self.ending_of(&task);
        assert_eq!(ending["state"], "done", "{ending}");
        task
    }

    pub fn track_and_save(&self, flags: &str) -> Value {
        let revision = self.get("runs/0").json()["revision"].clone();
        self.post("runs/0/save", json!({"result": self.track(flags), "revision": revision})).json()["receipt"].clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
