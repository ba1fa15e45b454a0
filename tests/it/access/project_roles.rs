//! What belongs to a role in a project: its line list, its end, its tokens and its budget.

use serde_json::json;

use crate::{assert_has, support::*};

fn lab_with_samples() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("users add operator --role operator");
    lab.json("projects create lab");
    let rows = "sample,town,patient\nA,Laval,Tremblay\nB,Hull,Gagnon\n";
    lab.json(&format!("samples import lab {}", lab.write("metadata.csv", rows)));
    lab
}

#[test]
fn a_line_list_betrays_no_other_field() {
    let lab = lab_with_samples();
    let token = lab.user("epi", "member");
    lab.json("projects add-member lab epi --role line-list");
    lab.json("projects edit lab --line-list town");
    lab.json(&format!(
        "samples edit lab A --set patient=Roy --reason 'Roy was misspelt' --file {}",
        lab.fastq("a.fq", 1)
    ));
    let mut server = lab.serve("");
    server.as_user(&token);
    let exported = server.get("projects/lab/export").is(200).text;
    assert_has!(exported, "town", "Laval");

    // A field that is kept from her answers as one that nobody has.
    for query in [
        "samples?where=@=Roy",
        "samples?where=@!=Roy",
        "samples?sort=@",
        "counts?by=@",
        "export?columns=@",
        "history?field=@",
    ] {
        let [hidden, absent] = ["patient", "nobodys"].map(|field| {
            let reply = server.get(&format!("projects/lab/{}", query.replace('@', field)));
            (reply.status, reply.text.replace(field, ""))
        });
        assert_eq!(hidden, absent, "{query}");
    }
    for path in
        ["projects/lab/samples?q=Roy", "samples?q=Roy", "samples?where=patient=Roy", "projects/lab/samples?q=a.fq"]
    {
        assert!(server.get(path).json["items"].as_array().is_none_or(Vec::is_empty), "{path}");
    }
    assert_eq!(each(&server.get("projects/lab/samples?q=Laval").is(200).json["items"], "name"), ["A"]);
    assert_eq!(each(&server.get("samples?where=town=Hull").is(200).json["items"], "name"), ["B"]);
    let history = server.get("projects/lab/history").is(200).text;
    assert!(history.contains("Laval") && !history.contains("Roy") && !history.contains("a.fq"), "{history}");

    let alert =
        |field: &str| server.post("alerts", json!({"projects": ["lab"], "group_by": field, "name": field})).status;
    assert_eq!([alert("town"), alert("patient")], [201, 403]);

    lab.json("projects add-member lab epi --fields patient");
    let sample = server.get("projects/lab/samples/A").is(200).text;
    assert!(sample.contains("Roy") && !sample.contains("Laval"), "{sample}");
}

#[test]
fn an_uploader_sees_her_own_uploads_and_nothing_else() {
    let lab = lab_with_samples();
    let [own, other] = ["miseq", "minion"].map(|name| {
        let token = lab.user(name, "viewer");
        lab.json(&format!("projects add-member lab {name} --role uploader"));
        token
    });
    let mut server = lab.serve("");
    for (token, name) in [(&own, "C"), (&other, "D")] {
        lab.mates(&format!("{name}/{name}_R#.fastq"), name, 2);
        lab.run(&format!("--server {} --token {token} samples upload lab {name}", server.url)).exits(0);
    }
    assert_eq!(each(&lab.json("samples list lab --sort @name")["items"], "name"), ["A", "B", "C", "D"]);
    let theirs = tus::upload(server.as_user(&other), "lab", "E_R1.fastq", &illumina("E", 1, 1, 4));
    server.as_user(&own);
    for path in ["projects/lab/uploads", "/projects/lab"] {
        let seen = server.get(path).is(200).text;
        assert!(seen.contains("C_R1.fastq") && !seen.contains("D_R1") && !seen.contains("E_R1"), "{seen}");
    }
    assert_eq!(["HEAD", "DELETE"].map(|method| send(tus::tus(&server, method, &theirs)).status), [404, 404]);

    // Her report is the same whether a sample is new, known or renamed, and does not say that one was withdrawn.
    lab.json(r#"samples edit lab C --patch {"name":"Tremblay"}"#);
    lab.json("samples withdraw lab D --reason consent");
    let upload = |folder: &str| lab.json(&format!("--server {} --token {own} samples upload lab {folder}", server.url));
    lab.mates("C/A_R#.fastq", "A", 2);
    lab.mates("C/D_R#.fastq", "D2", 2);
    lab.mates("C/N_R#.fastq", "N", 2);
    let report = upload("C");
    assert_eq!(json!([report["changed"], each(&report["skipped"], "item").len()]), json!([[], 2]), "{report}");
    assert_has!(report["added"], "A", "N");
    assert!(!["Tremblay", "withdrawn"].iter().any(|word| report.to_string().contains(word)), "{report}");

    let sheet = lab.write("C/metadata.csv", "sample,town\nA,Elsewhere\n");
    lab.run(&format!("--server {} --token {own} samples upload lab {sheet}", server.url));
    assert_eq!(lab.json("samples show lab A")["metadata"]["town"], "Laval");
}

#[test]
fn whoever_makes_a_project_owns_it_and_a_membership_ends() {
    let lab = Lab::local(json!({}));
    lab.json("users add operator --role operator");
    let [lead, student] = ["lead", "student"].map(|name| lab.user(name, "member"));
    let mut server = lab.serve("");
    let url = server.url.clone();
    let as_lead = |line: &str| lab.json(&format!("--server {url} --token {lead} {line}"));
    assert_eq!(as_lead("projects create lab")["role"], "owner");
    as_lead("projects add-member lab student --role viewer --dry-run");
    server.as_user(&student).get("projects/lab").is(404);
    as_lead("projects add-member lab student --until 2999-06");
    server.post("projects/lab/samples", json!({"name": "A"})).is(201);
    assert_has!(lab.json("history --project lab").to_string(), "2999-07-01");
    assert_has!(lab.refused("projects add-member lab student --until 2001-01-01").to_string(), "2001-01-01");

    lab.sql("UPDATE project_members SET ends_at = 1 WHERE ends_at IS NOT NULL");
    wait_until("the end", || server.get("projects/lab").status == 404);
    assert_eq!(lab.json("projects show lab")["members"], json!(["lead"]));
    send(server.as_user(&lead).request("DELETE", "projects/lab/members/lead")).is(409);
    as_lead("projects add-member lab student");
    as_lead("projects fields lab town --type text");
    as_lead("projects views lab short --columns town");
    let stored = || json!(["history --project lab", "tokens list"].map(|line| lab.json(line)));
    let before = stored();
    for line in ["remove-member lab student", "fields lab town --remove", "views lab short --remove"] {
        as_lead(&format!("projects {line} --dry-run"));
    }
    assert_eq!(as_lead("tokens create lead --project lab --dry-run")["role"], "owner");
    send(server.request("DELETE", "projects/lab/members/lead?dry_run=true")).is(409);
    assert_eq!(stored(), before);
    as_lead("projects delete lab --yes");
}

#[test]
fn a_limited_token_has_one_project_and_no_more_than_its_role() {
    let lab = lab_with_samples();
    lab.json("projects create other");
    lab.json("users add member --role member");
    lab.json("projects add-member lab member");
    lab.json("projects add-member other member");
    let mut server = lab.serve("");
    for user in ["member", "operator"] {
        let mut statuses = |role: &str| {
            let made = lab.json(&format!("tokens create {user} --project lab --role {role}"));
            server.as_user(made["token"].as_str().unwrap());
            [
                server.get("projects/lab/samples"),
                server.post("projects/lab/samples", json!({"name": format!("{user}-{role}")})),
                server.get("projects/other/samples"),
                server.post("projects", json!({"name": "new"})),
                server.post("runs", json!({"pipeline": "probe", "rows": [{"sample": "a"}]})),
                server.post("tokens", json!({"project": "other", "role": "viewer"})),
                server.get("users"),
            ]
            .map(|reply| reply.status)
        };
        assert_eq!(statuses("uploader"), [403, 403, 403, 403, 403, 404, 403]);
        assert_eq!(statuses("viewer"), [200, 403, 404, 403, 403, 404, 403]);
        assert_eq!(statuses("member"), [200, 201, 404, 403, 422, 404, 403]);
    }
    assert_has!(lab.refused("tokens create member --project lab --role owner")["detail"], "more rights");
    let made = lab.json("tokens create member --project lab --role member");
    let next = lab.json(&format!("tokens rotate {}", id_of(&made)));
    server.as_user(next["token"].as_str().unwrap()).get("projects/other").is(404);
    let child = server.post("tokens", json!({})).is(201).json;
    server.as_user(child["token"].as_str().unwrap()).get("projects/other").is(404);
    lab.json("projects add-member lab member --role viewer");
    server.post("projects/lab/samples", json!({"name": "late"})).is(403);
}

#[test]
fn an_automation_that_is_made_with_a_limited_token_writes_to_no_other_project() {
    let lab = lab_with_samples();
    lab.json("projects create home");
    lab.mates("in/G_R#.fastq", "G", 2);
    lab.json("samples import home in");
    lab.json("samples share home G --with lab");
    let made = lab.json("tokens create operator --project lab --role member");
    let mut server = lab.serve("");
    server.as_user(made["token"].as_str().unwrap());
    let trigger = json!({"type": "schedule", "cron": "0 0 1 1 *"});
    let spec = json!({"project": "lab", "pipeline": "read-stats", "trigger": trigger, "is_limited": false});
    server.post("automations", spec).is(201);
    lab.miss_a_day();
    let run = wait_for("the run", || server.runs("state=completed").pop());
    assert_eq!((&run["sample_count"], &lab.json("samples show home G")["metadata"]), (&json!(1), &json!({})), "{run}");
}

#[test]
fn a_new_project_is_no_way_round_a_members_budget() {
    let lab = Lab::local(json!({"estimated_cost_formula": "4"}));
    lab.json("users add operator --role operator");
    let token = lab.user("member", "member");
    let mut server = lab.serve("--member-budget 10");
    server.as_user(&token);
    let launch = |project: Option<&str>| {
        let reply = server.post("runs", json!({"pipeline": "probe", "project": project, "rows": [{"sample": "a"}]}));
        reply.json.get("errors").map(faults).unwrap_or_default().join(" ")
    };
    for name in ["one", "two", "three"] {
        server.post("projects", json!({"name": name})).is(201);
    }
    assert_eq!([Some("one"), Some("two"), Some("three"), None].map(launch), ["", "", "budget", "budget"]);
    wait_until("the runs", || server.runs("state=active").is_empty());
    lab.json(&format!("--server {} --token {token} projects delete one --yes", server.url));
    assert_eq!(launch(Some("three")), "budget");
    lab.json("users edit member --budget 12");
    assert_eq!([Some("three"), Some("three")].map(launch), ["", "budget"]);
    lab.json("projects create funded");
    lab.json("projects add-member funded member --role owner");
    assert_eq!(launch(Some("funded")), "");
}
