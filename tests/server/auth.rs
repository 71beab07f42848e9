//! Tokens and keys.

use std::process::Command;
use std::sync::{Arc, Mutex};

use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header, get_current_timestamp};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::support::{Client, Database, Launch, Server, Store, User, Wire, eventually, run, text};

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
        jsonwebtoken::encode(&self.header, &claims(json!({})), &self.private).unwrap()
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
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/keys", listener.local_addr().unwrap());
    let published = Arc::clone(&document);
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
    for secret in
        [&owner.user.token, text(&owner.welcome["session_token"]), "hunter2", "test-admin-token"]
    {
        assert!(!log.contains(secret), "{secret}");
    }
}
