//! Every route and every page, with every role that a project has.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

/// What stands only in a field that is not on the line list, in a file's name, and in a run's name.
const HIDDEN: [&str; 4] = ["patient", "Tremblay", "isolate-reads", "first-run"];
const SAMPLE: &str = "Iso-41";

struct Walk {
    lab: Lab,
    server: Server,
    /// What `{id}` is after each first part of a path.
    ids: Value,
}

impl Walk {
    /// A project with one of everything.
    fn new() -> Self {
        let lab = Lab::local(json!({}));
        lab.json("users add operator --role operator");
        lab.json("users add guest --role member");
        for project in ["lab", "other"] {
            lab.json(&format!("projects create {project}"));
        }
        lab.mates(&format!("in/{SAMPLE}/isolate-reads_R#.fastq"), "A", 2);
        lab.json("samples import lab in --pattern (?<sample>[^/]+)/.*_R(?<read>[12])");
        lab.json("samples add lab second");
        lab.json(&format!("samples edit lab {SAMPLE} --set patient=Tremblay --set town=Laval"));
        lab.json("projects edit lab --line-list town");
        lab.json("projects fields lab patient --type text");
        lab.json("projects views lab private --columns patient");
        let run = lab.json(&format!("launch read-stats --project lab --sample {SAMPLE} --name first-run --review"));
        let ids = json!({
            "projects": "lab", "pipelines": "read-stats", "operator": "read-stats", "tokens": "none", "uploads": "none",
            "runs": run["id"],
            "automations": lab.json("automations add read-stats --project lab --cron @yearly")["id"],
            "alerts": lab.json("alerts add lab --name by-name --group-by patient --min-count 9")["id"],
            "sequencing-runs": lab.json("sequencing-runs list")["items"][0]["id"],
            "history": lab.json(&format!("history --project lab --sample {SAMPLE}"))["items"][0]["batch"],
        });
        assert!(ids.as_object().unwrap().values().all(Value::is_string), "{ids}");
        Self { server: lab.serve("--catalogue gmi --catalogue respire"), lab, ids }
    }

    fn enter(&mut self, role: &str) {
        let token = self.lab.user(role, "member");
        self.lab.json(&format!("projects add-member lab {role} --role {role}"));
        self.lab.json(&format!("projects add-member other {role}"));
        self.server.token = Some(token);
    }

    /// Each method and path of the API, and each page.
    fn routes(&self) -> Vec<(String, String)> {
        let document = self.server.get("/openapi.json").is(200).json;
        let mut all = Vec::new();
        for (path, item) in document["paths"].as_object().unwrap() {
            all.extend(keys(item).into_iter().map(|method| (method.to_uppercase(), path.clone())));
        }
        let table = std::fs::read_to_string(repo("src/http/web/mod.rs")).unwrap();
        let page = regex::Regex::new(r#"\(RouteRule::[A-Z_]+, "([^"]+)", (get|post)"#).unwrap();
        all.extend(page.captures_iter(&table).map(|page| (page[2].to_uppercase(), page[1].to_owned())));
        all.retain(|(_, path)| path != "/signout");
        all
    }

    fn call(&self, method: &str, template: &str) -> Reply {
        let first = template.trim_start_matches("/api/v1").split('/').nth(1).unwrap();
        let id = self.ids[if first == "reports" { "runs" } else { first }].as_str().unwrap_or("lab");
        let parts = [("id", id), ("sample", SAMPLE), ("version", "1.0"), ("pipeline", "read-stats"), ("user", "guest")];
        let path =
            parts.iter().fold(template.to_owned(), |path, (name, value)| path.replace(&format!("{{{name}}}"), value));
        let path = path
            .replace("{field}", "patient")
            .replace("{view}", "private")
            .replace("{*path}", "summary.csv")
            .replace(['{', '}'], "");
        let last = template.rsplit('/').next().unwrap();
        let query = match last {
            "task-log" => "?hash=ab/cdef".to_owned(),
            "trace" | "value" => "?field=patient".to_owned(),
            "counts" => "?by=town".to_owned(),
            "file" | "preview" => "?path=summary.csv".to_owned(),
            "compare" => format!("?with={id}"),
            _ => String::new(),
        };
        let request = self.server.request(method, &format!("{path}{query}"));
        send(if method == "GET" { request } else { request.json(&body(first, last)) })
    }

    /// All that is stored about `lab`, as far as a request could change it.
    fn state(&self) -> [Value; 5] {
        let mut all = ["history --project lab", "runs list", "automations list", "alerts list", "projects show lab"]
            .map(|command| self.lab.json(command));
        // An alert is its author's own, and whoever reads may have one.
        all[3] = all[3]["items"][0].take();
        // An upload that has begun counts against the quota.
        all[4]["uploaded_bytes"] = Value::Null;
        all[0]["items"].as_array_mut().unwrap().retain(|change| change["kind"] != "alert");
        all
    }
}

/// One that the route would act on.
fn body(first: &str, last: &str) -> Value {
    match (first, last) {
        ("runs", "runs" | "validate" | "deep-check") => json!({"pipeline": "probe", "project": "lab"}),
        ("automations", "automations" | "check") => {
            json!({"project": "lab", "pipeline": "probe", "trigger": {"type": "files"}})
        }
        ("alerts", "alerts" | "check") => json!({"projects": ["lab"], "group_by": "patient"}),
        ("projects", "{id}") => json!({"name": "renamed"}),
        ("projects", "uploads") => json!({"files": [{"path": "new.fastq", "size": 9}]}),
        (_, "backfill") => json!({"pipeline": "probe"}),
        (_, "samples" | "{sample}") => json!({"name": "new"}),
        (_, "reject" | "release" | "recall") => json!({"reason": "why"}),
        (_, "move") => json!({"samples": [SAMPLE], "to": "other"}),
        (_, "share") => json!({"samples": [SAMPLE], "with": "other"}),
        (_, "merge") => json!({"samples": ["second"], "into": SAMPLE}),
        (_, "swap") => json!({"samples": ["second", SAMPLE]}),
        (_, "withdraw") => json!({"samples": [SAMPLE], "reason": "why"}),
        (_, "copy-fields") => json!({"from": "other"}),
        (_, "{field}") => json!({"description": "new"}),
        (_, "{view}") => json!({"columns": ["town"]}),
        (_, "chart") => json!({"field": "town", "samples": []}),
        _ => json!({}),
    }
}

fn is_about_the_project(path: &str) -> bool {
    let owners = ["projects", "runs", "automations", "alerts", "sequencing-runs", "history"];
    owners.iter().any(|owner| path.trim_start_matches("/api/v1").starts_with(&format!("/{owner}/{{id}}")))
}

#[test]
fn each_role_may_do_what_its_row_says_and_no_more() {
    let mut walk = Walk::new();
    let mut allowed = Vec::new();
    for role in ["uploader", "line-list", "viewer"] {
        walk.enter(role);
        let (before, mut open) = (walk.state(), BTreeSet::new());
        for (method, path) in walk.routes() {
            let reply = walk.call(&method, &path);
            assert!(reply.status < 500 && reply.status != 401, "{role}: {method} {path}: {}", reply.text);
            // A refusal may repeat the name of the field that she has asked for.
            let hidden = &HIDDEN[usize::from(reply.status >= 400)..];
            let mut hidden = hidden.iter().chain((role == "uploader" && reply.status < 400).then_some(&SAMPLE));
            let betrayed = hidden.find(|word| role != "viewer" && reply.text.contains(*word));
            assert_eq!(betrayed, None, "{role}: {method} {path}: {}", reply.text);
            if is_about_the_project(&path) && ![403, 404].contains(&reply.status) {
                open.insert(format!("{method} {}", path.replace("/api/v1/projects/{id}", "")));
            }
        }
        assert_eq!(walk.state(), before, "{role} has changed something");
        allowed.push(open);
    }
    let listed = |open: &BTreeSet<String>| Vec::from_iter(open.iter().cloned()).join(", ");
    assert_eq!(listed(&allowed[0]), "GET , GET /projects/{id}, GET /uploads, POST /uploads");
    assert_eq!(
        listed(&allowed[1]),
        "GET , GET /counts, GET /definitions, GET /export, GET /fields, GET /history, GET /history/export, \
         GET /projects/{id}, GET /projects/{id}/clusters, GET /projects/{id}/fields, GET /projects/{id}/history, \
         GET /projects/{id}/samples/{sample}, GET /samples, GET /samples/{sample}, POST /projects/{id}/chart"
    );
    // A viewer reads all but another's alert, and what a resume would launch. This run has no task to have a log.
    let mut closed = walk.routes();
    closed.retain(|(method, path)| {
        method == "GET"
            && is_about_the_project(path)
            && !path.contains("/alerts/")
            && walk.call(method, path).status != if path.ends_with("/task-log") { 404 } else { 200 }
    });
    assert_eq!(json!(closed), json!([["GET", "/api/v1/automations/{id}/held"]]));

    let mut refused = |role: &str| {
        walk.enter(role);
        let mut routes = walk.routes();
        routes.retain(|(_, path)| is_about_the_project(path));
        // The project keeps its name until all else has been tried.
        routes.sort_by_key(|(method, path)| (path.ends_with("projects/{id}"), method == "DELETE"));
        routes.retain(|(method, path)| walk.call(method, path).status == 403);
        Vec::from_iter(routes.iter().map(|(method, path)| format!("{method} {}", path.replace("/api/v1", ""))))
            .join(", ")
    };
    assert_eq!(
        refused("member"),
        "POST /projects/{id}/copy-fields, PATCH /projects/{id}/fields/{field}, PUT /projects/{id}/members/{user}, \
         POST /projects/{id}/move, POST /projects/{id}/share, POST /projects/{id}/withdraw, POST /runs/{id}/resolve, \
         DELETE /projects/{id}/fields/{field}, DELETE /projects/{id}/members/{user}, DELETE /runs/{id}, \
         PATCH /projects/{id}, DELETE /projects/{id}"
    );
    assert_eq!(refused("owner"), "POST /runs/{id}/resolve, DELETE /runs/{id}");
}
