//! Jobs, on real workers.

use serde_json::{Value, json};

use crate::support::{
    Client, Database, Launch, Link, Proxy, Server, Store, Task, Wire, on_both_stores,
};

on_both_stores!(
    an_ack_waits_for_its_job_while_the_room_goes_on,
    a_join_waits_for_its_job_while_the_room_goes_on,
    a_time_out_a_panic_and_a_failure_are_error_results,
    past_its_bound_a_server_fails_jobs_as_busy,
    a_durable_job_keeps_its_key_through_failures,
    a_durable_job_runs_again_after_kill_9_with_nobody_joining,
    a_room_that_has_ended_finishes_its_durable_job_after_kill_9,
    sigterm_does_not_wait_for_jobs_and_keeps_the_durable_ones,
);

async fn office(store: Store, configure: impl FnOnce(Launch) -> Launch) -> (Server, Database) {
    let database = Database::new(store).await;
    (configure(Launch::office(&database)).start().await, database)
}

async fn jobs(server: &Server, outcome: &str) -> f64 {
    server.metric(&format!("jobs_total{{outcome=\"{outcome}\"}}")).await
}

async fn answer(client: &mut Client, req_id: &str) -> Value {
    client.expect(|message| message["req_id"] == req_id).await
}

async fn an_ack_waits_for_its_job_while_the_room_goes_on(store: Store) {
    let (server, _database) = office(store, |it| it.set("server.threads", 1)).await;
    for action in ["ASYNC", "BLOCKING", "DURABLE"] {
        let mut clerk = server.clerk().await;
        let task = Task::start(&mut clerk, action).await;
        clerk.act("WRITE", json!({ "line": "meanwhile" })).await;
        server.until_metric("jobs_running", |running| running == 1.0).await;
        task.finish("done");
        let ack = answer(&mut clerk, action).await;
        assert_eq!(json!([ack["result"], ack["durable"]]), json!(["done", true]), "{action}");
        assert_eq!(clerk.request(action, action, task.args()).await["result"], "done");
        clerk.expect_log(&["meanwhile", "done"]).await;
        assert_eq!(task.attempts(1).await.len(), 1);
    }
    assert_eq!(jobs(&server, "succeeded").await, 3.0);
}

async fn a_join_waits_for_its_job_while_the_room_goes_on(store: Store) {
    let (server, _database) = office(store, |launch| launch).await;
    let user = server.guest("Gus").await;
    let gate = server.create(&user, "gate").await;
    let join = async |task: &Task| {
        let mut client = Client::new(&user, &gate, Wire::Json);
        client.options = task.args();
        client.connect(&server.address).await.map(|()| client)
    };
    let slow = Task::new();
    let meanwhile = async {
        slow.attempts(1).await;
        let mut quick = join(&Task::ending_in("quick")).await.unwrap();
        quick.act("WRITE", json!({ "line": "meanwhile" })).await;
        slow.finish("slow");
    };
    let (joined, ()) = tokio::join!(join(&slow), meanwhile);
    joined.unwrap().expect_log(&["quick", "meanwhile", "slow"]).await;
    let refusal = join(&Task::ending_in("decline")).await.unwrap_err();
    assert_eq!([&refusal["code"], &refusal["message"]], ["ERR_JOB_FAILED", "declined"]);
}

async fn a_time_out_a_panic_and_a_failure_are_error_results(store: Store) {
    let (server, _database) = office(store, |it| it.set("jobs.threads", 1)).await;
    let mut clerk = server.clerk().await;
    for (action, task, complaint) in [
        ("HASTY", Task::new(), "the job took too long"),
        // It needs the one thread, which the job that timed out must have given up.
        (
            "BLOCKING",
            Task::ending_in("panic"),
            "the job ran into a bug; the server's log says which",
        ),
        ("ASYNC", Task::ending_in("panic"), "the job ran into a bug; the server's log says which"),
        ("ASYNC", Task::ending_in("fail"), "the job failed; the server's log says why"),
        ("DURABLE", Task::ending_in("decline"), "declined"),
    ] {
        let refusal = clerk.attempt(action, task.args()).await;
        assert_eq!([&refusal["code"], &refusal["message"]], ["ERR_JOB_FAILED", complaint]);
    }
    assert_eq!([jobs(&server, "panicked").await, jobs(&server, "failed").await], [2.0, 2.0]);
    // On a busy machine the room may give up on it first.
    assert_eq!(jobs(&server, "timed_out").await + jobs(&server, "cancelled").await, 1.0);
    assert_eq!(server.metric("room_crashes_total").await, 0.0);
    let failures = server.logged("a job failed").await;
    assert!(failures.iter().any(|line| line["error"] == "db.internal is down"), "{failures:?}");
}

async fn past_its_bound_a_server_fails_jobs_as_busy(store: Store) {
    let (server, _database) = office(store, |it| it.set("jobs.per_server", 1)).await;
    let (mut first, mut second) = (server.clerk().await, server.clerk().await);
    let (running, ready) = (Task::start(&mut first, "ASYNC").await, Task::ending_in("done"));
    let refusal = second.attempt("ASYNC", ready.args()).await;
    assert_eq!(refusal["message"], "the server has too many jobs under way");

    let release = async {
        server.until_metric("jobs_total{outcome=\"busy\"}", |busy| busy >= 2.0).await;
        running.finish("done");
    };
    let (ack, ()) = tokio::join!(second.act("DURABLE", ready.args()), release);
    assert_eq!(ack["result"], "done", "a durable job waits its turn");
}

#[test]
fn a_missing_worker_stops_the_start() {
    let launch = Launch::new().example("office").set("office.lacks_a_worker", true);
    for args in [&["--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0"][..], &["check"]] {
        let complaint = launch.failure(args);
        assert!(complaint.contains("`HASTY`, but the server has no `worker`"), "{complaint}");
    }
}

async fn a_durable_job_keeps_its_key_through_failures(store: Store) {
    let (server, _database) = office(store, |launch| launch).await;
    let mut clerk = server.clerk().await;
    let task = Task::start(&mut clerk, "DURABLE").await;
    task.finish("fail");
    let keys = task.attempts(2).await;
    task.finish("done");
    assert_eq!(answer(&mut clerk, "DURABLE").await["result"], "done");
    assert_eq!(keys[0], keys[1]);
    let other = Task::ending_in("done");
    clerk.act("DURABLE", other.args()).await;
    assert_ne!(other.attempts(1).await[0], keys[0]);
}

async fn finish_after_kill_9(server: &mut Server, database: &Database, task: &Task) {
    server.crash_and_restart().await;
    let keys = task.attempts(2).await;
    assert_eq!(keys[0], keys[1]);
    task.finish("done");
    database.until("SELECT count(*) FROM working_rooms", 0).await;
}

async fn a_durable_job_runs_again_after_kill_9_with_nobody_joining(store: Store) {
    let (mut server, database) = office(store, |launch| launch).await;
    let mut clerk = server.clerk().await;
    let task = Task::start(&mut clerk, "DURABLE").await;
    finish_after_kill_9(&mut server, &database, &task).await;

    server.crash_and_restart().await;
    clerk.connect(&server.address).await.unwrap();
    assert_eq!(clerk.request("DURABLE", "DURABLE", task.args()).await["result"], "done");
    clerk.expect_log(&["done"]).await;
    assert_eq!(task.attempts(2).await.len(), 2);
}

async fn a_room_that_has_ended_finishes_its_durable_job_after_kill_9(store: Store) {
    let (mut server, database) = office(store, |launch| launch).await;
    let mut clerk = server.clerk().await;
    let task = Task::start(&mut clerk, "DURABLE").await;
    assert_eq!(clerk.act("END", json!({})).await["durable"], true);
    finish_after_kill_9(&mut server, &database, &task).await;
    let left = "(SELECT count(*) FROM rooms) + (SELECT count(*) FROM entities)";
    assert_eq!(database.number(&format!("SELECT {left}")).await, 0);
}

#[tokio::test]
async fn another_server_takes_over_a_durable_job() {
    let (mut lost, database) = office(Store::Postgres, |it| it.set("cluster.lease_ms", 2000)).await;
    let task = Task::start(&mut lost.clerk().await, "DURABLE").await;
    let _other = Launch::office(&database).start().await;
    lost.kill();
    let keys = task.attempts(2).await;
    assert_eq!(keys[0], keys[1]);
}

#[tokio::test]
async fn a_durable_job_starts_only_once_it_is_committed() {
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    let server = Launch::office(&database).set("database.url", &proxy.url).start().await;
    let (mut clerk, task) = (server.clerk().await, Task::ending_in("done"));
    proxy.set(Link::Down);
    let outage = async {
        server.until_metric("persist_failures_total", |failures| failures >= 2.0).await;
        assert_eq!(task.attempts(0).await.len(), 0);
        proxy.set(Link::Working);
    };
    let (ack, ()) = tokio::join!(clerk.act("DURABLE", task.args()), outage);
    assert_eq!(ack["result"], "done");
}

async fn sigterm_does_not_wait_for_jobs_and_keeps_the_durable_ones(store: Store) {
    let (mut server, _database) = office(store, |launch| launch).await;
    let mut clerk = server.clerk().await;
    let _lost = [Task::start(&mut clerk, "ASYNC").await, Task::start(&mut clerk, "BLOCKING").await];
    let kept = Task::start(&mut clerk, "DURABLE").await;
    assert!(server.terminate().await.success());
    assert_eq!(clerk.dismissal().await["retry"], true);
    server.start().await;
    kept.attempts(2).await;
    kept.finish("done");
    clerk.connect(&server.address).await.unwrap();
    clerk.expect_log(&["done"]).await;
}

#[tokio::test]
async fn the_sweep_costs_a_loaded_room_with_a_durable_job_no_queries() {
    const SWEEPS: usize = 20;
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    let launch = Launch::office(&database).set("database.url", &proxy.url);
    let server = launch.set("messages.sweep_ms", 10).start().await;
    let mut clerk = server.clerk().await;
    let _running = Task::start(&mut clerk, "DURABLE").await;
    let queries = proxy.count(clerk.room_id.parse::<uuid::Uuid>().unwrap().as_bytes());
    for _ in 0..SWEEPS {
        let swept_ms = database.number("SELECT swept_ms FROM working_rooms").await;
        let swept_again = format!("SELECT count(*) FROM working_rooms WHERE swept_ms > {swept_ms}");
        database.until(&swept_again, 1).await;
    }
    assert!(queries() < SWEEPS / 2, "{} queries name the room", queries());
}
