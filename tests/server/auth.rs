//! Tokens and keys.

use std::process::Command;
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header, get_current_timestamp};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::support::{
    ADMIN_TOKEN, Client, Database, Launch, Server, Store, User, Wire, eventually, http, run, text,
};

struct KeyPair {
    header: Header,
    private: EncodingKey,
    public_pem: String,
}

impl KeyPair {
    fn new(algorithm: Algorithm) -> Self {
        let (options, parse): (_, fn(&[u8]) -> _) = match algorithm {
            Algorithm::RS256 => ("RSA", EncodingKey::from_rsa_pem),
            Algorithm::ES256 => ("EC -pkeyopt ec_paramgen_curve:P-256", EncodingKey::from_ec_pem),
            _ => ("ED25519", EncodingKey::from_ed_pem),
        };
        let file = tempfile::NamedTempFile::new().unwrap();
        run(Command::new("openssl")
            .args(["genpkey", "-algorithm"])
            .args(options.split(' '))
            .arg("-out")
            .arg(file.path()));
        Self {
            header: Header {
                kid: Some(uuid::Uuid::new_v4().to_string()),
                ..Header::new(algorithm)
            },
            private: parse(&std::fs::read(file.path()).unwrap()).unwrap(),
            public_pem: run(Command::new("openssl")
                .args(["pkey", "-pubout", "-in"])
                .arg(file.path())),
        }
    }

    fn token(&self) -> String {
        self.token_with(json!({}))
    }

    fn token_with(&self, changes: Value) -> String {
        jsonwebtoken::encode(&self.header, &claims(changes), &self.private).unwrap()
    }

    fn jwk(&self) -> Jwk {
        let mut jwk = Jwk::from_encoding_key(&self.private, self.header.alg).unwrap();
        jwk.common.key_id.clone_from(&self.header.kid);
        jwk
    }
}

/// Sound claims with `changes`, in which null removes one.
fn claims(changes: Value) -> Value {
    let mut claims = json!({ "sub": "auth0|42", "exp": get_current_timestamp() + 600, "iss": "us", "aud": ["game", "shop"] });
    let map = claims.as_object_mut().unwrap();
    map.extend(changes.as_object().unwrap().clone());
    map.retain(|_, value| !value.is_null());
    claims
}

fn hs256(secret: &str, changes: Value) -> String {
    jsonwebtoken::encode(
        &Header::default(),
        &claims(changes),
        &EncodingKey::from_secret(secret.as_bytes()).unwrap(),
    )
    .unwrap()
}

/// A provider's key set, on loopback. Returns its URL.
async fn publish(document: &Arc<Mutex<Value>>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/keys", listener.local_addr().unwrap());
    let published = Arc::clone(document);
    tokio::spawn(async move {
        while let Ok((mut tcp, _)) = listener.accept().await {
            assert!(tcp.read(&mut [0; 4096]).await.unwrap() > 0);
            let answer = format!(
                "HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{}",
                published.lock().unwrap()
            );
            tcp.write_all(answer.as_bytes()).await.unwrap();
        }
    });
    url
}

async fn house_of(server: &Server, token: &str) -> (u16, Value) {
    server.api("/v1/rooms", token, json!({ "kind": "house" })).await
}

#[tokio::test]
async fn claims_are_checked_and_a_subject_maps_to_one_user() {
    let secret = "0071234567890";
    let server = Launch::new()
        .set("auth.secret", secret)
        .set("auth.issuer", "us")
        .set("auth.audience", "game")
        .start()
        .await;
    let (now, token) = (get_current_timestamp(), hs256(secret, json!({ "name": "Zoë\u{0}" })));
    let (status, house) = house_of(&server, &token).await;
    assert_eq!(
        (status, &house),
        (200, &house_of(&server, &hs256(secret, json!({ "exp": now as f64 + 90.5 }))).await.1)
    );
    assert_eq!(house_of(&server, &hs256(secret, json!({ "nbf": now + 30 }))).await.1, house);
    let with_header =
        |header| format!("{}.{}", URL_SAFE_NO_PAD.encode(header), token.split_once('.').unwrap().1);
    let refusals = [
        (hs256("another secret", json!({})), "signature"),
        (hs256(secret, json!({ "exp": now - 2 })), "expired"),
        (hs256(secret, json!({ "nbf": now + 600 })), "not valid yet"),
        (hs256(secret, json!({ "exp": null })), "`exp`"),
        (hs256(secret, json!({ "sub": null })), "`sub`"),
        (hs256(secret, json!({ "iss": "them" })), "issuer"),
        (hs256(secret, json!({ "iss": null })), "`iss`"),
        (hs256(secret, json!({ "aud": "shop" })), "audience"),
        (hs256(secret, json!({ "aud": null })), "`aud`"),
        (hs256(secret, json!({ "sub": 42 })), "`sub` must be text"),
        (hs256(secret, json!({ "name": { "first": "Zoë" } })), "`name` must be text"),
        (hs256(secret, json!({ "exp": "soon" })), "`exp` must be a number"),
        (hs256(secret, json!({ "aud": "shop", "client_id": "game" })), "audience"),
        (with_header(r#"{"alg":"ES512"}"#), "ES512, which is not supported"),
        (
            with_header(r#"{"alg":"RS256"}"#),
            "no key here fits the token, which is signed with RS256",
        ),
        (with_header(r#"{"alg":"dir","enc":"A256GCM"}"#), "encrypted"),
        (format!("eyJhbGciOiJub25lIn0.{}.", token.split('.').nth(1).unwrap()), "not a signed JWT"),
    ];
    for (token, cause) in refusals {
        let user = User { id: String::new(), token };
        let error = Client::join(&server.address, &user, text(&house["room_id"]), Wire::Json)
            .await
            .unwrap_err();
        assert_eq!(error["code"], "ERR_UNAUTHENTICATED");
        assert!(text(&error["message"]).contains(cause), "{error} should mention {cause}");
    }
    assert_eq!(server.metric("rooms").await, 0.0, "strangers load no room");
    assert_eq!(server.api("/v1/auth/guest", "", json!({})).await.0, 403);

    let owner = server
        .join(&User { id: String::new(), token: token.clone() }, text(&house["room_id"]))
        .await;
    // Stored rooms belong to this ID, so it must be the same in every release.
    assert_eq!(
        json!([owner.me()["user_id"], owner.me()["display_name"]]),
        json!(["3cfd33ff-28d8-51de-b893-a89c3a5db18b", "Zoë"])
    );
    assert!(!server.log().contains(secret) && !server.log().contains(&token));
}

#[tokio::test]
async fn a_public_key_verifies_its_own_algorithm_alone() {
    for algorithm in [Algorithm::RS256, Algorithm::ES256, Algorithm::EdDSA] {
        let key = KeyPair::new(algorithm);
        let launch = Launch::new()
            .file("public.pem", &key.public_pem)
            .set("auth.public_key_file", "public.pem");
        let server = launch.set("auth.guests", true).start().await;
        assert_eq!(house_of(&server, &key.token()).await.0, 200, "{algorithm:?}");
        assert_eq!(
            house_of(&server, &KeyPair::new(algorithm).token()).await.0,
            401,
            "{algorithm:?}"
        );
        assert_eq!(
            house_of(&server, &hs256(&key.public_pem, json!({}))).await.0,
            401,
            "{algorithm:?}"
        );
        assert_eq!(house_of(&server, &server.guest("Gus").await.token).await.0, 200);
    }
}

#[tokio::test]
async fn keys_rotate_through_a_jwks_url() {
    let (old, new) = (KeyPair::new(Algorithm::RS256), KeyPair::new(Algorithm::ES256));
    let document =
        Arc::new(Mutex::new(json!({ "keys": [{ "kty": "from the future" }, old.jwk()] })));
    let url = publish(&document).await;
    let on_demand = Launch::new().set("auth.jwks_url", &url).start().await;
    let periodic =
        Launch::new().set("auth.jwks_url", &url).set("auth.jwks_refresh_ms", 100).start().await;
    for server in [&on_demand, &periodic] {
        assert_eq!(house_of(server, &old.token()).await.0, 200);
    }

    *document.lock().unwrap() = json!({ "keys": [new.jwk()] });
    eventually("the new key is fetched", async || {
        house_of(&on_demand, &new.token()).await.0 == 200
    })
    .await;
    eventually("the old key is dropped", async || house_of(&periodic, &old.token()).await.0 != 200)
        .await;
    *document.lock().unwrap() = json!("broken");
    periodic.logged("`auth.jwks_url` could not be fetched").await;
    assert_eq!(house_of(&periodic, &new.token()).await.0, 200, "the last good keys stay in use");
}

#[tokio::test]
async fn not_even_the_most_detailed_log_holds_a_secret() {
    let database = Database::new(Store::Postgres).await;
    let launch =
        Launch::new().set("database.url", format!("{}?sslpassword=hunter2", database.url()));
    let mut server = launch.set("log.filter", "trace").start().await;
    let owner = server.owner_at_home().await;
    assert!(server.terminate().await.success());
    let log = server.log();
    assert!(log.contains("room claimed"));
    for secret in [&owner.user.token, text(&owner.welcome["session_token"]), "hunter2", ADMIN_TOKEN]
    {
        assert!(!log.contains(secret), "{secret}");
    }
}

#[test]
fn a_key_set_that_other_apps_share_needs_an_audience() {
    // `check` fetches nothing.
    let with_keys = |url| Launch::new().set("auth.jwks_url", url);
    for url in [
        "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com",
        "https://WWW.googleapis.com./oauth2/v3/certs",
        "https://appleid.apple.com/auth/keys",
        "https://login.microsoftonline.com/my-tenant/discovery/v2.0/keys",
    ] {
        let complaint = with_keys(url).set("auth.issuer", "us").failure(&["check"]);
        assert!(complaint.contains("Set `auth.audience`"), "{complaint}");
        assert_eq!(with_keys(url).set("auth.audience", "game").warnings(), "");
    }
    assert!(with_keys("https://login.example/keys").warnings().contains("without `auth.audience`"));
    let plain_http = with_keys("http://login.example/keys").set("auth.audience", "game");
    assert!(plain_http.warnings().contains("use https"));
}

#[tokio::test]
async fn a_key_set_without_a_usable_key_is_named_as_the_cause() {
    let (key, document) =
        (KeyPair::new(Algorithm::ES256), Arc::new(Mutex::new(json!({ "keys": [] }))));
    let launch = Launch::new().set("auth.jwks_url", publish(&document).await);
    let server = launch.set("auth.jwks_refresh_ms", 100).start().await;
    server.logged("the key set at `auth.jwks_url` has no usable key").await;
    assert!(server.log().contains("is set without `auth.audience`"));
    assert!(text(&house_of(&server, &key.token()).await.1["message"]).contains("key set is empty"));

    *document.lock().unwrap() = json!({ "issuer": "us", "jwks_uri": "elsewhere" });
    let line = &server.logged("`auth.jwks_url` could not be fetched").await[0];
    assert!(text(&line["error"]).contains("use the address in its `jwks_uri`"));
}

#[tokio::test]
async fn guests_keep_their_houses_when_accounts_are_added() {
    let secret = ("auth.secret", "a secret that the shop's server has too");
    let accounts = [("auth.issuer", "us"), ("auth.audience", "game"), ("auth.guests", "1")];
    for (before, after) in [(None, None), (None, Some(secret)), (Some(secret), Some(secret))] {
        let database = Database::new(Store::Sqlite).await;
        let start = async |settings: Vec<(&str, &str)>| {
            let launch = Launch::on(&database);
            settings
                .into_iter()
                .fold(launch, |launch, (key, value)| launch.set(key, value))
                .start()
                .await
        };
        let server = start(before.into_iter().chain([accounts[2]]).collect()).await;
        let guest = server.guest("Gus").await;
        let house = house_of(&server, &guest.token).await;
        drop(server);

        let server = start(after.into_iter().chain(accounts).collect()).await;
        assert_eq!(house_of(&server, &guest.token).await, house, "{before:?} to {after:?}");
        let signed = |changes| hs256(secret.1, changes);
        let for_the_shop = signed(json!({ "sub": guest.id, "aud": "shop" }));
        assert_eq!(house_of(&server, &for_the_shop).await.0, 401);
        // The form that a guest's token has without our mark.
        let unmarked = signed(json!({ "sub": guest.id, "aud": null, "iss": null }));
        assert_eq!(house_of(&server, &unmarked).await == house, after.is_some());
    }
}

#[tokio::test]
async fn spellings_of_an_issuer_share_their_users_and_other_issuers_do_not() {
    let (key, database) = (KeyPair::new(Algorithm::ES256), Database::new(Store::Sqlite).await);
    let start = async |issuers: Value| {
        let launch = Launch::on(&database).file("key.pem", &key.public_pem);
        let launch = launch.set("auth.public_key_file", "key.pem").set("auth.issuer", issuers);
        launch.set("auth.audience", r#"["web", "ios"]"#).start().await
    };
    let house = async |server: &Server, changes: Value| {
        let (status, body) = house_of(server, &key.token_with(changes)).await;
        assert_eq!(status, 200, "{body}");
        server
            .join(
                &User {
                    id: String::new(),
                    token: key.token_with(json!({ "iss": "b.example", "aud": "web" })),
                },
                text(&body["room_id"]),
            )
            .await
            .state()["room"]["owner_user_id"]
            .clone()
    };
    let (of_a, of_b) =
        (json!({ "iss": "a.example", "aud": "web" }), json!({ "iss": "b.example", "aud": "ios" }));

    let server = start(json!(["https://a.example/", "a.example", "b.example"])).await;
    let (ann, bea) = (house(&server, of_a.clone()).await, house(&server, of_b.clone()).await);
    assert_eq!(ann, "3cfd33ff-28d8-51de-b893-a89c3a5db18b", "as with a single issuer");
    assert_ne!(ann, bea);
    let as_cognito = json!({ "iss": "https://a.example/", "aud": null, "client_id": "ios" });
    assert_eq!(house(&server, as_cognito).await, ann);
    assert_ne!(house(&server, json!({ "iss": "b.example", "aud": "ios", "sub": ann })).await, ann);
    let grant = json!({ "grant_id": "g", "user_id": "auth0|42", "issuer": "b.example", "gems": 1 });
    assert_eq!(server.admin("grants", grant).await.0, 200);
    let granted = format!(
        "SELECT count(*) FROM grants JOIN rooms USING (room_id) WHERE owner_user_id = '{}'",
        text(&bea)
    );
    assert_eq!(database.number(&granted).await, 1);
    drop(server);

    let reordered = start(json!(["b.example", "a.example"])).await;
    assert_eq!(
        [house(&reordered, of_a).await, house(&reordered, of_b.clone()).await],
        [ann, bea.clone()]
    );
    drop(reordered);
    assert_eq!(house(&start(json!(["b.example"])).await, of_b).await, bea);
}

#[tokio::test]
async fn secrets_may_end_in_a_newline_or_come_from_files() {
    let secret = "0123456789abcdef0123456789abcdef";
    let in_variable = Launch::new().set("auth.secret", format!("{secret}\n"));
    let in_file =
        Launch::new().file("secret", format!("{secret}\n")).set("auth.secret_file", "secret");
    for launch in [in_variable, in_file] {
        let printed = run(launch.command().arg("token"));
        let server = launch.start().await;
        for token in [
            printed.trim().into(),
            hs256(secret, json!({})),
            hs256(&format!("{secret}\n"), json!({})),
        ] {
            assert_eq!(house_of(&server, &token).await.0, 200);
        }
    }

    let mut server = Launch::new().start().await;
    server.kill();
    server.launch = Launch::new().set("admin.token", "sésame, ouvre-toi\r\n");
    server.start().await;
    let printed = run(server.launch.command().args(["token", "--admin"]));
    let request = http().get(format!("http://{}/admin/v1/rooms", server.admin_address));
    let bearer = format!("Bearer {}", printed.trim()).into_bytes();
    assert_eq!(request.header("authorization", bearer).send().await.unwrap().status(), 200);
}

#[tokio::test]
async fn tokens_shaped_like_those_of_the_documented_providers_get_in() {
    let key = KeyPair::new(Algorithm::RS256);
    let url = publish(&Arc::new(Mutex::new(json!({ "keys": [key.jwk()] })))).await;
    let uuid = "8d0c5b6e-7f0a-4c55-9a51-2b1f5f3f6a10";
    let providers = [
        (
            "my-project",
            json!({ "iss": "https://securetoken.google.com/my-project", "aud": "my-project", "sub": "Xy3kP0", "name": "Ada" }),
        ),
        (
            "https://api.game.example",
            json!({ "iss": "https://game.eu.auth0.com/", "aud": ["https://api.game.example", "https://game.eu.auth0.com/userinfo"] }),
        ),
        (
            "authenticated",
            json!({ "iss": "https://abc.supabase.co/auth/v1", "aud": "authenticated", "sub": uuid, "user_metadata": {} }),
        ),
        (
            "game",
            json!({ "iss": "https://sso.example/realms/game", "aud": ["game", "account"], "azp": "game", "sub": uuid, "nbf": 0 }),
        ),
        (
            "web-id",
            json!({ "iss": "https://cognito-idp.eu-west-1.amazonaws.com/pool", "aud": null, "client_id": "web-id", "sub": uuid }),
        ),
    ];
    for (audience, mut claims) in providers {
        let launch = Launch::new().set("auth.jwks_url", &url).set("auth.audience", audience);
        let server = launch.set("auth.issuer", text(&claims["iss"])).start().await;
        assert_eq!(house_of(&server, &key.token_with(claims.clone())).await.0, 200, "{claims}");
        claims["aud"] = "another tenant".into();
        assert_eq!(house_of(&server, &key.token_with(claims)).await.0, 401);
    }
}
