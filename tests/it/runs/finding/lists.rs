//! Finding runs, and tending them.

use serde_json::{Value, json};

use crate::assert_has;
use crate::support::{wes::*, *};

fn names(lab: &Lab, flags: &str) -> String {
    each(&lab.json(&format!("runs list {flags}"))["items"], "name").join(", ")
}

#[test]
fn runs_are_found_by_name_sample_launcher_time_wait_and_label() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let token = lab.user("member-a", "member");
    lab.json("projects create lab --max-active-runs 1");
    lab.json("projects add-member lab member-a");
    let sample = lab.json("samples add lab iso-1");
    let old = lab.detach("probe --input sheet.csv --name 'Listeria 100%' --label outbreak --label 2025");
    lab.sql(&format!("UPDATE runs SET created_at = 1762084800000 WHERE id = '{old}'"));
    lab.detach("probe --project lab --name Salmonella_a --label outbreak");
    let mut server = lab.serve("");
    let request = json!({"pipeline": "probe", "project": "lab", "name": "salmonella b", "rows": [{"sample": "S2"}]});
    let held = server.as_user(&token).post("runs", request).is(201).json;
    server.run_waiting_for(id_of(&held), "a place in its project");
    lab.json(r#"samples edit lab iso-1 --patch '{"name": "renamed"}'"#);

    for (flags, expected) in [
        ("--search SALMON", "salmonella b, Salmonella_a"),
        ("--search a_", "Salmonella_a"),
        ("--search %", "Listeria 100%"),
        ("--search cholera", ""),
        ("--sample S2", "salmonella b, Listeria 100%"),
        ("--sample renamed", "Salmonella_a"),
        (&format!("--sample {}", id_of(&sample)), "Salmonella_a"),
        ("--by member-a", "salmonella b"),
        ("--since 1d", "salmonella b, Salmonella_a"),
        ("--since 2025-11-02 --until 2025-11-02", "Listeria 100%"),
        ("--until 2025-11", "Listeria 100%"),
        ("--until 2025-11-01", ""),
        ("--waiting", "salmonella b"),
        ("--label outbreak", "Salmonella_a, Listeria 100%"),
        ("--label outbreak --label 2025", "Listeria 100%"),
        ("--label outbreak --search salm --project lab --by operator --since 2h", "Salmonella_a"),
        ("--sample S2 --waiting", "salmonella b"),
    ] {
        assert_eq!(names(&lab, flags), expected, "{flags}");
    }
    assert_eq!(each(&json!(server.runs("label=outbreak")), "name"), ["Salmonella_a"], "a member sees her project's");
    assert_has!(server.get("runs?since=yesterday").is(400).text, "`since`");

    wes.set_all("COMPLETE");
    server.run_in(id_of(&held), "completed");
    assert_eq!(names(&lab, "--waiting"), "");
}

#[test]
fn every_filter_pages_through_all_its_runs_once() {
    let (lab, _wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    let mut wanted = Vec::new();
    for number in 0..14 {
        let word = ["even", "odd"][number % 2];
        let request = json!({"pipeline": "probe", "name": word, "labels": [word], "rows": [{"sample": word}]});
        let run = server.post("runs", request).is(201).json;
        if word == "odd" {
            wanted.insert(0, id_of(&run).to_owned());
        }
    }
    for filter in ["search=odd", "search=o", "sample=odd", "label=odd", "label=odd&since=1h&until=2999-01"] {
        let mut found = Vec::new();
        let mut cursor = String::new();
        loop {
            let page = server.get(&format!("runs?limit=3&{filter}{cursor}")).is(200).json;
            found.extend(each(&page["items"], "id"));
            let Some(next) = page["next_cursor"].as_str() else { break };
            cursor = format!("&cursor={next}");
        }
        assert_eq!(found, wanted, "{filter}");
    }
}

/// Older runs are found by the index of names, which is asked only for the words that few names have.
#[test]
fn a_phrase_is_found_among_many_names_that_share_a_word_of_it() {
    let lab = Lab::local(json!({}));
    lab.json("launch probe --input sheet.csv");
    let numbers = "WITH RECURSIVE numbers (n) AS (SELECT 1000 UNION ALL SELECT n + 1 FROM numbers WHERE n < 2200)";
    for statement in [
        &format!("CREATE TABLE copies AS {numbers} SELECT runs.*, n FROM runs, numbers"),
        "UPDATE copies SET id = '00000000-0000-7000-8000-00000000' || n, name = 'Plate ' || n, idempotency_key = NULL",
        "UPDATE copies SET name = 'Rack 1007' WHERE n = 1001",
        "UPDATE copies SET name = 'Rack_1007 plate 1008' WHERE n = 1002",
        "ALTER TABLE copies DROP COLUMN n",
        "INSERT INTO runs SELECT * FROM copies",
        "INSERT INTO run_specs SELECT id, (SELECT spec FROM run_specs) FROM copies",
        "INSERT INTO run_texts (run_id, text) SELECT id, lower(name) FROM copies",
    ] {
        lab.sql(statement);
    }
    for (phrase, expected) in [
        ("1007", "Plate 1007, Rack_1007 plate 1008, Rack 1007"),
        ("PLATE 1007", "Plate 1007"),
        ("rack 1007", "Rack 1007"),
        ("rack_1007 plate 1008", "Rack_1007 plate 1008"),
        ("1008 plate", ""),
    ] {
        assert_eq!(names(&lab, &format!("--search '{phrase}'")), expected, "{phrase}");
    }
}

#[test]
fn a_run_and_its_results_are_found_whatever_their_case_and_accents() {
    let lab = Lab::local(json!({}));
    let script = lab.write("script.sh", "touch Évaluation.txt évaluation-2.txt Èvaluation.txt");
    let launch =
        |name: &str| lab.json(&format!("launch probe --input sheet.csv --param script={script} --name {name}"));
    let runs = ["Éclosion", "Montérégie", "Eclosion"].map(launch);
    for (part, expected) in [
        ("éclosion", "Eclosion, Éclosion"),
        ("ECL", "Eclosion, Éclosion"),
        ("MONTÉRÉGIE", "Montérégie"),
        ("éré", "Montérégie"),
    ] {
        assert_eq!(names(&lab, &format!("--search {part}")), expected, "{part}");
    }
    let files = lab.serve("").get(&format!("/runs/{}/results?q=%C3%89VAL", id_of(&runs[0]))).text;
    assert_eq!([">Évaluation", ">évaluation", ">Èvaluation"].map(|name| files.contains(name)), [true; 3]);
}

#[test]
fn any_beginning_or_end_of_an_id_will_do_if_only_one_run_has_it() {
    let lab = Lab::local(json!({}));
    let [first, second] = [(); 2].map(|()| id_of(&lab.json("launch probe --input sheet.csv")).to_owned());
    for part in [&first[..18], &first[26..], &first[28..].to_uppercase()] {
        assert_eq!(lab.json(&format!("runs show {part}"))["id"], first);
    }
    assert_eq!(lab.json(&format!("runs retry {}", &second[28..]))["retry_of"], second);
    lab.json(&format!("runs download {} -o run.zip", &second[28..]));
    assert_has!(lab.refused(&format!("runs cancel {}", &first[..3])), "fits more than one id");
    assert_has!(lab.refused(&format!("runs show {}", &first[10..30])), "there is no run");

    let outsider = lab.user("member-a", "member");
    let mut server = lab.serve("");
    server.as_user(&outsider).get(&format!("runs/{}", &first[..3])).is(404);
}

#[test]
fn a_run_is_renamed_and_labelled() {
    let lab = Lab::local(json!({}));
    let run = lab.json("launch probe --input sheet.csv --name first --label trial");
    let id = id_of(&run);
    lab.json(&format!("runs rename {id} 'Cluster 7'"));
    assert_eq!(
        lab.json(&format!("runs label {id} urgent 'to publish' --remove trial"))["labels"],
        json!(["to publish", "urgent"])
    );
    assert_eq!(
        ["--search cluster", "--search first", "--label trial"].map(|flags| names(&lab, flags)),
        ["Cluster 7", "", ""]
    );
    assert_eq!(lab.json(&format!("runs retry {id}"))["labels"], json!(["to publish", "urgent"]));

    let server = lab.serve("");
    let change = |body: Value| send(server.request("PATCH", &format!("runs/{id}")).json(&body));
    assert_has!(change(json!({"name": "lost", "labels": ["a,b"]})).is(422).text, "holds a comma");
    change(json!({"name": " "})).is(422);
    assert_eq!(change(json!({"labels": []})).is(200).json["name"], "Cluster 7");
}

#[test]
fn a_restored_backups_runs_are_found_as_before() {
    let lab = Lab::local(json!({}));
    lab.json("launch probe --input sheet.csv --name Listeria --label outbreak");
    lab.json("backup all.gz");
    let restored = Lab::local(json!({}));
    restored.json(&format!("restore {}", lab.path("all.gz")));
    assert_eq!(names(&restored, "--sample S1 --label outbreak"), "Listeria");
    let id = each(&restored.json("runs list --search lister")["items"], "id").remove(0);
    restored.json(&format!("runs delete {id}"));
}

#[test]
fn runs_are_canceled_in_bulk_and_none_of_them_takes_a_freed_place() {
    let (lab, wes) = Lab::on_wes(json!({}));
    lab.json("projects create lab --max-active-runs 1");
    let wrong = [(); 4].map(|()| lab.detach("probe --input sheet.csv --project lab --label wrong"));
    let others = [(); 2].map(|()| lab.detach("probe --input sheet.csv"));
    let _server = lab.serve("");
    lab.run("runs cancel").exits(2);
    assert_has!(lab.refused("runs cancel --project lab --search ''"), "a part of the filter is empty");
    assert_has!(lab.run("runs cancel --label wrong --dry-run").exits(0).out, "Would cancel 4 runs");
    assert_has!(lab.refused(&format!("runs cancel {} ffffffffff", others[0])), "there is no run");
    assert_eq!(wes.count(Op::Cancel), 0);

    assert_eq!(lab.json("runs cancel --label wrong")["canceled"].as_array().unwrap().len(), wrong.len());
    wait_until("the cancels", || lab.json("runs list --state canceled")["items"].as_array().unwrap().len() == 4);
    assert_eq!(wes.states(), ["CANCELED", "RUNNING", "RUNNING"]);

    wes.world().jobs[1].state = "COMPLETE".to_owned();
    lab.json(&format!("runs follow {}", others[0]));
    let outcome = lab.refused(&format!("runs cancel {} {}", others[0], others[1]));
    assert_eq!(json!([outcome["too_late"], outcome["canceled"]]), json!([[others[0]], [others[1]]]));
}

#[test]
fn a_deleted_runs_cost_stays_in_its_month_and_its_key_starts_no_other() {
    let lab = Lab::local(json!({"estimated_cost_formula": "SAMPLE_COUNT * 30"}));
    lab.json("projects create lab --budget 100");
    let launch = format!("launch probe --input sheet.csv --project lab {}", lab.task_doing("echo 1 >result.txt"));
    let run = lab.json(&format!("{launch} --idempotency-key once --label old"));
    let report = lab.json("runs report");
    lab.json(&format!("runs delete {}", id_of(&run)));

    assert_eq!(["", "--sample S1", "--label old"].map(|flags| names(&lab, flags)), ["", "", ""]);
    let left = lab.shell(&format!("find .pipeyard -path '*{}*' -type f | xargs", id_of(&run)));
    assert_eq!(left, format!(".pipeyard/storage/receipts/{}.json", id_of(&run)));
    assert_eq!(lab.json("runs report"), report);
    assert_has!(lab.refused(&launch), "budget");
    assert_has!(lab.refused(&format!("{launch} --idempotency-key once --label old")), "deleted");
}

#[test]
fn only_an_ended_run_is_deleted_and_by_a_member_only_her_own() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let token = lab.user("member-a", "member");
    lab.json("projects create lab");
    lab.json("projects add-member lab member-a");
    let theirs = lab.detach("probe --input sheet.csv --project lab");
    let mut server = lab.serve("");
    let request = json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "S1"}]});
    let hers = id_of(&server.as_user(&token).post("runs", request).is(201).json).to_owned();
    let delete = |id: &str| send(server.request("DELETE", &format!("runs/{id}")));
    delete(&hers).is(409);
    wes.set_all("EXECUTOR_ERROR");
    for (id, status) in [(&theirs, 403), (&hers, 200)] {
        server.run_in(id, "error");
        delete(id).is(status);
    }
    assert_eq!(each(&json!(server.runs("")), "id"), [theirs]);
}

#[test]
fn a_sample_lists_every_run_that_it_was_in_and_keeps_the_results_of_a_deleted_one() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.fastq("in/A.fastq", 2);
    lab.fastq("in/B.fastq", 2);
    lab.json("samples import lab in");
    let completed = lab.json("launch read-stats --project lab --update-samples");
    lab.refused(&format!("launch probe --project lab --sample A {}", lab.task_doing("exit 1")));
    let states = |sample: &str| each(&lab.json(&format!("samples show lab {sample}"))["runs"], "state");
    assert_eq!([states("A"), states("B")], [vec!["error", "completed"], vec!["completed"]]);
    assert_has!(lab.run("samples show lab A").out, id_of(&completed));

    let deleted = lab.json(&format!("runs delete {}", id_of(&completed)));
    assert_has!(deleted["items"][0]["notes"], "since samples hold files of them");
    let sample = lab.json("samples show lab B");
    assert_eq!(json!([sample["runs"], sample["metadata"]["reads"]]), json!([[], 2]));
    let stats = each(&sample["files"], "location").into_iter().find(|file| file.ends_with(".stats.json")).unwrap();
    assert_has!(lab.read(stats), "\"reads\": 2");
}
