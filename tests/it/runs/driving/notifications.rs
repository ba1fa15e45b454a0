//! Webhooks and email.

use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use base64::Engine;
use hmac::{KeyInit, Mac};
use serde_json::{Value, json};

use crate::{assert_has, support::*};

#[track_caller]
fn assert_signed(headers: &HeaderMap, body: &str, key: &[u8]) {
    let header = |name: &str| headers[name].to_str().unwrap();
    let signed = format!("{}.{}.{body}", header("webhook-id"), header("webhook-timestamp"));
    let mac = hmac::Hmac::<sha2::Sha256>::new_from_slice(key).unwrap().chain_update(signed).finalize().into_bytes();
    assert_eq!(header("webhook-signature"), format!("v1,{}", base64::prelude::BASE64_STANDARD.encode(mac)));
}

/// The headers and body of the webhook that a run's end sends.
fn webhook_signed_with(secret: &str) -> (HeaderMap, String) {
    let received = Arc::<Mutex<Option<(HeaderMap, String)>>>::default();
    let inbox = received.clone();
    let url = listen(axum::Router::new().fallback(async move |headers: HeaderMap, body: String| {
        *inbox.lock().unwrap() = Some((headers, body));
    }));
    let mut lab = Lab::local(json!({}));
    lab.set("PIPEYARD_WEBHOOK_URL", &url).set("PIPEYARD_WEBHOOK_SECRET", secret);
    lab.json("launch probe -i sheet.csv");
    wait_for("the webhook", || received.lock().unwrap().take())
}

#[test]
fn the_servers_webhook_hears_of_a_run_that_a_command_without_its_url_has_ended() {
    let received = Arc::<Mutex<Vec<String>>>::default();
    let inbox = received.clone();
    let url = listen(axum::Router::new().fallback(async move |body: String| inbox.lock().unwrap().push(body)));
    let lab = Lab::local(json!({}));
    lab.json("launch probe -i sheet.csv --name forgotten");
    lab.sql("UPDATE outbox SET wake_at = 1");
    let run = lab.json("launch probe -i sheet.csv");
    assert_eq!(lab.serve("").get(&format!("runs/{}/notifications", id_of(&run))).json["items"], json!([]));
    let server = lab.serve(&format!("--webhook-url {url} --webhook-secret long-enough"));
    wait_until("the webhook", || server.get(&format!("runs/{}/notifications", id_of(&run))).text.contains("delivered"));
    let [body] = &received.lock().unwrap()[..] else { panic!("only the recent run is told of") };
    assert_has!(body, id_of(&run));
}

fn standard_secret(key: &[u8]) -> String {
    format!("whsec_{}", base64::prelude::BASE64_STANDARD.encode(key))
}

#[test]
fn a_secret_that_begins_with_whsec_is_base64() {
    let key = b"\x00\xff sixteen bytes";
    let (headers, body) = webhook_signed_with(&standard_secret(key));
    assert_signed(&headers, &body, key);
}

#[test]
#[ignore = "needs standardwebhooks"]
fn the_standards_own_library_verifies_our_webhooks() {
    let verifies = |ours: &str, receivers: &str| {
        let (headers, body) = webhook_signed_with(ours);
        let headers: Value = headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap())).collect();
        let script = "import json, sys, standardwebhooks as s; s.Webhook(sys.argv[1]).verify(sys.argv[2], json.loads(sys.argv[3]))";
        let mut python = Lab::empty().program(&service("MOCKS_PYTHON"));
        python
            .current_dir("/")
            .args(["-c", script, receivers, &body, &headers.to_string()])
            .output()
            .unwrap()
            .status
            .success()
    };
    let standard = standard_secret(b"plainsecret1");
    assert!(verifies(&standard, &standard));
    assert!(verifies("plainsecret1", &standard), "what doctor advises");
    assert!(!verifies("plainsecret1", "plainsecret1"), "what doctor warns of");
}

#[test]
fn doctor_warns_of_a_secret_that_the_standards_libraries_cannot_use() {
    let lab = Lab::local(json!({}));
    for (secret, warns) in [("plain secret", true), ("whsec_not base64", true), ("whsec_c2VjcmV0", false)] {
        let said = lab.run(&format!("doctor --webhook-secret '{secret}'")).exits(0).out;
        assert_eq!(said.contains("Standard Webhooks"), warns, "{secret}");
    }
}

#[test]
fn a_receiver_is_believed_when_it_says_gone_or_later() {
    let url = listen(
        axum::Router::new()
            .route("/gone", axum::routing::post(StatusCode::GONE))
            .route("/later", axum::routing::post((StatusCode::TOO_MANY_REQUESTS, [("retry-after", "7200")]))),
    );
    let lab = Lab::local(json!({}));
    let run = lab
        .json(&format!("launch probe -i sheet.csv --webhook-secret secret --webhook {url}/gone --webhook {url}/later"));
    let deliveries = lab.serve("").get(&format!("runs/{}/notifications", id_of(&run))).json;
    assert_eq!(each(&deliveries["items"], "state"), ["failed", "pending"]);
    let next_try: i64 = lab.sql("SELECT MAX(wake_at) FROM outbox")[0].try_get_by_index(0).unwrap();
    assert!(next_try > chrono::Utc::now().timestamp_millis() + 7_000_000);
}

/// An SMTP relay that wants a full domain name, knows only `lab@`, and takes three seconds to accept a message.
/// Gives its URL, and the lines that it has heard.
fn strict_slow_relay() -> (String, Arc<Mutex<Vec<String>>>) {
    use std::io::{BufRead, BufReader, Write};
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("smtp://{}", listener.local_addr().unwrap());
    let heard = Arc::<Mutex<Vec<String>>>::default();
    let log = heard.clone();
    let converse = move |mut stream: std::net::TcpStream| -> std::io::Result<()> {
        stream.write_all(b"220 relay\r\n")?;
        for line in BufReader::new(stream.try_clone()?).lines() {
            let line = line?;
            log.lock().unwrap().push(line.clone());
            let answer = match line.split(' ').next().unwrap_or_default() {
                "EHLO" if line.contains('[') || !line.contains('.') => "504 need a full host name",
                "RCPT" if !line.contains("lab@") => "550 no such user",
                "EHLO" | "MAIL" | "RCPT" | "QUIT" => "250 ok",
                "DATA" => "354 go on",
                "." => {
                    std::thread::sleep(std::time::Duration::from_secs(3));
                    "250 queued"
                }
                _ => continue,
            };
            write!(stream, "{answer}\r\n")?;
        }
        Ok(())
    };
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let converse = converse.clone();
            std::thread::spawn(move || converse(stream));
        }
    });
    (url, heard)
}

#[test]
fn a_slow_relay_gets_one_copy_and_a_refused_address_one_try() {
    let (relay, heard) = strict_slow_relay();
    let lab = Lab::local(json!({}));
    let run = lab.json("launch probe -i sheet.csv --email lab@example.org --email nobody@example.org");
    let server = lab.serve(&format!("--smtp-url {relay} --mail-from pipeyard@lab.example.org --lease-seconds 2"));
    let states = || each(&server.get(&format!("runs/{}/notifications", id_of(&run))).json["items"], "state");
    wait_until("both outcomes", || states() == ["delivered", "failed"]);
    assert_eq!(heard.lock().unwrap().iter().filter(|line| line.starts_with("RCPT")).count(), 2);
}

#[test]
fn a_signed_webhook_outlasts_a_failing_receiver_and_a_kill() {
    let received = Arc::<Mutex<Vec<(HeaderMap, String)>>>::default();
    let inbox = received.clone();
    let url = listen(axum::Router::new().fallback(async move |headers: HeaderMap, body: String| {
        inbox.lock().unwrap().push((headers, body));
        let attempt = inbox.lock().unwrap().len();
        match attempt {
            1 => StatusCode::INTERNAL_SERVER_ERROR,
            2 => std::future::pending().await,
            _ => StatusCode::NO_CONTENT,
        }
    }));
    let (mut lab, wes) = Lab::on_wes(json!({}));
    lab.set("PIPEYARD_WEBHOOK_URL", &url);
    assert_has!(lab.run("runs list").exits(2).err, "--webhook-secret");
    lab.set("PIPEYARD_WEBHOOK_SECRET", "shared secret");
    wes.set_all("EXECUTOR_ERROR");
    let server = lab.serve("");
    let id = server.launch();
    wait_until("the second attempt", || received.lock().unwrap().len() >= 2);
    drop(server);
    let server = lab.serve("");
    wait_until("the delivery", || {
        server.get(&format!("runs/{id}/notifications")).json["items"][0]["state"] == "delivered"
    });

    let received = received.lock().unwrap();
    assert!(
        received.len() == 3 && received.iter().all(|(headers, _)| headers["webhook-id"] == received[0].0["webhook-id"])
    );
    let (headers, body) = &received[2];
    assert_signed(headers, body, b"shared secret");
    let body: Value = body.parse().unwrap();
    assert_eq!([&body["id"], &body["state"], &body["reason"]], [&id, "error", "executor_error"]);
}

#[test]
#[ignore = "needs an SMTP server"]
fn mail_waits_in_the_outbox_and_reaches_a_real_smtp_server() {
    let lab = Lab::local(json!({}));
    lab.refused("launch probe --input sheet.csv --email 'a@example.org\r\nBcc: b@example.org'");
    lab.refused("launch probe --input sheet.csv --name 'x\r\nBcc: b@example.org'");
    let run = lab
        .json("launch probe --input sheet.csv --name 'Week <1>' --email lab@example.org --smtp-url smtp://127.0.0.1:9");
    let id = run["id"].as_str().unwrap();
    let _server = lab.serve(&format!("--smtp-url {}", service("SMTP")));
    let mail = wait_for("the mail", || {
        std::fs::read_dir(service("MAILDIR"))
            .ok()?
            .map(|file| lab.read(file.unwrap().path()))
            .find(|mail| mail.contains(id))
    });
    assert_has!(mail, "Subject: [pipeyard] Week <1> completed", "To: lab@example.org", "Pipeline: probe@1.0");
}
