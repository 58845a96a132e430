//! Deadlines, the queue, clients that stall, a changing store, and the end.

use std::io::Read;
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use super::client::{JSON, Reply, Server, borders, ring};
use crate::support::Sandbox;

const NODES: u32 = 3000;

/// On a ring, sweeps with so few restarts would take millions of passes.
fn endless(alpha: f64) -> Value {
    json!({"seeds": [0], "measure": "ppr", "alpha": alpha, "precision": 1e-9, "k": 2})
}

fn begin(server: &Server, body: &Value) -> TcpStream {
    server.begin("POST /query", &[JSON], &body.to_string())
}

/// Checks each interval against personalized PageRank on a ring, which has a closed form.
fn assert_true(answer: &Value) {
    let number = |value: &Value| value.as_str().unwrap().parse::<u32>().unwrap();
    let alpha = answer["alpha"].as_f64().unwrap();
    let seed = number(&answer["seeds"][0]);
    let root = (alpha * (2.0 - alpha)).sqrt();
    let fall = |steps: u32| (f64::from(steps) * ((-root).ln_1p() - (-alpha).ln_1p())).exp();
    for result in answer["results"].as_array().unwrap() {
        let steps = number(&result["node"]).abs_diff(seed);
        let truth = alpha / root * (fall(steps) + fall(NODES - steps)) / (1.0 - fall(NODES));
        let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
        assert!(
            lower <= truth * (1.0 + 1e-9) && truth * (1.0 - 1e-9) <= upper,
            "{truth}: {answer}"
        );
    }
}

#[test]
fn a_deadline_gives_true_bounds_and_says_so() {
    let sandbox = ring(NODES);
    let server = Server::start(&sandbox, "--max-seconds 1");
    let answer = server.post("/query", endless(1e-9)).json();
    assert!(
        answer["certified"] == false && answer["max_seconds"] == 1.0,
        "{answer}"
    );
    assert_true(&answer);
    assert_eq!(server.metric("uncertified_total"), 1);
    let at_once = server
        .post("/query", json!({"seeds": [0], "max_seconds": 0}))
        .json();
    assert!(
        at_once["certified"] == false && at_once["max_seconds"] == 0.0,
        "{at_once}"
    );
    let scores = json!({"seeds": [0], "alpha": 1e-9, "error": 1e-12, "max_seconds": 0.1});
    server
        .post("/scores", scores)
        .assert_refused(422, "max_seconds");
}

#[test]
fn long_queries_hold_up_no_quick_one_and_end_with_their_clients() {
    let sandbox = ring(NODES);
    let server = Server::start(&sandbox, "--max-seconds 100000 --max-queue 3");
    let mut slow = vec![
        begin(&server, &endless(1e-9)),
        begin(&server, &endless(2e-9)),
    ];
    server.wait_for("queued", 2);
    let quick = json!({"seeds": [5], "measure": "ppr", "k": 2, "exclude": [4, 6]});
    let answer = server.post("/query", quick).json();
    assert!(
        answer["certified"] == true && answer.get("max_seconds").is_none(),
        "{answer}"
    );
    assert_true(&answer);

    slow.push(begin(&server, &endless(1e-9)));
    server.wait_for("queued", 3);
    server.get("/info").assert_refused(503, "queue of 3");
    assert_eq!(server.get("/healthz").status, 200);
    drop(slow);
    server.wait_for("queued", 0);
    assert_eq!(server.metric("abandoned_total"), 3);
}

#[test]
fn a_query_that_gets_no_time_is_refused() {
    let sandbox = ring(NODES);
    let server = Server::start(&sandbox, "--max-seconds 100000 --memory 32M");
    let _slow: Vec<_> = (0..12).map(|_| begin(&server, &endless(1e-9))).collect();
    server.wait_for("queued", 12);
    let hurried = json!({"seeds": [5], "max_seconds": 0.01});
    server
        .post("/query", hurried)
        .assert_refused(503, "time ran out");
}

#[test]
fn clients_that_read_nothing_hold_no_worker() {
    let sandbox = Sandbox::new();
    let leaves = (0..40_000).map(|leaf| format!("hub {leaf}{}\n", "-".repeat(200)));
    sandbox.write("g.tsv", leaves.collect::<String>());
    sandbox.run("build g.tsv -o g.rwd --layout input --no-index");
    let server = Server::start(&sandbox, "--memory 32M --max-seconds 100000");
    let mut stalled: Vec<_> = (0..4)
        .map(|_| server.begin("GET /neighbors?node=hub", &[], ""))
        .collect();
    for stream in &mut stalled {
        stream.peek(&mut [0]).unwrap();
    }
    // Their replies are far larger than a socket's buffer, and yet their work is done.
    assert_eq!(server.metric("queued"), 0);
    assert_eq!(server.get("/suggest?prefix=h").json(), json!(["hub"]));
    assert_eq!(Reply::read(stalled.remove(0)).lines().len(), 40_000);
}

#[test]
fn a_client_that_closes_its_sending_half_gets_its_reply() {
    let sandbox = ring(NODES);
    let server = Server::start(&sandbox, "--allow-updates --max-seconds 1000");
    let mut long = endless(1e-9);
    long["max_seconds"] = 0.5.into();
    for (route, body) in [("/query", long), ("/update", json!({"add": [["a", "b"]]}))] {
        let mut stream = server.begin(&format!("POST {route}"), &[JSON], &body.to_string());
        stream.shutdown(Shutdown::Write).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(
            reply.starts_with("HTTP/1.1 200 OK") && reply.ends_with("}\n"),
            "{reply}"
        );
    }
    assert_eq!(server.metric("abandoned_total"), 0);
}

#[test]
fn one_update_does_all_and_can_be_retried() {
    let sandbox = Sandbox::new();
    sandbox.run("create g.rwd --weighted");
    let server = Server::start(&sandbox, "--allow-updates");
    server
        .post("/update", json!({"add": [["a", "b", 1], ["b", "c", 1]]}))
        .json();
    let change = json!({
        "id": "x", "add": [["a", "d", 2]], "set": [["a", "b", 5]], "remove_nodes": ["c"], "add_nodes": [7],
    });
    for is_repeated in [false, true] {
        assert_eq!(
            server.post("/update", change.clone()).json()["repeated"],
            is_repeated
        );
    }
    assert_eq!(crate::support::edges_of(&sandbox, "g.rwd"), "a-b=5 a-d=2");
    assert_eq!(server.get("/suggest").json(), json!(["7", "a", "b", "d"]));
}

#[test]
fn it_follows_updates_and_replacement_without_dropping_a_request() {
    let sandbox = borders();
    let server = Server::start(&sandbox, "--allow-updates");
    let is_over = AtomicBool::new(false);
    let neighbour = |node: &str| server.get(&format!("/neighbors?node={node}"));
    let change = || {
        let summary = server
            .post("/update", json!({"add": [["Atlantis", "Spain"]]}))
            .json();
        assert!(summary["added"] == 1 && summary.get("path").is_none());
        assert_eq!(neighbour("Atlantis").json()["node"], "Spain");
        let moved =
            json!({"remove": [["Spain", "Atlantis"]], "add": [{"source": "Mu", "target": 7}]});
        assert_eq!(server.post("/update", moved).json()["removed"], 1);
        assert_eq!(
            [neighbour("Atlantis").status, neighbour("7").status],
            [404, 200]
        );
        server
            .post("/update", json!({"add": [["a"]]}))
            .assert_refused(400, "an edge");
        server
            .post("/update", json!({"add": [["a", "b", 2]]}))
            .assert_refused(400, "weight");
        server
            .post("/update", json!({"add": "g.tsv"}))
            .assert_refused(400, "expected a sequence");

        sandbox.write("more.tsv", "Lemuria\tItaly\nLemuria\tItaly\n");
        sandbox.run("update g.rwd --add more.tsv");
        assert_eq!(neighbour("Lemuria").json()["node"], "Italy");
        std::fs::rename(sandbox.write("junk", "no store"), sandbox.path("g.rwd")).unwrap();
        assert_eq!(
            (neighbour("Lemuria").status, server.metric("stale")),
            (200, 1)
        );
        sandbox.run("build g.tsv -o g.rwd --force");
        assert_eq!(
            (neighbour("Lemuria").status, server.metric("stale")),
            (404, 0)
        );
    };
    std::thread::scope(|threads| {
        for method in ["auto", "global"] {
            let server = &server;
            let is_over = &is_over;
            threads.spawn(move || {
                while !is_over.load(Relaxed) {
                    let answer =
                        server.post("/query", json!({"seeds": ["Spain"], "method": method}));
                    assert_eq!(answer.json()["certified"], true);
                }
            });
        }
        let changed = threads.spawn(change).join();
        is_over.store(true, Relaxed);
        changed.unwrap();
    });
}

#[test]
fn sigterm_lets_begun_requests_finish() {
    let sandbox = ring(NODES);
    let mut server = Server::start(&sandbox, "--max-seconds 2");
    let _idle = TcpStream::connect(&server.address).unwrap();
    let begun = begin(&server, &endless(1e-9));
    server.wait_for("queued", 1);
    kill_process(Pid::from_child(&server.child), Signal::TERM).unwrap();
    assert_true(&Reply::read(begun).json());
    assert!(server.child.wait().unwrap().success());
}
