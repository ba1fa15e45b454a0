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

#[test]
fn a_secret_that_begins_with_whsec_is_base64() {
    let received = Arc::<Mutex<Option<(HeaderMap, String)>>>::default();
    let inbox = received.clone();
    let url = listen(axum::Router::new().fallback(async move |headers: HeaderMap, body: String| {
        *inbox.lock().unwrap() = Some((headers, body));
    }));
    let key = b"\x00\xff sixteen bytes";
    let mut lab = Lab::local(json!({}));
    lab.set("PIPEYARD_WEBHOOK_URL", &url);
    lab.set("PIPEYARD_WEBHOOK_SECRET", &format!("whsec_{}", base64::prelude::BASE64_STANDARD.encode(key)));
    let server = lab.serve("");
    server.launch();
    let (headers, body) = wait_for("the webhook", || received.lock().unwrap().take());
    assert_signed(&headers, &body, key);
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
