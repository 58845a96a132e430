//! Deadlines, the queue, shared sweeps, a changing store, and the end.

use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use super::client::{JSON, Reply, Server, borders, ring};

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
    let (alpha, seed) = (answer["alpha"].as_f64().unwrap(), number(&answer["seeds"][0]));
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
    assert!(answer["certified"] == false && answer["max_seconds"] == 1.0, "{answer}");
    assert_eq!(answer["results"].as_array().unwrap().len(), 2);
    assert_true(&answer);
    assert_eq!(server.metric("uncertified_total"), 1);
    let at_once = server.post("/query", json!({"seeds": [0], "max_seconds": 0})).json();
    assert!(at_once["certified"] == false && at_once["max_seconds"] == 0.0, "{at_once}");
    let scores = json!({"seeds": [0], "alpha": 1e-9, "error": 1e-12, "max_seconds": 0.1});
    server.post("/scores", scores).assert_refused(422, "max_seconds");
}

#[test]
fn waiting_queries_share_sweeps_hold_up_no_quick_one_and_end_with_their_clients() {
    let sandbox = ring(NODES);
    let server = Server::start(&sandbox, "--max-seconds 100000 --max-queue 9");
    // Two kinds take both of the threads that sweep.
    let slow = [1e-9, 2e-9].map(|alpha| begin(&server, &endless(alpha)));
    server.wait_for("sweep_turns_total", 2);
    assert_eq!(server.post("/query", json!({"seeds": [5], "k": 2})).json()["certified"], true);

    let swept = |seed| json!({"seeds": [seed], "measure": "ppr", "method": "global", "k": 2});
    let waiting: Vec<_> = (0..7).map(|seed| begin(&server, &swept(100 * seed))).collect();
    server.wait_for("queued", 9);
    server.get("/info").assert_refused(503, "queue of 9");
    assert_eq!(server.get("/healthz").status, 200);

    drop(slow);
    for stream in waiting {
        let answer = Reply::read(stream).json();
        assert!(answer["certified"] == true && answer.get("max_seconds").is_none(), "{answer}");
        assert_true(&answer);
    }
    server.wait_for("queued", 0);
    assert_eq!([server.metric("abandoned_total"), server.metric("swept_queries_total")], [2, 9]);
    assert!(server.metric("sweep_turns_total") < 9);
}

#[test]
fn it_follows_updates_and_replacement_without_dropping_a_request() {
    let sandbox = borders();
    let (server, is_over) = (Server::start(&sandbox, "--allow-updates"), AtomicBool::new(false));
    let neighbour = |node: &str| server.get(&format!("/neighbors?node={node}"));
    let change = || {
        let summary = server.post("/update", json!({"add": [["Atlantis", "Spain"]]})).json();
        assert!(summary["added"] == 1 && summary.get("path").is_none());
        assert_eq!(neighbour("Atlantis").json()["node"], "Spain");
        let moved =
            json!({"remove": [["Spain", "Atlantis"]], "add": [{"source": "Mu", "target": 7}]});
        assert_eq!(server.post("/update", moved).json()["removed"], 1);
        assert_eq!([neighbour("Atlantis").status, neighbour("7").status], [404, 200]);
        server.post("/update", json!({"add": [["a"]]})).assert_refused(400, "an edge");
        server.post("/update", json!({"add": [["a", "b", 2]]})).assert_refused(400, "weight");
        server.post("/update", json!({"add": "g.tsv"})).assert_refused(400, "expected a sequence");

        sandbox.write("more.tsv", "Lemuria\tItaly\nLemuria\tItaly\n");
        sandbox.run("update g.rwd --add more.tsv");
        assert_eq!(neighbour("Lemuria").json()["node"], "Italy");
        std::fs::rename(sandbox.write("junk", "no store"), sandbox.path("g.rwd")).unwrap();
        assert_eq!((neighbour("Lemuria").status, server.metric("stale")), (200, 1));
        sandbox.run("build g.tsv -o g.rwd --force");
        assert_eq!((neighbour("Lemuria").status, server.metric("stale")), (404, 0));
    };
    std::thread::scope(|threads| {
        for method in ["auto", "global"] {
            let (server, is_over) = (&server, &is_over);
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
    let (_idle, begun) =
        (TcpStream::connect(&server.address).unwrap(), begin(&server, &endless(1e-9)));
    server.wait_for("queued", 1);
    kill_process(Pid::from_child(&server.child), Signal::TERM).unwrap();
    assert_true(&Reply::read(begun).json());
    assert!(server.child.wait().unwrap().success());
}
