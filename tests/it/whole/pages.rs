//! What the server draws for the pages, and the routes that serve them. `tests/browser` has them in a browser.

use regex::Regex;
use serde_json::json;

use crate::{assert_has, support::*};

/// A completed run whose results are what `script` writes.
fn run_of(lab: &Lab, script: &str) -> String {
    let script = lab.write("script.sh", script);
    id_of(&lab.json(&format!("launch probe --input sheet.csv --param script={script}"))).to_owned()
}

fn found(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

#[test]
fn results_are_a_tree_that_is_fetched_a_folder_and_a_page_at_a_time() {
    let lab = Lab::local(json!({}));
    let id = run_of(
        &lab,
        "mkdir -p many/deep 'many-more'; seq -f many/%03g.txt 250 | xargs touch; echo x >many/deep/100%.txt; touch many-more/a.txt",
    );
    let server = lab.serve("");
    let page = server.get(&format!("/runs/{id}")).is(200).text;
    assert_eq!(found("<summary>([a-z-]+/) <span class=\"muted\">", &page), ["many-more/", "many/"]);
    assert_has!(page, "251 files");
    assert!(!page.contains("001.txt"));

    let names = |text: &str| found(r#"data-preview href="[^"]*">([^<]*)<"#, text);
    let first = server.get(&format!("/runs/{id}/results?folder=many/")).is(200).text;
    let rest = server.get(&found(r#"data-more="([^"]*)""#, &first)[0].replace("&amp;", "&")).is(200).text;
    let listed = [names(&first), names(&rest)].concat();
    assert_eq!(listed, (1..=250).map(|number| format!("{number:03}.txt")).collect::<Vec<_>>());
    assert_eq!(found("<summary>([a-z]+/)", &(first + &rest)), ["deep/"]);
    assert_eq!(names(&server.get(&format!("/runs/{id}/results?q=0%25.TXT")).text), ["many/deep/100%.txt"]);
}

#[test]
fn a_table_is_sorted_by_number_and_what_it_holds_stays_text() {
    let lab = Lab::local(json!({}));
    let id = run_of(
        &lab,
        r#"printf 'name\tn\n<script>\t10\n"b\t9\nc\t100\n' >t.tsv; printf '{"a":1.10,"b":"<i>,"}' >j.json; printf 'a\000' >n.txt"#,
    );
    let server = lab.serve("");
    let preview = |query: &str| server.get(&format!("/runs/{id}/preview?path={query}"));
    assert_eq!(
        found("<td>([^<]*)</td>", &preview("t.tsv&sort=-1").is(200).text),
        ["c", "100", "&lt;script&gt;", "10", "&quot;b", "9"]
    );
    assert_has!(preview("j.json").text, "\n  &quot;a&quot;: 1.10,\n  &quot;b&quot;: &quot;&lt;i&gt;,&quot;\n");
    assert_has!(preview("n.txt").text, "You can download it");
    preview("../../script.sh").is(404);
}

#[test]
fn a_chart_names_the_outlier_among_the_samples_that_match_and_counts_are_true() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    let rows: String = (0..120)
        .map(|number| format!("s{number},{},{}\n", number % 2, if number == 7 { 3 } else { 60 + number % 9 }))
        .collect();
    lab.json(&format!("samples import lab {}", lab.write("meta.csv", format!("sample,site,coverage\n{rows}"))));
    let server = lab.serve("");
    assert_has!(server.get("/projects/lab?where=site%3D1").text, "60 of 120 samples");
    assert_eq!(server.get("projects/lab/samples?where=site%3D1&limit=1&total=true").json["total"], 60);
    let chart = |site: u8| {
        server
            .post(&format!("/projects/lab/chart?where=site%3D{site}"), json!({"field": "coverage", "samples": []}))
            .is(200)
            .text
    };
    assert_eq!(found(r#"class="outlier" href="[^"]*">([^<]*)"#, &chart(1)), ["s7: 3"]);
    assert_has!(chart(0), "No sample stands out.");
    assert!(!chart(0).contains("not drawn"));
    lab.json("samples edit lab s0 --set coverage=3,5");
    assert_has!(chart(0), "1 sample has no number in this field, and is not drawn.");
}

#[test]
fn a_quote_gives_todays_price_of_a_retry_and_launches_nothing() {
    let lab = Lab::local(json!({"estimated_cost_formula": "2 * SAMPLE_COUNT"}));
    let id = run_of(&lab, "true");
    lab.reconfigure(json!({"probe": {"settings": {"estimated_cost_formula": "3 * SAMPLE_COUNT"}}}));
    let server = lab.serve("");
    assert_eq!(server.post(&format!("runs/{id}/quote"), json!({})).is(200).json["estimate"]["cost"], "6.00");
    assert_has!(
        server.post(&format!("runs/{id}/quote"), json!({"resume": {}})).is(409).text,
        "only Nextflow can resume"
    );
    assert_eq!(server.runs("").len(), 1);
}

#[test]
fn whoever_made_a_project_lets_colleagues_in_and_they_do_not() {
    let lab = Lab::local(json!({}));
    let [maker, colleague] = ["maker", "colleague"].map(|name| lab.user(name, "member"));
    lab.json("users add third --role viewer --email third@example.org");
    let mut server = lab.serve("");
    server.as_user(&maker).post("projects", json!({"name": "ours"})).is(201);
    let admit = |server: &Server, user: &str| send(server.request("PUT", &format!("projects/ours/members/{user}")));
    admit(server.as_user(&colleague), "colleague").is(404);
    admit(server.as_user(&maker), "colleague").is(204);
    admit(server.as_user(&colleague), "third").is(403);
    send(server.request("DELETE", "projects/ours/members/maker")).is(403);
    admit(server.as_user(&maker), "Third@example.org").is(204);
    assert_eq!(server.get("projects/ours").json["members"], json!(["colleague", "maker", "third"]));
}

#[test]
fn the_server_tells_a_form_which_dropped_files_are_sheets_and_whether_a_paste_has_a_header() {
    let lab = Lab::local(json!({}));
    let server = lab.serve("");
    let sheets = |loose: &[&str], has_folders: bool| {
        server.post("/forms/drop", json!({"loose": loose, "has_folders": has_folders})).is(200).json["sheets"].clone()
    };
    let refusal = server.post("/forms/command?server=x", json!({"pipeline": "probe", "project": "gone"})).is(404);
    assert_has!(refusal.json["detail"], "gone");
    assert_eq!(sheets(&["SampleSheet.csv"], false), json!(["SampleSheet.csv"]));
    assert_eq!(sheets(&["SampleSheet.csv", "a_R1.fq.gz", "Meta.XLSX"], false), json!(["Meta.XLSX"]));
    assert_eq!(sheets(&["sample_sheet_1.csv", "CopyComplete.txt"], true), json!([]));

    for (text, has_header) in [
        ("Sample\tFASTQ_1\na\t/a.fq\n", true),
        ("Run 12\n\nsample;fastq_1\na;/a.fq\n", true),
        ("sample\na\nb\n", true),
        ("a\t/a.fq\nb\t/b.fq\n", false),
        ("sample\t/a.fq\n", false),
    ] {
        let answer = server.post("/forms/paste", json!({"text": text, "columns": ["sample", "fastq_1"]})).is(200).json;
        assert_eq!(answer["has_header"], has_header, "{text:?}");
    }
}

#[test]
fn a_forms_condition_is_spelled_out_by_the_server() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"read-stats": {"versions": [{"name": "1", "automatable": true}]}}));
    lab.json("projects create lab");
    let server = lab.serve("");
    let parts = [["host age", ">=", "3"], ["ct", "=", ">40"], ["a", "not in", "x, y"], ["serovar", "missing", ""]];
    let conditions = parts.map(|parts| json!(parts).to_string());
    let request =
        json!({"pipeline": "read-stats", "project": "lab", "trigger": {"type": "files"}, "where": conditions});
    let spelled = [r#""host age">=3"#, r#"ct=">40""#, "a not in x, y", "serovar missing"];
    assert_eq!(server.post("automations", request).is(201).json["conditions"], json!(spelled));
    let page = server.get(&format!("/projects/lab?q=a&where={}", conditions[1])).is(303);
    assert_eq!(page.header("location"), "?q=a&where=ct%3D%22%3E40%22");
}

#[test]
fn a_csv_with_semicolons_is_previewed_by_its_columns() {
    let lab = Lab::local(json!({}));
    let files =
        [("t", "name;ct"), ("u", "name;ct (mean, x)"), ("v", r"# made today\nname;ct"), ("w", r"sep=;\nname;ct")];
    let write = |(name, top): (&str, &str)| format!(r"printf '{top}\na;10,25\nb;9,5\nc;10,5\n' >{name}.csv");
    let (id, server) = (run_of(&lab, &files.map(write).join("; ")), lab.serve(""));
    for (name, _) in files {
        let page = server.get(&format!("/runs/{id}/preview?path={name}.csv&sort=1")).text;
        assert_eq!(found("<td>([^<]*)</td>", &page), ["b", "9,5", "a", "10,25", "c", "10,5"], "{name}");
    }
}

#[test]
fn what_waits_has_a_remedy_for_a_forgotten_run_a_stuck_notification_and_a_lost_right() {
    let (mut lab, wes) = Lab::on_wes(json!({"versions": [{"name": "1.0", "automatable": true}]}));
    lab.set("PIPEYARD_WEBHOOK_SECRET", "whsec_c2l4dGVlbiBieXRlcyBsb25n");
    let [operator, member] = ["operator", "member"].map(|role| lab.user(role, role));
    lab.json("projects create lab");
    lab.json("projects add-member lab member");
    let mut server = lab.serve("");
    let automation = json!({"project": "lab", "pipeline": "probe", "name": "orphan", "trigger": {"type": "schedule", "cron": "@yearly"}});
    server.as_user(&member).post("automations", automation).is(201);
    lab.json("projects remove-member lab member");
    let launch = json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "a"}], "notify": {"webhooks": ["http://127.0.0.1:9/secret"]}});
    let run = server.as_user(&operator).post("runs", launch).is(201).json;
    let id = id_of(&run);
    server.run_in(id, "running");
    wes.world().jobs.clear();
    server.run_waiting_for(id, "does not know");
    assert_has!(
        server.get("/operator/waiting").text,
        "does not know",
        "pipeyard_run_id",
        "wes_run_id",
        "/settings",
        "orphan"
    );
    let adopt = json!({"action": "adopt", "wes_run_id": "mistyped"});
    assert_has!(server.post(&format!("runs/{id}/resolve"), adopt).is(422).text, "`mistyped` cannot be adopted");

    server.post(&format!("runs/{id}/resolve"), json!({"action": "abandon"})).is(200);
    let delivery = || server.get(&format!("runs/{id}/notifications")).json["items"][0].clone();
    wait_until("the first attempt", || delivery()["last_error"].is_string());
    let page = server.get("/operator/waiting").text;
    assert!(page.contains("127.0.0.1") && !page.contains("/secret"), "{page}");
    let link = &found(r#""DELETE (/api/v1/notifications/[^"]*)""#, &page)[0];
    let attempts = delivery()["attempts"].as_i64();
    server.post(&format!("{link}/retry"), json!({})).is(204);
    wait_until("another attempt", || delivery()["attempts"].as_i64() > attempts);
    assert_eq!([204, 404], [(); 2].map(|()| send(server.request("DELETE", link)).status));
    assert_eq!(delivery()["state"], "failed");
}

#[test]
fn bringing_results_up_to_date_leads_to_the_newest_release() {
    let lab = Lab::local(json!({}));
    lab.reconfigure(json!({"probe": {"versions": [{"name": "1.9"}, {"name": "1.10"}, {"name": "2.0-rc1"}]}}));
    let server = lab.serve("");
    let main =
        |address: &str| found(r#"primary" href="/pipelines/probe/versions/([0-9.]*)"#, &server.get(address).text);
    assert_eq!([main("/"), main("/?mode=backfill")], [["1.9"], ["1.10"]]);
    assert_has!(
        server.get("/pipelines/probe/versions/1.9?mode=backfill").text,
        "This is version 1.9, and 1.10 is newer."
    );
}

#[test]
fn the_first_page_finds_a_failure_behind_many_that_have_been_retried() {
    let lab = Lab::local(json!({}));
    let script = lab.write("fail.sh", "exit 1");
    let sheet = lab.write("s.csv", "sample\na\n");
    let fail = |name: &str| {
        let launch = format!("--json launch probe --input {sheet} --param script={script} --name {name}");
        id_of(&lab.run(&launch).exits(1).json()).to_owned()
    };
    fail("forgotten");
    let retried: Vec<_> = (0..11).map(|number| fail(&format!("retried{number}"))).collect();
    let server = lab.serve("");
    assert_has!(server.get("/").text, "/runs?state=error&amp;since=7d");
    lab.write("fail.sh", "true");
    retried.iter().for_each(|id| drop(lab.json(&format!("runs retry {id}"))));
    assert_eq!(
        found(">(forgotten|retried[0-9]*)</a> <span class=\"muted\"><span[^>]*>failed", &server.get("/").text),
        ["forgotten"]
    );
}

#[test]
fn what_waits_keeps_a_skipped_sample_when_others_launch_and_not_one_that_a_condition_leaves_out() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    lab.json("automations add read-stats --project lab --name every --on-files");
    lab.json("automations add read-stats --project lab --name choosy --on-files --where town=Hull");
    let server = lab.serve("");
    lab.json(&format!("samples add lab bad --file {}", lab.write("bad_R2.fastq", illumina("bad", 2, 2, 60))));
    wait_until("the skip", || server.get("/operator/waiting").text.contains("bad"));
    lab.json("samples add lab Québec --set town=Laval");
    lab.mates("in/Québec_R#.fastq", "good", 2);
    lab.json("samples import lab in");
    let runs = |sample: &str| server.get(&format!("runs?sample={sample}")).json["items"].as_array().unwrap().len();
    wait_until("the launch", || runs("Qu%C3%A9bec") == 1);
    assert_eq!([runs("QU%C3%89BEC"), runs("Quebec")], [1, 0]);
    let page = server.get("/operator/waiting").text;
    assert!(page.contains("skipped this: bad") && !page.contains("choosy"), "{page}");
}
