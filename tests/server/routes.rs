//! A game's own routes, files and settings, through the fixture `club`.

use serde_json::{Value, json};

use crate::support::{ADMIN_TOKEN, Launch, Server, http, run, text};

fn club() -> Launch {
    Launch::new().example("club")
}

/// The whole answer. An HTTP client would tidy the path before it sent it.
async fn get(server: &Server, path: &str) -> String {
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
    server.raw_exchange(&request).await
}

#[tokio::test]
async fn a_route_knows_its_caller_and_keeps_to_its_port() {
    let server = club().start().await;
    let ann = server.guest("Ann").await;
    let me = server.api("/api/me", &ann.token, Value::Null).await;
    assert_eq!(me, (200, json!([ann.id, "Ann", ann.id])));
    assert_eq!(server.api("/api/me", "forged", Value::Null).await.0, 401);
    assert_eq!(server.api("/api/me", &ann.token, json!({})).await.0, 405);
    assert_eq!(server.operators_get("/api/me").await.status(), 404);

    let path = format!("/admin/club/{}/award", server.create(&ann, "bout").await);
    let award = json!({ "points": 5 });
    assert_eq!(server.api(&path, ADMIN_TOKEN, award.clone()).await.0, 404);
    for (token, status) in [("", 401), (&ann.token, 401), (ADMIN_TOKEN, 200)] {
        let request = http().post(format!("http://{}{path}", server.admin_address));
        let response = request.bearer_auth(token).json(&award).send().await.unwrap();
        assert_eq!(response.status(), status);
        assert!(status != 200 || response.text().await.unwrap() == "5");
    }
}

#[tokio::test]
async fn an_answer_varies_by_origin_and_by_whatever_its_route_says() {
    let server = club().start().await;
    let request = || http().get(format!("http://{}/api/club", server.address));
    for request in [request(), request().header("origin", "https://game.example")] {
        let response = request.send().await.unwrap();
        assert_eq!(
            Vec::from_iter(response.headers().get_all("vary")),
            ["Accept-Language", "Origin"]
        );
    }
}

#[tokio::test]
async fn bad_requests_large_bodies_and_panics_get_clear_answers() {
    let server = club().start().await;
    let known = format!("/api/rooms/{}/award", uuid::Uuid::nil());
    for (path, body, status, cause) in [
        ("/api/rooms/7/award", json!({ "points": 1 }), 400, "`room_id` in the path"),
        (&known, json!({ "points": "many" }), 400, "points"),
        (&known, json!({ "points": 1 }), 404, "room"),
        ("/api/crash", Value::Null, 500, "the server's log says why"),
    ] {
        let answer = server.api(path, "", body).await;
        assert!(answer.0 == status && text(&answer.1["message"]).contains(cause), "{answer:?}");
    }
    assert_eq!(server.logged("a route failed").await[0]["route"], "/api/crash");

    for (path, limit) in [("/api/scales", 16_384), ("/api/small-scales", 10)] {
        let of_bytes = |bytes: usize| json!("x".repeat(bytes - 2));
        assert_eq!(server.api(path, "", of_bytes(limit)).await, (201, json!(limit)));
        assert_eq!(server.api(path, "", of_bytes(limit + 1)).await.0, 413);
    }
}

#[tokio::test]
async fn files_are_served_from_their_folder_and_nowhere_else() {
    let launch = club().set("club.pages", "public");
    std::fs::create_dir_all(launch.dir.path().join("public/rules")).unwrap();
    let launch = launch.file("public/game.js", "play()").file("public/rules/index.html", "be kind");
    let server = launch.file("outside", "private").file("public/.env", "private").start().await;
    let outside = format!("/pages/{}/outside", server.launch.dir.path().display());

    for (path, parts) in [
        ("/", ["200 OK", "text/html", "The club"]),
        ("/pages/game.js?v=2", ["text/javascript", "nosniff", "play()"]),
        ("/pages/rules/", ["200 OK", "text/html", "be kind"]),
        ("/pages/rules?a=1", ["307", "location: ./rules/?a=1", "nosniff"]),
    ] {
        let answer = get(&server, path).await;
        assert!(parts.iter().all(|part| answer.contains(part)), "{path}: {answer}");
    }
    for path in [
        "/pages/missing",
        "/pages/.env",
        "/pages/%2eenv",
        "/pages/../outside",
        "/pages/%2e%2e/outside",
        "/pages/rules/..%2f..%2foutside",
        "/pages/..%5coutside",
        "/pages/game.js%00",
        "/pages/game.js/more",
        &format!("/pages/{}", "x".repeat(300)),
        &outside,
    ] {
        let answer = get(&server, path).await;
        assert!(
            answer.starts_with("HTTP/1.1 404") && !answer.contains("private"),
            "{path}: {answer}"
        );
    }
    let complaint = club().set("club.pages", "pubilc").failure(&["check"]);
    assert!(complaint.contains("serves pubilc, which is not a folder"), "{complaint}");
}

#[tokio::test]
async fn a_symbolic_link_is_followed_only_within_the_folder() {
    let launch = club().set("club.pages", "current");
    std::fs::create_dir_all(launch.dir.path().join("public/rules")).unwrap();
    let launch = launch.file("public/game.js", "play()").file("outside", "private");
    for (link, target) in [
        ("current", "public"),
        ("public/latest.js", "game.js"),
        ("public/leak", "../outside"),
        ("public/up", ".."),
        ("public/rules/index.html", "../../outside"),
    ] {
        std::os::unix::fs::symlink(target, launch.dir.path().join(link)).unwrap();
    }
    let server = launch.start().await;
    assert!(get(&server, "/pages/latest.js").await.contains("play()"));
    for path in ["/pages/leak", "/pages/leak/", "/pages/up/outside", "/pages/rules/"] {
        let answer = get(&server, path).await;
        assert!(answer.starts_with("HTTP/1.1 404"), "{path}: {answer}");
    }
}

#[tokio::test]
async fn a_games_settings_are_read_shown_and_checked_like_the_servers() {
    let file = "[club]\nmotto = \"Play fair\"\nround_ms = 5\n";
    let launch = club().file("club.toml", file).set("club.round_ms", "2s");
    let launch = launch.set("club.api_key", "hunter2");
    let shown = run(launch.command().args(["check", "--show", "--config", "club.toml"]));
    for line in [
        "club.motto = \"Play fair\"  # club.toml: line 2",
        "club.round_ms = \"2s\"  # HOUSEROOM_CLUB__ROUND_MS",
        "club.api_key = \"(secret)\"",
        "# club.pages is not set",
    ] {
        assert!(shown.contains(line), "{line} is not in {shown}");
    }
    let server = launch.set("club.motto", "1234").start().await;
    assert_eq!(server.api("/api/club", "", Value::Null).await.1, json!(["1234", 2000, true]));

    let mistyped = club().file("club.toml", "[club]\nmoto = \"Play fair\"\n");
    for (complaint, parts) in [
        (mistyped.failure(&["check", "--config", "club.toml"]), ["club.toml: line 2", "motto"]),
        (club().set("club.moto", "x").failure(&["check"]), ["HOUSEROOM_CLUB__MOTO", "motto"]),
        (club().set("club.round_ms", "soon").failure(&["check"]), ["CLUB__ROUND_MS", "soon"]),
    ] {
        assert!(parts.iter().all(|part| complaint.contains(part)), "{complaint}");
    }
}
