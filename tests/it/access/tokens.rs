//! Replacing and revoking tokens, users' names, and the limit on refused credentials.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn secret(token: &Value) -> &str {
    token["token"].as_str().unwrap()
}

/// A server whose caller is the operator `olga`, with her token of one day and the one that she has made for `ana`.
fn site() -> (Lab, Server, Value, Value) {
    let lab = Lab::local(json!({}));
    lab.json("users add olga --role operator");
    lab.json("users add ana --role member");
    let (olgas, mut server) = (lab.json("tokens create olga --expires-in-days 1"), lab.serve(""));
    let anas =
        server.as_user(secret(&olgas)).post("tokens", json!({"user": "ana", "expires_in_days": 30})).is(201).json;
    (lab, server, olgas, anas)
}

#[test]
fn rotating_a_token_leaves_those_made_with_it_alone_and_lets_them_last() {
    let (lab, mut server, old, anas) = site();
    assert_eq!(anas["expires_at"], old["expires_at"]);
    let new = lab.json(&format!("--server {} --token {} tokens rotate", server.url, secret(&old)));
    server.get("projects").is(401);
    server.as_user(secret(&new)).get("users").is(200);
    server.post("tokens/current/rotate", json!({"expires_in_days": 7})).is(409);
    let days_left = |token: &Value| {
        let end: chrono::DateTime<chrono::Utc> = token["expires_at"].as_str().unwrap().parse().unwrap();
        (end - chrono::Utc::now()).num_days() + 1
    };
    assert_eq!(days_left(&new), 90);
    assert_eq!(days_left(&server.as_user(secret(&anas)).get("tokens").is(200).json["items"][0]), 30);

    server.post("tokens/current/rotate", json!({"expires_in_days": 60})).is(403);
    let scripts = server.post("tokens", json!({"expires_in_days": 1})).is(201).json;
    assert_eq!(days_left(&server.post("tokens/current/rotate", json!({})).is(200).json), 30);
    server.as_user(secret(&scripts)).post(&format!("tokens/{}/rotate", id_of(&anas)), json!({})).is(403);
    server.post(&format!("tokens/{}/rotate", id_of(&new)), json!({})).is(404);
}

#[test]
fn revoking_and_removing_first_name_whose_access_would_end() {
    let (lab, mut server, old, anas) = site();
    let new = server.post("tokens", json!({})).is(201).json;
    let refusal = send(server.as_user(secret(&new)).request("DELETE", &format!("tokens/{}", id_of(&old)))).is(422).json;
    assert_has!(refusal["errors"], "confirm", "`ana`, `olga`", "tokens rotate");
    lab.json("users add boss --role operator");
    for command in [&format!("tokens revoke {}", id_of(&old)), "users remove olga"] {
        assert_has!(lab.run(command).exits(1).err, "`ana`", "--yes");
    }
    server.as_user(secret(&anas)).get("projects").is(200);
    lab.json(&format!("tokens revoke {} --yes", id_of(&old)));
    server.get("projects").is(401);
    lab.json("users remove olga");
}

#[test]
fn a_users_name_is_like_no_others_and_fits_an_address() {
    let lab = Lab::empty();
    lab.json("users add ana --role operator --email ana@example.org");
    lab.json("users add Zoé --role member");
    for name in ["Ana", "ａｎａ", "zoe\u{301}", "ana@example.org"] {
        assert_has!(lab.run(&format!("users add {name} --role member")).exits(1).err, "would be taken for");
    }
    for name in [".", ".."] {
        assert_has!(lab.run(&format!("users add {name} --role member")).exits(1).err, "more than dots");
    }
}

#[test]
fn refused_credentials_are_limited_and_good_ones_still_pass() {
    let (_lab, mut server, olgas, _) = site();
    server.as_user("pyd_wrong");
    let refused =
        std::iter::repeat_with(|| server.get("projects")).take(200).take_while(|reply| reply.status == 401).count();
    assert!((30..200).contains(&refused), "{refused}");
    server.token = None;
    let sign_in = |token: &str| send(server.request("POST", "/signin").form(&[("token", token)]));
    for attempt in
        [&(|| sign_in("pyd_wrong")) as &dyn Fn() -> Reply, &|| send(server.request("GET", "runs").bearer_auth("x"))]
    {
        let limited = wait_for("the limit", || Some(attempt()).filter(|reply| reply.status == 429));
        assert!((1..=3).contains(&limited.header("retry-after").parse::<u32>().unwrap()));
    }
    server.get("projects").is(401);
    sign_in(secret(&olgas)).is(303);
    server.as_user(secret(&olgas)).get("projects").is(200);
}
