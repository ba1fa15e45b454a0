//! Queries beside references, and runs that take turns.

use serde_json::json;

use super::{add_samples, assign, is_idle, lab_with, table};
use crate::{assert_has, support::*};

#[test]
fn references_follow_the_queries_get_no_results_and_are_priced() {
    let lab = lab_with(
        json!({"estimated_cost_formula": "SAMPLE_COUNT * 100 + QUERY_COUNT * 10 + REFERENCE_COUNT", "max_samples": 4}),
    );
    lab.json("projects create other");
    add_samples(&lab, "lab", "sample,address,new\nQ,,yes\nR,1,no\nU,,no\n");
    add_samples(&lab, "other", "sample,address\nQ,2\nR,3\n");
    let asked = format!(
        "{} --where new=yes --set category=query --reference-project lab --reference-project other --reference-set category=reference",
        assign(&lab)
    );
    assert_has!(lab.refused(&format!("validate {asked}")).to_string(), "max_samples");
    let run = lab.json(&format!("launch {asked} --reference-where address>0 --update-samples"));
    assert_eq!(
        (&run["sample_count"], &run["estimate"]["cost"], &run["references"]["count"]),
        (&json!(4), &json!("413.00"), &json!(3))
    );
    assert_eq!(table(&lab, "lab other --columns address"), ["Q lab 4", "R lab 1", "U lab", "Q other 2", "R other 3"]);
    let mut server = lab.serve("");
    let automation = json!({"project": "lab", "pipeline": "probe", "trigger": {"type": "after", "pipeline": "read-stats"}, "references": {"projects": ["other"]}});
    let check = server.post("automations/check", automation).is(200).json;
    assert_eq!(json!([check["references"]["count"], check["cost_of_one"]]), json!([2, "312.00"]));
    let path = format!("runs/{}", id_of(&run));
    assert_eq!(each(&server.get(&format!("{path}/references")).json["items"], "name"), ["R", "Q_other", "R_other"]);
    let sheet = server.get(&format!("{path}/sheet")).text;
    assert_eq!(
        (sheet.lines().nth(1).unwrap().contains("query"), sheet.matches("reference").count()),
        (true, 3),
        "{sheet}"
    );
    add_samples(&lab, "other", "sample,address\nlater,7\n");
    assert!(table(&lab, "lab --where '@stale present'").is_empty());

    let token = lab.user("mia", "member");
    lab.json("projects add-member lab mia");
    let server = server.as_user(&token);
    assert_eq!(server.get(&format!("{path}/sheet")).is(200).text.lines().count(), 2);
    for part in ["file?path=seen.csv", "archive", "logs", "references"] {
        server.get(&format!("{path}/{part}")).is(403);
    }
    assert!(!server.get(&format!("/{path}")).is(200).text.contains("Q_other"));
    server
        .post("runs/validate", json!({"pipeline": "probe", "project": "lab", "references": {"projects": ["other"]}}))
        .is(422);
}

#[test]
fn runs_that_take_turns_give_out_no_address_twice() {
    let lab = lab_with(json!({"one_at_a_time": true}));
    lab.json("projects create other");
    add_samples(&lab, "lab", "sample,batch\nA,1\nB,2\n");
    add_samples(&lab, "other", "sample,batch\nC,1\n");
    std::fs::remove_file(lab.path("go")).unwrap();
    let servers = [lab.serve(""), lab.serve("")];
    let launch = |server: &Server, project: &str, batch: &str| {
        let references = json!({"projects": ["lab", "other"], "where": ["address>0"]});
        let request = json!({"pipeline": "probe", "project": project, "where": {"batch": batch}, "params": {"script": lab.path("assign.sh")}, "update_samples": true, "references": references});
        id_of(&server.post("runs", request).is(201).json).to_owned()
    };
    let first = launch(&servers[0], "lab", "1");
    servers[0].run_in(&first, "running");
    let later = [launch(&servers[1], "other", "1"), launch(&servers[0], "lab", "2")];
    for id in &later {
        servers[0].run_where(id, |run| run["waiting"].is_string() && run["state"] != "running");
    }
    lab.write("go", "");
    for id in &later {
        servers[1].run_in(id, "completed");
    }
    assert_eq!(table(&lab, "lab other --columns address"), ["A lab 1", "B lab 3", "C other 2"]);
}

#[test]
fn an_automation_gathers_what_arrives_during_a_turn() {
    let lab = lab_with(json!({"one_at_a_time": true}));
    lab.json("automations add read-stats --project lab --on-files");
    lab.json(&format!("automations add {} --after read-stats --reference-where address>0", assign(&lab)));
    std::fs::remove_file(lab.path("go")).unwrap();
    let server = lab.serve("");
    let add = |name: &str| {
        lab.mates(&format!("{name}/{name}_R#.fastq"), name, 2);
        lab.json(&format!("samples import lab {name}"))
    };
    add("A");
    wait_until("the first turn", || server.runs("pipeline=probe&state=running").len() == 1);
    add("B");
    add("C");
    wait_until("the others' reads", || server.runs("pipeline=read-stats&state=completed").len() == 3);
    lab.write("go", "");
    wait_until("the end", || server.runs("pipeline=probe&state=completed").len() >= 2 && is_idle(&server));
    let counts: Vec<_> = server
        .runs("pipeline=probe")
        .iter()
        .map(|run| json!([run["sample_count"], run["references"]["count"]]))
        .collect();
    assert_eq!(counts, [json!([3, 1]), json!([1, 0])]);
    assert_eq!(
        table(&lab, "lab --columns address --sort address").iter().map(|row| &row[2..]).collect::<Vec<_>>(),
        ["1", "2", "3"]
    );
}

#[test]
fn gather_waits_for_more_and_a_condition_that_comes_true_launches_once() {
    let lab = lab_with(json!({}));
    lab.json("automations add read-stats --project lab --name first --on-files --where approved=yes --gather 1s");
    lab.json(&format!("automations add {} --name second --after read-stats --where organism=Listeria", assign(&lab)));
    for (name, approved, organism) in [("A", "yes", "Listeria"), ("B", "yes", "unsure"), ("C", "pending", "Listeria")] {
        lab.mates(&format!("{name}_R#.fastq"), name, 2);
        lab.json(&format!("samples add lab {name} --set approved={approved} --set organism={organism} --file {name}_R1.fastq --file {name}_R2.fastq"));
    }
    let server = lab.serve("");
    let launched = |pipeline: &str| {
        server
            .runs(&format!("pipeline={pipeline}"))
            .iter()
            .rev()
            .map(|run| run["sample_count"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    wait_until("the chain", || launched("probe").len() == 1 && is_idle(&server));
    assert_eq!(
        (launched("read-stats"), table(&lab, "lab --columns address")),
        (vec![2], vec!["A 1".to_owned(), "B".to_owned(), "C".to_owned()])
    );
    for edit in ["C --set note=1", "C --set approved=yes", "B --set organism=Listeria"] {
        lab.json(&format!("samples edit lab {edit}"));
    }
    wait_until("both", || launched("probe").len() >= 3 && is_idle(&server));
    for edit in ["C --set approved=pending", "C --set approved=yes", "B --set note=1"] {
        lab.json(&format!("samples edit lab {edit}"));
    }
    wait_until("the end", || is_idle(&server));
    assert_eq!((launched("read-stats"), launched("probe")), (vec![2, 1], vec![1, 1, 1]));
}

#[test]
fn a_preset_and_a_backfill_take_references_without_the_stale_and_the_held() {
    let lab = lab_with(json!({"max_samples": 6}));
    lab.json("projects create known");
    for name in ["fresh", "stale", "held"] {
        lab.mates(&format!("in/{name}_R#.fastq"), name, 2);
    }
    lab.json("samples import known in");
    lab.json("launch read-stats --project known --update-samples");
    lab.mates("again/stale_R#.fastq", "again", 2);
    lab.json("samples import known again");
    lab.json("sequencing-runs recall M07_12_HFLOWheld --reason mixed");
    add_samples(&lab, "lab", "sample\nA\nB\n");
    lab.json(&format!("presets save {} compare --reference-project known --reference-set category=old", assign(&lab)));
    let counts = &lab.json("validate probe --project lab --preset compare")["references"];
    assert_eq!(counts, &json!({"count": 1, "stale": 1, "held": 1, "incomplete": 0, "withdrawn": 0}));
    let id = lab.json("backfill probe --project lab --preset compare")["runs"][0].as_str().unwrap().to_owned();
    let run = lab.json(&format!("runs follow {id}"));
    assert_eq!(json!([run["sample_count"], run["references"]["count"]]), json!([3, 1]));
    assert_eq!(each(&lab.json("sequencing-runs recall M07_12_HFLOWfresh --reason mixed")["compared"], "id"), [id]);
}

#[test]
fn an_automation_whose_reference_project_is_gone_holds_its_samples() {
    let lab = lab_with(json!({}));
    lab.json("projects create known");
    lab.json("automations add read-stats --project lab --name each --on-files --reference-project known");
    lab.json("projects edit known --name renamed");
    lab.json("automations edit each --review");
    lab.json("projects delete renamed --yes");
    lab.json(&format!("samples add lab A --file {}", lab.fastq("A.fq", 2)));
    let server = lab.serve("");
    wait_until("the hold", || lab.run("automations history each").out.contains("no project"));
    assert!(server.runs("").is_empty());
}

#[test]
fn the_retry_of_a_gathered_chain_takes_what_each_run_before_it_had_handed_on() {
    let lab = lab_with(json!({}));
    let column = json!({"properties": {"reads": {"type": "string"}}});
    lab.reconfigure(json!({"probe": {"samplesheet_schema_overrides": {"items": column}}}));
    let script = lab.write("fail.sh", "exit 1");
    lab.json(&format!(
        "automations add probe --param script={script} --project lab --name chain --after read-stats --gather 1s"
    ));
    for (name, reads) in [("A", 2), ("B", 3)] {
        lab.mates(&format!("{name}/{name}_R#.fastq"), name, reads);
        lab.json(&format!("samples import lab {name}"));
        lab.json(&format!("launch read-stats --project lab --sample {name}"));
    }
    let server = lab.serve("");
    wait_until("the failure", || server.runs("pipeline=probe&state=error").len() == 1 && is_idle(&server));
    lab.json("automations retry chain");
    let sheets = Vec::from_iter(
        server
            .runs("pipeline=probe")
            .iter()
            .map(|run| server.get(&format!("runs/{}/sheet", run["id"].as_str().unwrap())).is(200).text),
    );
    assert_eq!((sheets.len(), &sheets[0]), (2, &sheets[1]));
    assert_has!(sheets[0], ",4", ",6");
}

#[test]
fn a_query_has_the_address_that_the_turn_before_has_given_it() {
    let lab = lab_with(json!({"one_at_a_time": true}));
    add_samples(&lab, "lab", "sample\nB\nA\n");
    std::fs::remove_file(lab.path("go")).unwrap();
    let server = lab.serve("");
    for samples in ["--sample A", "--sample B --sample A"] {
        lab.detach(&format!("{} {samples} --update-samples --reference-where address>0", assign(&lab)));
    }
    lab.write("go", "");
    wait_until("both", || server.runs("state=completed").len() == 2);
    assert_eq!(table(&lab, "lab --sample B --columns address"), ["B 2"]);
}

#[test]
fn an_edit_of_an_automation_comes_back_to_the_samples_that_it_had_left() {
    let lab = lab_with(json!({}));
    lab.json("automations add read-stats --project lab --name first --on-files --where n>10");
    lab.mates("A_R#.fastq", "A", 2);
    lab.json("samples add lab A --set n=5 --file A_R1.fastq --file A_R2.fastq");
    let server = lab.serve("");
    wait_until("the skip", || lab.run("automations history first").out.contains("n>10") && is_idle(&server));
    lab.json("automations edit first --where n>1");
    wait_until("the launch", || server.runs("").len() == 1);
}
