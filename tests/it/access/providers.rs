//! OpenID Connect providers with the habits of Entra, Okta and others. A stand-in plays each.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use hmac::{KeyInit, Mac};
use serde_json::{Value, json};

use crate::support::*;

const SECRET: &str = "the client's secret";
const EMAIL: &str = "known@example.org";

fn signed(claims: &Value) -> String {
    let content =
        [&json!({"alg": "HS256"}), claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let mac = hmac::Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap().chain_update(&content);
    format!("{content}.{}", BASE64_URL_SAFE_NO_PAD.encode(mac.finalize().into_bytes()))
}

/// A provider that takes its client's secret only in the request's body, and takes the code for the nonce.
fn provider(claims: Value, user_info: Value) -> String {
    let issuer = Arc::<Mutex<String>>::default();
    let (for_discovery, for_token) = (issuer.clone(), issuer.clone());
    let discovery = async move || {
        let url = for_discovery.lock().unwrap().clone();
        Json(
            json!({"issuer": url, "authorization_endpoint": format!("{url}/authorize"), "token_endpoint": format!("{url}/token"),
            "userinfo_endpoint": format!("{url}/userinfo"), "jwks_uri": format!("{url}/keys"), "response_types_supported": ["code"],
            "subject_types_supported": ["public"], "id_token_signing_alg_values_supported": ["HS256"],
            "token_endpoint_auth_methods_supported": ["client_secret_post"]}),
        )
    };
    let token = async move |headers: HeaderMap, Form(form): Form<HashMap<String, String>>| {
        if headers.contains_key("authorization") || form["client_secret"] != SECRET {
            return Err(StatusCode::UNAUTHORIZED);
        }
        let now = chrono::Utc::now().timestamp();
        let mut all = json!({"iss": *for_token.lock().unwrap(), "aud": "pipeyard", "sub": "someone", "iat": now, "exp": now + 600, "nonce": form["code"]});
        json_patch::merge(&mut all, &claims);
        Ok(Json(json!({"access_token": "access", "token_type": "Bearer", "id_token": signed(&all)})))
    };
    let url = listen(
        Router::new()
            .route("/.well-known/openid-configuration", get(discovery))
            .route("/keys", get(Json(json!({"keys": []}))))
            .route("/token", post(token))
            .route("/userinfo", get(Json(user_info))),
    );
    issuer.lock().unwrap().clone_from(&url);
    url
}

/// The status with which a sign-in ends.
fn sign_in(lab: &Lab, issuer: &str) -> u16 {
    let mut command =
        lab.command(&format!("serve --listen 127.0.0.1:0 --oidc-issuer {issuer} --oidc-client-id pipeyard"));
    command.env("PIPEYARD_OIDC_CLIENT_SECRET", SECRET);
    let server = Server::start(command);
    let begun = server.get("/auth/login").is(303);
    let asked: HashMap<_, _> = url::Url::parse(begun.header("location")).unwrap().query_pairs().into_owned().collect();
    let callback = server.request("GET", &format!("/auth/callback?state={}&code={}", asked["state"], asked["nonce"]));
    send(callback.header("cookie", begun.header("set-cookie").split(';').next().unwrap())).status
}

fn with_user() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json(&format!("users add known --role member --email {EMAIL}"));
    lab
}

#[test]
fn an_email_counts_however_the_provider_says_that_it_is_verified() {
    let lab = with_user();
    let silent = || json!({"sub": "someone"});
    let info = |subject: &str, verified: Value| json!({"sub": subject, "email": EMAIL, "email_verified": verified});
    for (claims, user_info, status) in [
        (json!({"email": EMAIL, "xms_edov": true}), silent(), 303),
        (json!({"email": EMAIL, "xms_edov": "1"}), silent(), 303),
        (json!({"email": EMAIL, "xms_edov": false}), silent(), 403),
        (json!({"email": EMAIL, "email_verified": "true"}), silent(), 303),
        (json!({"email": EMAIL, "email_verified": "false"}), silent(), 403),
        (json!({"email": EMAIL}), silent(), 403),
        (json!({"email": EMAIL}), info("someone", json!(true)), 303),
        (json!({}), info("someone", json!("true")), 303),
        (json!({}), info("someone", json!(false)), 403),
        (json!({}), info("someone else", json!(true)), 403),
    ] {
        lab.json("users edit known --oidc-subject ''");
        assert_eq!(sign_in(&lab, &provider(claims.clone(), user_info.clone())), status, "{claims} {user_info}");
    }
}

#[test]
fn a_second_audience_is_taken_unless_the_token_was_issued_to_it() {
    let lab = with_user();
    lab.json("users edit known --oidc-subject someone");
    for (claims, status) in [
        (json!({"aud": ["pipeyard", "portal"], "azp": "pipeyard"}), 303),
        (json!({"aud": ["pipeyard", "portal"], "azp": "portal"}), 401),
        (json!({"aud": ["portal"]}), 401),
    ] {
        assert_eq!(sign_in(&lab, &provider(claims.clone(), json!({"sub": "someone"}))), status, "{claims}");
    }
}
