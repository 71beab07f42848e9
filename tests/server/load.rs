//! `houseroom load`.

use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::process::Command;

use crate::support::{Launch, Server};

fn load(server: &Server, flags: &str) -> Command {
    let mut command = Command::from(server.launch.command());
    command.args(["load", "--listen", &server.address, "--admin-listen", &server.admin_address]);
    command.args(flags.split(' ')).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    command
}

fn report(output: &std::process::Output) -> Value {
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[tokio::test]
async fn it_counts_what_the_server_counts_in_every_protocol() {
    for protocol in ["json", "msgpack", "colyseus"] {
        let server = Launch::new().start().await;
        let mix = "--mix move=4,chat,emote,purchase=2,rearrange=2";
        let flags = format!(
            "--json --protocol {protocol} --rooms 2 --clients 3 --items 40 --rate 30 --duration 2 --warm-up 0 {mix}"
        );
        let output = load(&server, &flags).output().await.unwrap();
        let report = report(&output);
        assert_eq!(report["errors"], json!({}), "{protocol}");
        for (deed, action, furnishing) in
            [("move", "MOVE_AVATAR", 0.0), ("chat", "CHAT", 0.0), ("purchase", "PURCHASE", 2.0)]
        {
            let accepted = server
                .metric(&format!(r#"actions_total{{action="{action}",outcome="accepted"}}"#))
                .await
                - furnishing;
            // The first of each player's actions may be over before counting starts.
            let counted = report["completed"][deed]["count"].as_f64().unwrap();
            assert!(
                (accepted - 6.0..=accepted).contains(&counted),
                "{protocol}: {counted} of {accepted} {deed}"
            );
        }
        assert!(String::from_utf8(output.stderr).unwrap().contains("2/2 s: "));
    }
}

#[tokio::test]
async fn a_stall_shows_as_latency_and_not_as_less_load() {
    let server = Launch::new().start().await;
    let running = load(&server, "--json --rooms 1 --clients 2 --rate 20 --duration 4 --warm-up 0")
        .spawn()
        .unwrap();
    server.until_metric("actions_total", |actions| actions > 0.0).await;
    server.signal("STOP");
    tokio::time::sleep(Duration::from_secs(1)).await;
    server.signal("CONT");
    let moves = &report(&running.wait_with_output().await.unwrap())["completed"]["move"];
    assert!(
        moves["count"].as_u64() >= Some(158) && moves["max_ms"].as_f64() >= Some(900.0),
        "{moves}"
    );
}

#[tokio::test]
async fn it_prints_a_table_and_names_what_is_wrong() {
    let mut server = Launch::new().start().await;
    let output =
        load(&server, "--rooms 1 --duration 1 --mix move=3,resume").output().await.unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(
        ["8 clients", "p99 ms", "\nmove ", "\nreconnect "].iter().all(|part| table.contains(part)),
        "{table}"
    );

    let complaint = async |server: &Server, flags| {
        String::from_utf8(load(server, flags).output().await.unwrap().stderr).unwrap()
    };
    assert!(complaint(&server, "--mix dance=1").await.contains("`dance` is not an action"));
    assert!(complaint(&server, "--clients 40").await.contains("ERR_ROOM_FULL"));
    server.kill();
    assert!(complaint(&server, "--rooms 1").await.contains("cannot be reached"));
}
