//! A running server, and a client that sends exactly the bytes that a test chooses.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::Sandbox;

pub const JSON: &str = "Content-Type: application/json";

/// A folder with the store `g.rwd`, of the borders of Europe.
pub fn borders() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g.tsv", include_str!("../../../fixtures/borders.tsv"));
    sandbox.run("build g.tsv -o g.rwd");
    sandbox
}

/// A folder with the store `g.rwd`, of a ring of the nodes from 0.
pub fn ring(nodes: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    let edges = (0..nodes).map(|node| format!("{node} {}\n", (node + 1) % nodes));
    sandbox.write("g.tsv", edges.collect::<String>());
    sandbox.run("build g.tsv -o g.rwd --layout input");
    sandbox
}

pub struct Server {
    pub child: Child,
    pub address: String,
    _log: BufReader<ChildStderr>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub text: String,
}

impl Server {
    pub fn start(sandbox: &Sandbox, flags: &str) -> Self {
        let mut child = Command::new(env!("CARGO_BIN_EXE_rwdisk"))
            .args(["serve", "g.rwd", "--listen", "127.0.0.1:0"])
            .args(flags.split_whitespace())
            .current_dir(sandbox.path(""))
            .env_remove("RWDISK_TOKEN")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap());
        let mut line = String::new();
        log.read_line(&mut line).unwrap();
        let address = line
            .trim()
            .strip_prefix("listening on http://")
            .expect(&line)
            .to_owned();
        Self {
            child,
            address,
            _log: log,
        }
    }

    /// Sends a request such as `GET /info`. `Host` and `Content-Length` are added unless given.
    pub fn begin(&self, line: &str, headers: &[&str], body: &str) -> TcpStream {
        let usual = [
            format!("Host: {}", self.address),
            format!("Content-Length: {}", body.len()),
        ];
        let name = |header: &str| header.split(':').next().unwrap().to_owned();
        let is_absent = |it: &&String| headers.iter().all(|given| name(given) != name(it));
        let all = usual
            .iter()
            .filter(is_absent)
            .map(String::as_str)
            .chain(headers.iter().copied());
        let head: String = all.map(|header| format!("{header}\r\n")).collect();
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let request = format!("{line} HTTP/1.1\r\n{head}Connection: close\r\n\r\n{body}");
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    pub fn ask(&self, line: &str, headers: &[&str], body: &str) -> Reply {
        Reply::read(self.begin(line, headers, body))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.ask(&format!("GET {path}"), &[], "")
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.ask(&format!("POST {path}"), &[JSON], &body.to_string())
    }

    pub fn metric(&self, name: &str) -> u64 {
        let text = self.get("/metrics").text;
        let name = format!("rwdisk_{name} ");
        text.lines()
            .find_map(|line| line.strip_prefix(&name))
            .expect(&text)
            .parse()
            .unwrap()
    }

    pub fn wait_for(&self, name: &str, value: u64) {
        let started = Instant::now();
        while self.metric(name) != value {
            assert!(
                started.elapsed().as_secs() < 120,
                "{name} never came to {value}"
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

impl Reply {
    pub fn read(mut stream: TcpStream) -> Self {
        let mut all = String::new();
        stream.read_to_string(&mut all).unwrap();
        let (head, mut rest) = all.split_once("\r\n\r\n").expect("a reply has a head");
        let head = head.to_lowercase();
        let mut text = String::new();
        while head.contains("transfer-encoding: chunked") && rest != "0\r\n\r\n" {
            let (size, after) = rest.split_once("\r\n").expect("the last chunk is empty");
            let size = usize::from_str_radix(size, 16).unwrap();
            text += &after[..size];
            rest = &after[size + 2..];
        }
        let text = if text.is_empty() {
            rest.to_owned()
        } else {
            text
        };
        Self {
            status: head[9..12].parse().unwrap(),
            head,
            text,
        }
    }

    pub fn lines(&self) -> Vec<Value> {
        assert_eq!(self.status, 200, "{}", self.text);
        self.text
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        serde_json::from_str(&self.text).unwrap()
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, words: &str) {
        let body: Value = serde_json::from_str(&self.text).unwrap();
        assert!(
            self.status == status && body["error"].as_str().unwrap().contains(words),
            "{self:?}"
        );
    }
}
