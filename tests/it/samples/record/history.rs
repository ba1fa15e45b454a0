//! Who changed what, and taking it back.

use serde_json::{Value, json};

use super::desk::Desk;
use crate::{assert_has, support::*};

/// Each change as `field old new`.
fn in_short(changes: &Value) -> Vec<String> {
    let [fields, old, new] = ["field", "old", "new"].map(|member| each(changes, member));
    (0..fields.len()).map(|at| format!("{} {} {}", fields[at], old[at], new[at])).collect()
}

fn with_metadata() -> (Lab, Value) {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.write("one.csv", "sample,site\nA,north\nB,south\n");
    lab.json("samples import lab one.csv");
    lab.write("two.csv", "sample,site,host\nA,east,cow\nB,west,pig\nC,up,hen\n");
    let report = lab.json("samples import lab two.csv --reason 'second sheet'");
    (lab, report)
}

fn table(lab: &Lab, flags: &str) -> Vec<String> {
    let csv = lab.run(&format!("samples export lab {flags}")).exits(0).out;
    csv.lines().map(|line| line.split_once(',').unwrap().1.to_owned()).collect()
}

#[test]
fn changes_are_listed_newest_first_and_found_by_sample_field_user_and_time() {
    let (lab, report) = with_metadata();
    let token = lab.user("ann", "member");
    lab.user("ops", "operator");
    lab.json("projects add-member lab ann");
    let ann = lab.json("users list")["items"][0]["id"].clone();
    let server = lab.serve("");
    let as_ann = format!("--server {} --token {token}", server.url);
    lab.json(&format!(
        "{as_ann} samples edit lab A --set Site==1+1 --patch '{{\"name\": \"A1\"}}' --reason relabelled"
    ));
    assert_has!(lab.refused(&format!("{as_ann} history")), "needs the role operator");
    lab.json("users remove ann");
    let list = |flags: &str| lab.json(&format!("history --project lab {flags}"))["items"].take();

    let of_sample = list("--sample A1");
    assert_eq!(
        in_short(&of_sample),
        ["site east =1+1", "@name A A1", "host null cow", "site north east", "site null north", "@sample null A"]
    );
    let newest = &of_sample[0];
    assert_eq!(
        json!([
            newest["actor"],
            newest["source"],
            newest["run"],
            newest["sample"],
            newest["applied"],
            newest["reason"]
        ]),
        json!([{"id": ann, "name": "ann"}, "edit", null, lab.json("samples show lab A1")["id"], true, "relabelled"])
    );
    assert_eq!(in_short(&list("--field HOST")), ["host null hen", "host null pig", "host null cow"]);
    assert_eq!(in_short(&list("--by ann")), in_short(&of_sample)[..2]);
    assert_eq!(
        each(&list(&format!("--since {} --field site", newest["at"].as_str().unwrap())), "id"),
        [newest["id"].as_str().unwrap()]
    );
    assert_eq!(each(&list(&format!("--batch {}", report["change"].as_str().unwrap())), "reason"), ["second sheet"; 7]);
    assert_has!(
        lab.run("history --project lab --by ann --csv").exits(0).out,
        "id,at,actor_id,actor,",
        ",site,east,'=1+1,true,relabelled,"
    );

    let (mut paged, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = lab.json(&format!("history --project lab --limit 4 --cursor '{cursor}'"));
        paged.extend(each(&page["items"], "id"));
        let Some(next) = page["next_cursor"].as_str() else { break };
        cursor = next.to_owned();
    }
    assert_eq!(paged, each(&list(""), "id"));
}

#[test]
fn the_servers_history_has_all_else_that_changes_and_no_secret() {
    let (lab, _) = with_metadata();
    let token = lab.user("ann", "member");
    let run = lab.json("launch probe --project lab");
    for command in [
        "projects add-member lab ann",
        "projects edit lab --budget 5",
        "presets save probe deep --project lab -p depth=30",
        "automations add probe --project lab --cron @yearly --name yearly --webhook http://127.0.0.1:9/secret-hook",
        "automations pause yearly",
        "automations remove yearly",
        &format!("tokens revoke {}", id_of(&lab.json("tokens list")["items"][0])),
        &format!("runs delete {} --yes", id_of(&run)),
    ] {
        lab.json(command);
    }
    lab.reconfigure(json!({"probe": {"engine": {"env": {"API_KEY": "secret-key"}}}, "read-stats": null}));
    lab.json("pipelines");
    let project = lab.json("projects show lab");
    lab.json("projects delete lab --yes");
    lab.json("backup all.gz");
    lab.json("--database-url sqlite:restored.db restore all.gz");

    let all = lab.json("--database-url sqlite:restored.db history --limit 1000")["items"].take();
    let kinds = each(&all, "field");
    assert_eq!(
        kinds[..11],
        [
            "@project",
            "@pipeline",
            "@pipeline",
            "@run",
            "@token",
            "@automation",
            "@automation",
            "@automation",
            "@preset",
            "@project",
            "@member"
        ]
    );
    assert_eq!(json!([all[9]["old"]["monthly_budget"], all[9]["new"]["monthly_budget"]]), json!([null, "5.00"]));
    assert!(!all.to_string().contains("secret-") && !all.to_string().contains(&token));
    assert_eq!(
        each(&lab.json(&format!("history --project {} --field host", id_of(&project)))["items"], "new"),
        ["hen", "pig", "cow"]
    );
}

#[test]
fn a_user_with_anothers_name_has_none_of_their_runs() {
    let lab = Lab::local(json!({}));
    lab.user("ops", "operator");
    lab.json("projects create lab");
    lab.json("samples add lab A");
    let server = lab.serve("");
    let join = |name: &str| {
        let token = lab.user(name, "member");
        lab.json(&format!("projects add-member lab {name}"));
        format!("--server {} --token {token}", server.url)
    };
    let first_bob = join("bob");
    let [own, bobs] = [(); 2].map(|()| lab.json(&format!("{first_bob} launch probe --project lab")));
    lab.json(&format!("{first_bob} runs delete {} --yes", id_of(&own)));
    let shells = lab.json("launch probe --project lab");
    lab.json("users remove bob");
    for (name, run) in [("bob", bobs), ("operator", shells)] {
        assert_has!(
            lab.run(&format!("{} runs delete {} --yes", join(name), id_of(&run))).exits(1).err,
            "only an operator"
        );
    }
}

#[test]
fn an_import_is_undone_but_for_what_has_changed_since_and_the_undo_is_undone_too() {
    let (lab, report) = with_metadata();
    lab.json("samples edit lab B --set site=corrected");
    let before = table(&lab, "");
    let undo = format!("history undo {}", report["change"].as_str().unwrap());
    let offer = lab.json(&format!("{undo} --dry-run"));
    assert_eq!(table(&lab, ""), before);
    let done = lab.json(&undo);
    for outcome in [&offer, &done] {
        assert_eq!(
            (&outcome["undone_count"], in_short(&outcome["left"])),
            (&json!(6), vec!["site south west".to_owned()])
        );
    }
    assert_eq!(table(&lab, ""), ["sample_name,site", "A,north", "B,corrected"]);
    assert_has!(lab.run(&undo).exits(1).out, "Took back 0 changes", "it has changed since");
    lab.json(&format!("history undo {}", done["change"].as_str().unwrap()));
    assert_eq!(table(&lab, ""), before);
}

#[test]
fn an_undone_write_back_gives_way_to_the_run_before_and_holds_up_no_later_one() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    let good = desk.run_on_a("typer", json!({"amr": ["sul1", "tetA"], "qc": "PASS", "st": 11}));
    let bad = desk.run_on_a("typer", json!({"amr": [], "qc": "FAIL", "st": 0, "junk": 1}));
    desk.edit("A", json!({"metadata": {"st": 19}}));
    let undone = desk.lab.json(&format!("history undo {bad}"));
    assert_eq!(in_short(&undone["left"]), ["st 11 0"]);
    assert_eq!(desk.metadata("A"), json!({"amr.0": "sul1", "amr.1": "tetA", "qc": "PASS", "st": 19}));
    assert_eq!(
        (&desk.sample("A")["provenance"]["qc"]["run"], desk.runs_of_files("A"), desk.stale("A")),
        (&json!(good), vec![good.clone()], Vec::new())
    );
    desk.lab.refused(&format!("history undo {bad}"));
    desk.lab.json(&format!("history undo {}", undone["change"].as_str().unwrap()));
    assert_eq!(desk.metadata("A"), json!({"junk": 1, "qc": "FAIL", "st": 19}));

    desk.lab.json(&format!("history undo {}", id_of(&desk.history("field=st")[0])));
    assert_eq!(json!([desk.metadata("A")["st"], desk.sample("A")["provenance"]["st"]["run"]]), json!([0, bad]));
    desk.run_on_a("typer", json!({"qc": "WARN", "st": 5}));
    desk.lab.json(&format!("history undo {}", id_of(&desk.history("field=qc")[0])));
    assert_eq!(desk.metadata("A"), json!({"junk": 1, "qc": "FAIL", "st": 5}));
}

#[test]
fn a_deleted_sample_comes_back_whole_with_what_a_run_has_reported_meanwhile() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.edit("A", json!({"metadata": {"site": "north"}}));
    let before = desk.sample("A");
    let run = desk.launch("typer", &["A"]);
    desk.lab.json("samples delete lab A --reason mistake");
    assert_has!(desk.end(&run, json!({"A": {"st": 11}}))["warnings"], "deleted-sample");
    let undo = format!("history undo {}", id_of(&desk.history("sample=A&field=@sample")[0]));
    desk.lab.json("samples add lab A");
    assert_has!(desk.lab.refused(&undo)["left"], "`A`");
    desk.edit("A", json!({"name": "other"}));
    desk.lab.json(&undo);
    let after = desk.sample("A");
    assert_eq!((&after["id"], &after["metadata"]), (&before["id"], &json!({"site": "north", "st": 11})));
    assert_eq!(desk.files("A"), [&run, "first/A_R1.fastq", "first/A_R2.fastq"]);
    assert_eq!(each(&desk.lab.json("samples search north")["items"], "name"), ["A"]);
}

#[test]
fn a_project_may_demand_a_reason_for_changing_what_a_sample_holds() {
    let (lab, report) = with_metadata();
    lab.json("projects edit lab --require-reason");
    lab.json("samples edit lab A --set new=value");
    lab.json("samples import lab one.csv --dry-run");
    let undo = format!("history undo {}", report["change"].as_str().unwrap());
    for change in
        ["samples edit lab A --set new=other", &undo, "samples import lab two.csv --reason ' '", "samples delete lab B"]
    {
        lab.write("two.csv", "sample,site\nA,elsewhere\n");
        assert_eq!(each(&lab.refused(change)["errors"], "rule"), ["reason"], "{change}");
        lab.json(&format!("{} --reason checked", change.trim_end_matches(" --reason ' '")));
    }
    lab.json("projects edit lab --require-reason=false");
    lab.json("samples delete lab A");
}

#[test]
fn an_export_gives_the_table_as_it_stood() {
    let (lab, _) = with_metadata();
    let then = lab.json("history --project lab")["items"][0]["at"].as_str().unwrap().to_owned();
    let before = table(&lab, "");
    lab.json("samples edit lab A --patch '{\"name\": \"A1\", \"metadata\": {\"host\": null, \"later\": 1}}'");
    lab.json("samples delete lab B");
    lab.json("samples add lab D");
    assert_eq!(table(&lab, &format!("--as-of {then}")), before);
    assert_eq!(table(&lab, &format!("--as-of {then} --where host=pig")), ["sample_name,host,site", "B,pig,west"]);
    assert_eq!(table(&lab, "--as-of 2020-01"), ["sample_name"]);
}

#[test]
fn an_undo_that_leaves_all_alone_changes_nothing_unseen() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    let run_without_files = |fields: Value| {
        let (run, manifest) = (desk.launch("typer", &["A"]), json!({"metadata": {"samples": {"A": fields}}}));
        desk.end_with_files(&run, &[("iridanext.output.json".to_owned(), manifest.to_string())]);
        run
    };
    let first = run_without_files(json!({"qc": "FAIL", "st": 1}));
    desk.edit("A", json!({"metadata": {"qc": "PASS"}}));
    let second = run_without_files(json!({"st": 2}));
    desk.lab.refused(&format!("history undo {first}"));
    desk.lab.json(&format!("history undo {second}"));
    assert_eq!(desk.metadata("A"), json!({"qc": "PASS", "st": 1}));

    // The correction outlives the run that it has corrected.
    desk.lab.json(&format!("history undo {first}"));
    run_without_files(json!({"qc": "FAIL"}));
    assert_eq!(desk.metadata("A"), json!({"qc": "PASS"}));
}

#[test]
fn an_undo_puts_back_no_file_that_is_gone_or_is_another_samples_by_now() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.sequence("second", "A");
    let removal = desk.take_off("first");
    std::fs::remove_file(desk.lab.path("first/A_R1.fastq")).unwrap();
    desk.lab.mates("first/A_R#.fastq", "other", 3);
    assert_eq!(desk.lab.refused(&format!("history undo {removal}"))["left_count"], 2);

    let run = desk.run_on_a("typer", json!({"qc": "PASS"}));
    desk.lab.json("samples delete lab A");
    let deletion = desk.last_batch();
    desk.lab.json(&format!("runs delete {run}"));
    desk.lab.json("samples import lab second --pattern '(?<sample>.+_)R(?<read>[12])'");
    let undone = desk.lab.json(&format!("history undo {deletion}"));
    assert_has!(undone["left"], "deleted with its run", "another sample has got this file");
    assert_eq!((desk.files("A").len(), desk.metadata("A"), desk.files("A_").len()), (0, json!({"qc": "PASS"}), 2));
}

#[test]
fn a_file_comes_back_though_another_sample_shares_it_but_not_without_its_runs_results() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    desk.lab.json("samples add lab B --file first/A_R1.fastq");
    desk.lab.json(&format!("history undo {}", desk.take_off("first")));
    assert_eq!(desk.files("A"), ["first/A_R1.fastq", "first/A_R2.fastq"]);

    let run = desk.run_on_a("typer", json!({"st": 11}));
    let stats = desk.history("field=@file")[0]["new"].take();
    desk.edit("A", json!({"remove_files": [stats]}));
    let removal = desk.last_batch();
    desk.lab.json(&format!("history undo {run}"));
    let undo = desk.server.post(&format!("history/{removal}/undo"), json!({})).is(200).json;
    assert_eq!(json!([undo["undone_count"], undo["left_count"]]), json!([0, 1]));
}

#[test]
fn a_files_page_has_the_changes_of_that_file_alone() {
    let desk = Desk::new();
    desk.sequence("first", "A");
    let file = desk.lab.path("first/A_R1.fastq");
    let page = desk.server.get(&format!("/projects/lab/samples/A/value?field={file}")).is(200).text;
    assert_eq!([page.contains("A_R1.fastq"), page.contains("A_R2.fastq")], [true, false]);
}
