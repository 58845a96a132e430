//! Each route gives what its command prints, and says what is wrong with a bad request.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::client::{JSON, Server, borders, ring};

fn without_audit(mut answer: Value) -> Value {
    answer
        .as_object_mut()
        .unwrap()
        .shift_remove("audit")
        .unwrap();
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
        (
            json!({"seeds": ["Italy"], "measure": "katz"}),
            "Italy --measure katz",
        ),
        (
            json!({"seeds": ["Italy"], "cold": true, "max_faults": 0}),
            "Italy --cold --max-faults 0",
        ),
        (
            json!({"uniform": true, "measure": "ppr"}),
            "--uniform --measure ppr",
        ),
        (
            json!({"seeds": ["Italy"], "k": null, "threshold": 0.005, "only_prefix": ["S"]}),
            "Italy --threshold 0.005 --only-prefix S",
        ),
        (
            json!({"seeds": ["Italy"], "max_seconds": 900}),
            "Italy --max-seconds 900",
        ),
    ] {
        let printed = without_audit(sandbox.json(&format!("query g.rwd {flags}")).remove(0));
        assert_eq!(without_audit(server.post("/query", body).json()), printed);
    }
    assert_eq!(server.get("/info").lines(), sandbox.json("info g.rwd"));
    assert_eq!(
        server.get("/neighbors?node=Spain").lines(),
        sandbox.json("neighbors g.rwd Spain")
    );
    assert_eq!(
        server.get("/neighbors?node=San+Marino").json(),
        json!({"node": "Italy", "weight": 1.0})
    );
    assert_eq!(
        server.get("/suggest?prefix=Sl").json(),
        json!(["Slovakia", "Slovenia"])
    );
    assert_eq!(server.get("/suggest?prefix=S&k=1").json(), json!(["Spain"]));
    sandbox.write("of.txt", "Poland\nFrance\n");
    let scores = server.post(
        "/scores",
        json!({"seeds": ["Spain"], "of": ["Poland", "France"]}),
    );
    assert_eq!(
        scores.lines(),
        sandbox.json("scores g.rwd Spain --of of.txt")
    );

    let some = json!({"seeds": ["Spain"], "only": ["Poland", "France"], "exclude": ["France"], "draw": true});
    let answer = server.post("/query", some).json();
    assert_eq!(answer["results"].as_array().unwrap().len(), 1);
    assert_eq!(answer["results"][0]["node"], "Poland");
    assert!(
        answer["drawing"]
            .as_str()
            .unwrap()
            .contains(">Germany</text>")
    );
    assert_eq!(
        server.metric(r#"requests_total{route="/query",status="200"}"#),
        9
    );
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
        (
            json!({"seeds": ["Spain"], "kk": 1}),
            400,
            r#"unknown key "kk""#,
        ),
        (
            json!({"seeds": ["Spain"], "alpha": 2}),
            400,
            "`alpha` must be",
        ),
        (
            json!({"seeds": ["Spain"], "max_seconds": -1}),
            400,
            "`max_seconds` must be",
        ),
        (
            json!({"seeds": ["Spain"], "measure": "near"}),
            400,
            "unknown measure",
        ),
        (json!({"seeds": ["Spain"], "k": 13}), 400, "at most 12"),
        (
            json!({"seeds": ["Spain"], "extra": u64::MAX}),
            400,
            "at most 12",
        ),
        (
            json!({"seeds": ["Spain"], "threshold": 1e-9}),
            422,
            "more than 12",
        ),
        (json!({"seeds": ["Spain"], "of": []}), 400, "/scores"),
        // Where the command takes a file, the server takes none.
        (
            json!({"seeds": ["Spain"], "only": "g.tsv"}),
            400,
            "expected a sequence",
        ),
        (
            json!({"seeds": ["Spain"], "draw": "g.svg"}),
            400,
            "expected a boolean",
        ),
    ] {
        server.post("/query", body).assert_refused(status, words);
    }
    server
        .ask("POST /query", &[JSON], "{\"seeds\": [")
        .assert_refused(400, "EOF");
    server
        .ask("POST /query", &[JSON, "Content-Length: 1048577"], "")
        .assert_refused(413, "1048576");
    server
        .post("/scores", json!({"seeds": ["Spain"], "k": 3}))
        .assert_refused(400, "not ranked");
    server
        .post("/scores", json!({"seeds": ["Spain"], "of": ["Mu"]}))
        .assert_refused(404, "Mu");
    server
        .ask("POST /query", &[JSON], &" ".repeat(8 << 20))
        .assert_refused(413, "1048576");
    server
        .post("/update", json!({"add": [["a", "b"]]}))
        .assert_refused(403, "--allow-updates");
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
        let method = methods
            .as_object()
            .unwrap()
            .keys()
            .next()
            .unwrap()
            .to_uppercase();
        let status = server.ask(&format!("{method} {path}"), &[JSON], "").status;
        assert!(
            [200, 400, 403].contains(&status),
            "{method} {path}: {status}"
        );
    }
    let keys = |schema: &str| {
        let properties = description["components"]["schemas"][schema]["properties"].as_object();
        properties.unwrap().keys().cloned().collect::<BTreeSet<_>>()
    };
    let complaint = server.post("/query", json!({"?": 0})).text;
    let listed = complaint
        .split_once("a query has ")
        .unwrap()
        .1
        .trim_end_matches(['"', '}', '\n']);
    assert_eq!(
        keys("QueryBody"),
        listed
            .split(", ")
            .chain(["draw"])
            .map(String::from)
            .collect()
    );
    let asked = json!({"seeds": ["Spain"], "skip_unknown": true, "trace": true, "draw": true, "max_faults": 9});
    let answer = server.post("/query", asked).json();
    assert!(
        answer
            .as_object()
            .unwrap()
            .keys()
            .all(|key| keys("Answer").contains(key)),
        "{answer}"
    );
    for name in description
        .to_string()
        .split("#/components/schemas/")
        .skip(1)
    {
        let name = name.split('"').next().unwrap();
        assert!(
            description["components"]["schemas"].get(name).is_some(),
            "{name}"
        );
    }
}

#[test]
fn a_batch_is_answered_in_order_with_its_failures_in_their_places() {
    let sandbox = ring(1500);
    let server = Server::start(&sandbox, "--max-seconds 1000");
    let line = |seed: u32| {
        format!(
            "{}\n",
            json!({"seeds": [seed], "k": 1, "exclude": [seed + 1]})
        )
    };
    let mut lines: Vec<_> = (1..=600).map(line).collect();
    lines[5] = line(9999);
    lines[7] = json!({"seeds": [8], "k": 1, "exclude": [9], "draw": true}).to_string() + "\n";
    let kind = "Content-Type: application/x-ndjson";
    let answers = server.ask("POST /batch", &[kind], &lines.concat()).lines();
    assert!(answers.len() == 600 && answers[7]["drawing"].is_string());
    for (place, answer) in answers.iter().enumerate() {
        match place {
            5 => assert!(answer["error"].as_str().unwrap().contains("9999")),
            _ => assert_eq!(answer["results"][0]["node"], place.to_string()),
        }
    }
    server
        .ask("POST /batch", &[JSON], &(line(1) + "{\"k\": 0}"))
        .assert_refused(400, "line 2");
}

#[test]
fn names_and_neighbours_keep_within_a_prefix() {
    let sandbox = borders();
    let server = Server::start(&sandbox, "");
    assert_eq!(
        server.get("/suggest?text=mar").json(),
        json!(["San Marino"])
    );
    assert_eq!(
        server
            .get("/suggest?text=s&within_prefix=Sp&within_prefix=F")
            .json(),
        json!(["Spain"])
    );
    assert_eq!(
        server.get("/suggest?prefix=Sp&within_prefix=F").json(),
        json!([])
    );
    let neighbours = server.get("/neighbors?node=Spain&within_prefix=S&within_prefix=Fr");
    assert_eq!(neighbours.json()["node"], "France");
    let outside = server.post(
        "/query",
        json!({"seeds": ["Spian"], "within_prefix": ["F"]}),
    );
    assert!(
        outside.status == 404 && !outside.text.contains("Spain"),
        "{outside:?}"
    );
}
