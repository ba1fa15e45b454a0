//! The conventions of the HTTP API, and the command line as its client.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

#[test]
fn resources_have_links_and_etags() {
    let (lab, _wes) = Lab::on_wes(json!({"settings": {"estimated_cost_formula": "SAMPLE_COUNT / 8"}}));
    let server = lab.serve("");
    let version = &server.get("pipelines").is(200).json["items"][0];
    for link in ["self", "schema", "samplesheet_schema", "form"].map(|name| version["links"][name].as_str().unwrap()) {
        let etag = server.get(link).is(200).header("etag").to_owned();
        assert_eq!(send(server.request("GET", link).header("if-none-match", etag)).is(304).text, "");
    }
    assert_eq!(
        server.get("pipelines/probe/versions/1.0/estimate?samples=1").json,
        json!({"cost": "0.13", "min_runtime": null, "max_runtime": null})
    );
}

#[test]
fn errors_are_problem_documents() {
    let (lab, _wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let post = |body: &'static str| send(server.request("POST", "runs").body(body));
    for (reply, status) in [
        (server.get("pipelines/none/versions/1"), 404),
        (server.get("runs/none"), 404),
        (server.get("nothing"), 404),
        (server.get("runs/%00"), 400),
        (server.get("runs?state=done"), 400),
        (server.get("runs?limit=0"), 400),
        (server.get("pipelines/probe/versions/1.0/estimate?samples=-1"), 400),
        (send(server.request("DELETE", "runs")), 405),
        (post("{"), 400),
        (post(r#"{"pipeline": "\u0000"}"#), 400),
        (post(r#"{"pipeline": "probe", "row": []}"#), 422),
    ] {
        assert_eq!(
            (reply.status, reply.header("content-type"), &reply.json["status"]),
            (status, "application/problem+json", &json!(status)),
            "{}",
            reply.text
        );
    }
}

#[test]
fn a_refused_launch_lists_its_faults_and_stores_nothing() {
    let (lab, _wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let refused = server
        .post(
            "runs",
            json!({"pipeline": "probe", "params": {"depth": "deep"}, "rows": [{"sample": "a"}, {"sample": "b c"}]}),
        )
        .is(422);
    assert_eq!(faults(&refused.json["errors"]), ["2:sample:pattern", "depth:type"]);
    assert!(server.runs("").is_empty());
}

#[test]
fn an_idempotency_key_makes_repeats_one_launch() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let launch = |key: &str, sample: &str| {
        send(
            server
                .request("POST", "runs")
                .header("idempotency-key", key)
                .json(&json!({"pipeline": "probe", "rows": [{"sample": sample}]})),
        )
    };
    let replies: Vec<_> = std::thread::scope(|scope| {
        [(); 8]
            .map(|()| scope.spawn(|| launch("k1", "a").is(201)))
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    assert!(replies.iter().all(|reply| reply.header("location") == replies[0].header("location")));
    assert_eq!(server.get(replies[0].header("location")).is(200).json["id"], replies[0].json["id"]);
    assert_eq!(faults(&launch("k1", "b").is(422).json["errors"]), ["idempotency"]);
    let other = launch("k2", "a").is(201).json["id"].as_str().unwrap().to_owned();
    server.run_in(&other, "running");
    wait_until("both submissions", || wes.states().len() == 2);
    assert_eq!(server.runs("").len(), 2);
}

#[test]
fn runs_are_listed_newest_first_by_state_and_page() {
    let (lab, _wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let mut ids: Vec<_> = (0..5).map(|_| server.launch()).collect();
    server.post(&format!("runs/{}/cancel", ids[1]), json!({})).is(200);
    server.run_in(&ids[1], "canceled");
    assert_eq!(
        (
            each(&json!(server.runs("state=canceled,error")), "id"),
            server.runs("state=active").len(),
            server.runs("pipeline=other").len()
        ),
        (vec![ids[1].clone()], 4, 0)
    );
    let (mut seen, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(from) = cursor {
        let page = server.get(&format!("runs?limit=2&cursor={from}")).json;
        seen.extend(each(&page["items"], "id"));
        cursor = page["next_cursor"].as_str().map(str::to_owned);
    }
    ids.reverse();
    assert_eq!(seen, ids);
}

#[test]
fn the_form_is_ready_to_draw_in_the_readers_language() {
    let choices = json!({"mode": {"enum": [[{"en": "Quick", "fr": "Rapide"}, "fast"]]}, "threads": {"hidden": true}});
    let lab = Lab::of(
        "survey",
        json!({"name": {"en": "Survey", "fr": "Enquête"}, "settings": {"max_samples": 9}, "overrides": {"$defs": {"tuning": {"properties": choices}}}}),
    );
    let server = lab.serve("");
    let form = |languages: &str| {
        send(server.request("GET", "pipelines/survey/versions/1.0/form").header("accept-language", languages))
            .is(200)
            .json
    };
    let french = form("de, en;q=0.5, fr-CA;q=0.8");
    assert_eq!(
        (each(&french["groups"], "title"), &french["name"]),
        (["Files", "Réglages", "Aligner", "Parameters"].map(String::from).to_vec(), &json!("Enquête"))
    );
    let tuning = &french["groups"][1]["fields"];
    assert_eq!(each(tuning, "name"), ["mode", "confirm", "threshold", "tag", "trim", "old_flag", "logo"]);
    assert_eq!(
        json!([tuning[0]["choices"], tuning[0]["required"], tuning[1]["required"], tuning[2]["maximum"]]),
        json!([[{"label": "Rapide", "value": "fast"}], false, true, 1.0])
    );
    assert_eq!(french["groups"][3]["fields"][0]["fields"][0]["fields"][0]["name"], "min_area");
    assert_eq!(
        json!([
            french["limits"]["max_samples"],
            french["samplesheet"]["columns"][0]["name"],
            keys(&french["other_sheets"])
        ]),
        json!([9, "isolate", ["databases", "design"]])
    );
    assert_eq!(form("de")["name"], "Survey");
}

#[test]
fn the_command_line_works_the_same_against_a_server() {
    let (lab, client) = (Lab::local(json!({})), Lab::empty());
    let server = lab.serve("--log-format json");
    client.write("sheet.csv", format!("sample,fastq_1\na,{}\n", client.fastq("a.fq", 3)));
    let run = client.json(&format!("--server {} launch read-stats --input sheet.csv", server.url));
    assert_eq!(run["metadata"]["a"]["reads"], 3);
    assert!(!client.root.join(".pipeyard").exists());
    assert_has!(client.run("--server http://127.0.0.1:9 pipelines").exits(3).err, "no answer from the server");
    client.run("launch").exits(2);

    let logged = |line: &str| {
        line.parse::<Value>().is_ok_and(|entry| entry["run_id"] == run["id"] && entry["state"] == "completed")
    };
    wait_until("a JSON log line with the run's id", || server.log().lines().any(logged));
    assert_has!(
        server.get("/metrics").text,
        "pipeyard_runs{state=\"completed\"} 1",
        "pipeyard_poll_lateness_seconds_count",
        "pipeyard_sync_results_total{status=\"ready\"}"
    );
}

#[test]
fn an_oversized_request_is_refused_before_it_is_read() {
    use std::io::{Read, Write};
    let lab = Lab::of("probe", json!({}));
    let server = lab.serve("");
    for (path, size, limit) in [("runs", 129 << 20, "128 MiB"), ("projects", 2 << 20, "1 MiB")] {
        let mut stream = std::net::TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        write!(
            stream,
            "POST /api/v1/{path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {size}\r\n\r\n"
        )
        .unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert_has!(reply, "HTTP/1.1 413", limit);
    }
    server
        .post("runs/validate", json!({"pipeline": "probe", "rows": [{"sample": "a", "note": "x".repeat(3 << 20)}]}))
        .is(200);
}

#[test]
fn pages_show_users_text_as_text() {
    let lab = Lab::of("survey", json!({"name": "<img src=x onerror=alert(1)>"}));
    lab.json("projects create <b>lab</b>");
    let server = lab.serve("");
    for path in ["/", "/projects", "/pipelines/survey/versions/1.0", "/runs/%3Cb%3Elab"] {
        let page = server.get(path);
        assert_has!(page.header("content-security-policy"), "script-src 'self'");
        assert!(
            ["<img src=x", "<b>lab", "<script>alert", "href=\"javascript"]
                .iter()
                .all(|markup| !page.text.contains(markup)),
            "{path}"
        );
        assert_has!(page.text, "&lt;");
    }
    assert_has!(server.get("/pipelines/survey/versions/1.0").text, r#"<a href="https://example.org/guide""#);
}

#[test]
fn every_list_has_pages_and_the_short_ones_give_everything_by_default() {
    let lab = Lab::local(json!({}));
    let mut token = String::new();
    for name in ["a", "b", "c"] {
        token = lab.user(name, "operator");
        lab.json(&format!("projects create {name}"));
        lab.json(&format!("automations add probe --project {name} --cron @yearly"));
    }
    lab.json("samples add a S1 --set x=1 --set y=2");
    let run = lab.json("launch probe -i sheet.csv --email a@example.org --email b@example.org");
    lab.json("launch probe --project a");
    let mut server = lab.serve("");
    server.as_user(&token);
    let of_run = ["events", "notifications"].map(|list| format!("runs/{}/{list}", id_of(&run)));
    let lists = ["projects", "automations", "users", "tokens", "pipelines", "reports/usage", "projects/a/fields"];
    for list in lists.into_iter().chain(of_run.iter().map(String::as_str)) {
        let whole = server.get(list).is(200).json;
        let mut pages = Vec::new();
        let mut cursor = Some(String::new());
        while let Some(after) = cursor {
            let page = server.get(&format!("{list}?limit=1&cursor={after}")).is(200).json;
            pages.push(page["items"][0].clone());
            cursor = page["next_cursor"].as_str().map(str::to_owned);
        }
        assert!(pages.len() > 1, "{list}");
        assert_eq!(json!({"items": pages, "next_cursor": null}), whole, "{list}");
    }
}

/// The document would describe one of them for both.
#[test]
fn no_two_types_have_one_name_in_the_document() {
    let mut names = Vec::new();
    for file in walkdir::WalkDir::new(repo("src")).into_iter().map(|entry| entry.unwrap().into_path()) {
        let code = file.extension().filter(|ending| *ending == "rs").map(|_| std::fs::read_to_string(&file).unwrap());
        for item in syn::parse_file(&code.unwrap_or_default()).unwrap().items {
            let (syn::Item::Struct(syn::ItemStruct { attrs, ident, .. })
            | syn::Item::Enum(syn::ItemEnum { attrs, ident, .. })) = item
            else {
                continue;
            };
            let lists = attrs.iter().filter_map(|attribute| attribute.meta.require_list().ok());
            let texts: Vec<_> = lists.map(|list| list.tokens.to_string()).collect();
            if texts.iter().any(|text| text.contains("ToSchema")) {
                let alias = texts.iter().find_map(|text| text.strip_prefix("as = ")?.split(' ').next());
                names.push(alias.map_or_else(|| ident.to_string(), str::to_owned));
            }
        }
    }
    names.sort();
    assert!(names.contains(&"HistoryItem".to_owned()), "the types were not read");
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}
