//! Who is answered.

use super::client::{JSON, Server, borders};

const EDGE: &str = r#"{"add": [["Spain", "Atlantis"]]}"#;

#[test]
fn another_site_can_neither_read_nor_change_anything() {
    let sandbox = borders();
    let server = Server::start(&sandbox, "--allow-updates");
    let own = format!("Origin: http://{}", server.address);
    for (headers, words) in [
        (
            &["Host: site.example", "Origin: http://site.example"][..],
            "Host",
        ),
        (&["Host: localhost.site.example"], "Host"),
        (&["Origin: http://site.example"], "other sites"),
        (&["Origin: http://127.0.0.1:1"], "other sites"),
        (&["Origin: null"], "other sites"),
        (&["Sec-Fetch-Site: cross-site"], "other sites"),
    ] {
        server
            .ask("GET /info", headers, "")
            .assert_refused(403, words);
        server
            .ask("POST /update", &[headers, &[JSON]].concat(), EDGE)
            .assert_refused(403, words);
    }
    for kind in [&["Content-Type: text/plain; application/json"][..], &[]] {
        server
            .ask("POST /update", kind, EDGE)
            .assert_refused(415, "application/json");
    }
    let preflight = server.ask("OPTIONS /update", &["Origin: http://site.example"], "");
    assert!(preflight.status == 405 && !preflight.head.contains("access-control"));
    assert_eq!(server.get("/neighbors?node=Atlantis").status, 404);

    let page = server.ask(
        "GET /",
        &["Host: localhost:1", "Sec-Fetch-Site: cross-site"],
        "",
    );
    assert!(page.status == 200 && page.head.contains("frame-ancestors 'none'"));
    let headers = [
        own.as_str(),
        "Content-Type: application/json; charset=utf-8",
    ];
    assert_eq!(
        server.ask("POST /update", &headers, EDGE).json()["added"],
        1
    );
}

#[test]
fn a_token_guards_all_that_tells_of_the_graph() {
    let sandbox = borders();
    sandbox.write("token", "open-sesame\n");
    let server = Server::start(&sandbox, "--token-file token");
    for line in [
        "GET /info",
        "GET /metrics",
        "GET /suggest",
        "GET /neighbors",
        "POST /query",
    ] {
        server.ask(line, &[JSON], "").assert_refused(401, "Bearer");
    }
    for given in [
        "Bearer open",
        "Bearer open-sesame!",
        "Bearer open-sesamE",
        "Basic open-sesame",
    ] {
        let header = format!("Authorization: {given}");
        server
            .ask("GET /info", &[&header], "")
            .assert_refused(401, "Bearer");
    }
    let right = "Authorization: Bearer open-sesame";
    assert_eq!(
        server
            .ask("GET /info", &[right, "Host: graph.example"], "")
            .status,
        200
    );
    server
        .ask("GET /info", &[right, "Origin: null"], "")
        .assert_refused(403, "other sites");
    assert_eq!(
        [server.get("/").status, server.get("/healthz").status],
        [200, 200]
    );
}

#[test]
fn unsound_settings_are_refused_at_the_start() {
    let sandbox = borders();
    let refusal = |flags: &str, token: Option<&str>| {
        let mut command = sandbox.command(&format!("serve g.rwd {flags}"));
        command
            .env_remove("RWDISK_TOKEN")
            .envs(token.map(|token| ("RWDISK_TOKEN", token)));
        let done = command
            .timeout(std::time::Duration::from_secs(60))
            .assert()
            .code(2);
        String::from_utf8(done.get_output().stderr.clone()).unwrap()
    };
    // This address is kept for documentation, so no machine could listen on it anyway.
    assert!(refusal("--listen 192.0.2.1:0", None).contains("needs a token"));
    assert!(refusal("--listen 127.0.0.1:0", Some(" ")).contains("RWDISK_TOKEN must hold"));
    assert!(refusal("--listen 127.0.0.1:0 --allow-updates --memory 32M", None).contains("64M"));
    assert!(refusal("--listen 127.0.0.1:0 --max-seconds 0", None).contains("--max-seconds"));
}
