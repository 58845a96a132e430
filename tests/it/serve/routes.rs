//! Each route gives what its command prints, and says what is wrong with a bad request.

use serde_json::{Value, json};

use super::client::{JSON, Server, borders, ring};

fn without_audit(mut answer: Value) -> Value {
    answer.as_object_mut().unwrap().shift_remove("audit").unwrap();
    answer
}

#[test]
fn answers_are_those_of_the_commands() {
    let sandbox = borders();
    let server = Server::start(&sandbox, "");
    for (body, flags) in [
        (json!({"seeds": ["Spain"]}), "Spain"),
        (
            json!({"seeds": ["Spain", "Italy"], "weights": [3, 1], "measure": "ppr", "k": 4}),
            "Spain Italy --weights 3,1 --measure ppr -k 4",
        ),
        (
            json!({"seeds": ["Italy"], "measure": "tht", "horizon": 4}),
            "Italy --measure tht --horizon 4",
        ),
        (json!({"seeds": ["Italy"], "measure": "katz"}), "Italy --measure katz"),
        (json!({"seeds": ["Italy"], "cold": true, "max_faults": 0}), "Italy --cold --max-faults 0"),
        (json!({"uniform": true, "measure": "ppr"}), "--uniform --measure ppr"),
        (
            json!({"seeds": ["Italy"], "k": null, "threshold": 0.005, "only_prefix": ["S"]}),
            "Italy --threshold 0.005 --only-prefix S",
        ),
        (json!({"seeds": ["Italy"], "max_seconds": 900}), "Italy --max-seconds 900"),
    ] {
        let printed = without_audit(sandbox.json(&format!("query g.rwd {flags}")).remove(0));
        assert_eq!(without_audit(server.post("/query", body).json()), printed);
    }
    assert_eq!(server.get("/info").lines(), sandbox.json("info g.rwd"));
    assert_eq!(server.get("/neighbors?node=Spain").lines(), sandbox.json("neighbors g.rwd Spain"));
    assert_eq!(
        server.get("/neighbors?node=San+Marino").json(),
        json!({"node": "Italy", "weight": 1.0})
    );
    assert_eq!(server.get("/suggest?prefix=Sl").json(), json!(["Slovakia", "Slovenia"]));
    assert_eq!(server.get("/suggest?prefix=S&k=1").json(), json!(["Spain"]));
    sandbox.write("of.txt", "Poland\nFrance\n");
    let scores = server.post("/scores", json!({"seeds": ["Spain"], "of": ["Poland", "France"]}));
    assert_eq!(scores.lines(), sandbox.json("scores g.rwd Spain --of of.txt"));

    let some = json!({"seeds": ["Spain"], "only": ["Poland", "France"], "exclude": ["France"], "draw": true});
    let answer = server.post("/query", some).json();
    assert_eq!(answer["results"].as_array().unwrap().len(), 1);
    assert_eq!(answer["results"][0]["node"], "Poland");
    assert!(answer["drawing"].as_str().unwrap().contains(">Germany</text>"));
    assert_eq!(server.metric(r#"requests_total{route="/query",status="200"}"#), 9);
}

#[test]
fn long_lists_stream_whole() {
    let sandbox = ring(1500);
    let reply = Server::start(&sandbox, "").post("/scores", json!({"seeds": [7], "error": 1e-3}));
    assert!(reply.head.contains("chunked"));
    assert_eq!(reply.lines(), sandbox.json("scores g.rwd 7 --error 1e-3"));
}

#[test]
fn a_bad_request_is_told_its_fault() {
    let sandbox = borders();
    let server = Server::start(&sandbox, "--max-k 12");
    for (body, status, words) in [
        (json!({"seeds": ["Spian"]}), 404, r#"did you mean "Spain""#),
        (json!({}), 400, "needs a seed"),
        (json!([["Spain"]]), 400, "JSON object"),
        (json!({"seeds": "Spain"}), 400, "expected a sequence"),
        (json!({"seeds": ["Spain"], "kk": 1}), 400, "unknown field `kk`"),
        (json!({"seeds": ["Spain"], "alpha": 2}), 400, "`alpha` must be"),
        (json!({"seeds": ["Spain"], "max_seconds": -1}), 400, "`max_seconds` must be"),
        (json!({"seeds": ["Spain"], "measure": "near"}), 400, "unknown measure"),
        (json!({"seeds": ["Spain"], "k": 13}), 400, "at most 12"),
        (json!({"seeds": ["Spain"], "extra": u64::MAX}), 400, "at most 12"),
        (json!({"seeds": ["Spain"], "threshold": 1e-9}), 422, "more than 12"),
        (json!({"seeds": ["Spain"], "of": []}), 400, "/scores"),
        // Where the command takes a file, the server takes none.
        (json!({"seeds": ["Spain"], "only": "g.tsv"}), 400, "expected a sequence"),
        (json!({"seeds": ["Spain"], "draw": "g.svg"}), 400, "expected a boolean"),
    ] {
        server.post("/query", body).assert_refused(status, words);
    }
    server.ask("POST /query", &[JSON], "{\"seeds\": [").assert_refused(400, "EOF");
    server
        .ask("POST /query", &[JSON, "Content-Length: 1048577"], "")
        .assert_refused(413, "1048576");
    server
        .post("/scores", json!({"seeds": ["Spain"], "k": 3}))
        .assert_refused(400, "ranks nothing");
    server.post("/scores", json!({"seeds": ["Spain"], "of": ["Mu"]})).assert_refused(404, "Mu");
    server.ask("POST /query", &[JSON], &" ".repeat(8 << 20)).assert_refused(413, "1048576");
    server.post("/update", json!({"add": [["a", "b"]]})).assert_refused(403, "--allow-updates");
    server.get("/neighbors").assert_refused(400, "name a node");
    server.get("/neighbors?node=Mu").assert_refused(404, "Mu");
    server.get("/suggest?prefx=S").assert_refused(400, "prefx");
    server.get("/suggest?k=13").assert_refused(400, "1 to 12");
    server.get("/g.tsv").assert_refused(404, "no such route");
    server.get("/query").assert_refused(405, "GET");
}

#[test]
fn the_description_has_every_route_and_key() {
    let sandbox = borders();
    let server = Server::start(&sandbox, "");
    let description = server.get("/openapi.json").json();
    for (path, methods) in description["paths"].as_object().unwrap() {
        let method = methods.as_object().unwrap().keys().next().unwrap().to_uppercase();
        let status = server.ask(&format!("{method} {path}"), &[JSON], "").status;
        assert!([200, 400, 403].contains(&status), "{method} {path}: {status}");
    }
    let schemas = &description["components"]["schemas"];
    let parts = [&schemas["Walk"], &schemas["Query"]["allOf"][1], &schemas["Scores"]["allOf"][1]];
    let keys = parts.iter().flat_map(|part| part["properties"].as_object().unwrap().keys());
    let mut described: Vec<&str> = keys.map(String::as_str).collect();
    let complaint = server.post("/query", json!({"?": 0})).text;
    let mut accepted: Vec<&str> = complaint.split('`').skip(3).step_by(2).collect();
    described.sort_unstable();
    accepted.sort_unstable();
    assert_eq!(described, accepted);
}
