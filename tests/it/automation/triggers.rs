//! Automations, and the schedules behind them.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn with_project(settings: Value) -> Lab {
    let lab = Lab::local(settings);
    lab.json("projects create lab");
    std::fs::create_dir(lab.path("in")).unwrap();
    lab
}

fn drop_pair(lab: &Lab, prefix: &str, reads: usize) {
    for mate in [1, 2] {
        lab.fastq(&format!("{prefix}_S1_L001_R{mate}_001.fastq.gz"), reads);
    }
}

fn history(lab: &Lab, name: &str) -> String {
    lab.run(&format!("automations history {name}")).exits(0).out
}

fn completed(server: &Server, count: usize) -> Vec<Value> {
    wait_for("completed runs", || Some(server.runs("state=completed")).filter(|runs| runs.len() >= count))
}

#[test]
fn ninety_six_pairs_give_ninety_six_runs_across_a_kill() {
    let mut lab = with_project(json!({"status_check_interval": 0.5}));
    lab.set("PIPEYARD_LEASE_SECONDS", "2");
    lab.json("automations add read-stats --project lab --watch in --settle-seconds 0.5");
    let server = lab.serve("");
    for number in 1..=64 {
        drop_pair(&lab, &format!("in/run1/iso{number}"), number);
    }
    wait_until("the first runs", || server.runs("").len() >= 20);
    drop(server);
    for number in 65..=96 {
        drop_pair(&lab, &format!("in/run2/iso{number}"), number);
    }
    let server = lab.serve("");
    completed(&server, 96);
    wait_until("an empty inbox", || server.get("automations").json["items"][0]["pending"] == 0);
    assert_eq!(server.runs("").len(), 96);
    let samples = server.get("projects/lab/samples?limit=1000").json;
    assert_eq!(samples["items"].as_array().unwrap().len(), 96);
    for sample in samples["items"].as_array().unwrap() {
        let number: u64 = sample["name"].as_str().unwrap()[3..].parse().unwrap();
        assert_eq!(
            sample["metadata"],
            json!({"bases": number * 8, "gc_percent": 75.0, "mean_quality": 40.0, "reads": number * 2})
        );
    }
}

#[test]
fn a_watched_folder_waits_for_growing_files_mates_and_markers() {
    let lab = with_project(json!({}));
    std::fs::create_dir(lab.path("marked")).unwrap();
    lab.json("automations add read-stats --project lab --watch in --settle-seconds 3 --name quiet");
    lab.json("automations add read-stats --project lab --watch marked --marker CopyComplete.txt");
    drop_pair(&lab, "marked/run/fastq/M", 1);
    drop_pair(&lab, "in/done", 1);
    lab.fastq("in/half_R1.fq", 1);
    let server = lab.serve("");
    let mut reads = 0;
    wait_until("the settled pair", || {
        reads += 1;
        lab.fastq("in/growing_R1.fq", reads);
        lab.fastq("in/growing_R2.fq", reads);
        !server.runs("state=completed").is_empty()
    });
    assert_eq!(each(&json!(server.runs("")), "name"), ["read-stats on done"]);
    lab.fastq("in/half_R2.fq", 1);
    lab.write("marked/run/CopyComplete.txt", "");
    completed(&server, 4);
    assert_eq!(
        ["growing", "half", "M"].map(|name| lab.json(&format!("samples show lab {name}"))["metadata"]["reads"].clone()),
        [2 * reads, 2, 2]
    );
    assert_has!(history(&lab, "quiet"), "imported", "launched");
}

#[test]
fn gaining_files_launches_once_for_each_sample_and_set() {
    let lab = with_project(json!({}));
    lab.json("automations add read-stats --project lab --on-files --name qc");
    let server = lab.serve("");
    drop_pair(&lab, "in/A", 1);
    lab.write("in/assembly-only.fasta", ">a\nAC\n");
    lab.json("samples import lab in");
    completed(&server, 1);
    lab.write("in/A.fasta", ">a\nAC\n");
    lab.json("samples import lab in");
    wait_until("the reasons", || history(&lab, "qc").contains("nothing is new"));
    assert_has!(history(&lab, "qc"), "assembly-only: it has no file for `fastq_1`");

    assert_has!(lab.json("automations pause qc")["paused"], "paused by operator");
    drop_pair(&lab, "again/A", 5);
    lab.json("samples import lab again");
    assert_eq!((&lab.json("automations list")["items"][0]["pending"], server.runs("").len()), (&json!(1), 1));
    lab.json("automations resume qc");
    completed(&server, 2);
    assert_eq!(lab.json("samples show lab A")["metadata"]["reads"], 10);
    lab.json("automations remove qc");
    assert_eq!((lab.json("automations list")["items"].clone(), server.runs("").len()), (json!([]), 2));
}

#[test]
fn each_sequencing_launches_once_even_if_it_is_moved_and_an_aborted_one_never() {
    let lab = with_project(json!({}));
    lab.json("automations add read-stats --project lab --watch in --marker .done --settle-seconds 0.5 --name w");
    for (run, reads) in [("aborted", 1), ("run1", 20), ("run2", 300)] {
        drop_pair(&lab, &format!("in/{run}/NTC"), reads);
    }
    for marker in ["in/run1/.done", "in/run2/.done"] {
        lab.write(marker, "");
    }
    let server = lab.serve("");
    let sheets =
        completed(&server, 2).iter().map(|run| lab.read(run["params"]["input"].as_str().unwrap())).collect::<String>();
    assert_has!(sheets, "/run1/", "/run2/");
    std::fs::rename(lab.path("in/run1"), lab.path("in/archived")).unwrap();
    wait_until("the reason", || history(&lab, "w").contains("nothing is new"));
    assert_eq!(server.runs("").len(), 2);
}

#[test]
fn a_lane_under_a_hidden_temporary_name_holds_its_sample_back() {
    let lab = with_project(json!({}));
    lab.json("automations add read-stats --project lab --watch in --settle-seconds 3");
    for prefix in ["in/A", "in/B"] {
        drop_pair(&lab, prefix, 1);
    }
    let (server, mut reads) = (lab.serve(""), 0);
    wait_until("the other sample", || {
        reads += 1;
        lab.fastq("in/.A_S1_L002_R1_001.fastq.gz.Ab12Cd", reads);
        !server.runs("state=completed").is_empty()
    });
    assert_eq!(each(&json!(server.runs("")), "name"), ["read-stats on B"]);
}

#[test]
fn a_sample_waits_for_its_mate_and_for_the_metadata_that_it_is_chosen_by() {
    let lab = with_project(json!({}));
    lab.json("automations add read-stats --project lab --on-files --where site=x --name qc");
    let server = lab.serve("");
    lab.json(&format!("samples add lab A --file {}", lab.fastq("A_R1.fq", 1)));
    wait_until("the filter", || history(&lab, "qc").contains("`A` waits for a value of `site`"));
    lab.json("samples edit lab A --set site=x");
    wait_until("the mate", || history(&lab, "qc").contains("`A` waits 10 min for reverse reads"));
    lab.json(&format!("samples edit lab A --file {}", lab.fastq("A_R2.fq", 1)));
    completed(&server, 1);
    assert_eq!((server.runs("").len(), &lab.json("samples show lab A")["metadata"]["reads"]), (1, &json!(2)));
}

#[test]
fn an_automation_is_checked_when_it_is_saved() {
    let lab = with_project(json!({}));
    lab.json("automations add probe --project lab --after read-stats");
    for (arguments, rules) in [
        ("read-stats --on-files -p min_length=x", vec!["min_length:type"]),
        ("read-stats --cron '61 * * * *'", vec!["cron"]),
        ("read-stats --cron @daily --timezone Canada/Winnipeg", vec!["timezone"]),
        ("read-stats --watch nowhere", vec!["trigger"]),
        ("read-stats --after nothing", vec!["trigger"]),
        ("read-stats --after probe", vec!["cycle"]),
        ("probe --after probe", vec!["cycle"]),
    ] {
        assert_eq!(
            faults(&lab.refused(&format!("automations add {arguments} --project lab"))["errors"]),
            rules,
            "{arguments}"
        );
    }
    lab.reconfigure(json!({"read-stats": {"versions": [{"name": "1.0"}]}}));
    assert_eq!(faults(&lab.refused("automations add read-stats --project lab --on-files")["errors"]), ["automatable"]);
}

#[test]
fn one_pipeline_follows_another_on_its_outputs() {
    let lab = with_project(json!({}));
    let script = lab.write("s.sh", "tail -n +2 \"$SHEET\" | cut -d, -f2 | xargs cat >seen.txt");
    lab.json(&format!("automations add probe --project lab --after read-stats -p script={script}"));
    lab.json(&format!("samples add lab A --file {}", lab.fastq("A.fq", 7)));
    lab.json("launch read-stats --project lab");
    let follower = &completed(&lab.serve(""), 2)[0];
    assert_eq!(follower["pipeline"], "probe");
    assert_has!(lab.read(follower["outputs"][0]["location"].as_str().unwrap()), "\"reads\": 7");
}

#[test]
fn the_budget_holds_launches_until_it_is_raised() {
    let lab = with_project(json!({"estimated_cost_formula": "10"}));
    lab.json("projects edit lab --budget 15");
    lab.json("automations add read-stats --project lab --on-files --name qc");
    for prefix in ["in/A", "in/B"] {
        drop_pair(&lab, prefix, 1);
    }
    lab.json("samples import lab in");
    let server = lab.serve("");
    let automation = || server.get("automations").json["items"][0].clone();
    wait_until("the hold", || automation()["held"].is_string());
    assert_has!(history(&lab, "qc"), "held", "monthly budget of $15.00");
    assert_eq!(server.runs("").len(), 1);
    lab.json("projects edit lab --budget none");
    completed(&server, 2);
}

#[test]
fn a_withdrawn_version_pauses_its_automations() {
    let lab = with_project(json!({}));
    lab.json("automations add read-stats --project lab --on-files --name qc");
    let server = lab.serve("");
    let automation = || server.get("automations").json["items"][0].clone();
    lab.reconfigure(json!({"read-stats": {"versions": [{"name": "2.0", "automatable": true}]}}));
    assert_eq!(
        wait_for("the pause", || automation()["paused"].as_str().map(str::to_owned)),
        "read-stats@1.0 is not in pipelines.json"
    );
    lab.refused("automations resume qc");
}

#[test]
fn a_node_with_an_older_config_does_not_stop_an_automation_for_the_others() {
    let lab = with_project(json!({}));
    let older = lab.write("older.json", lab.read("config/pipelines/pipelines.json").replace("1.0", "0.9"));
    lab.json("automations add read-stats --project lab --on-files --name qc");
    lab.json("automations add read-stats --project lab --on-files --name stopped -p min_length=2");
    let behind = lab.serve(&format!("--config {older}"));
    wait_until("the pause", || history(&lab, "stopped").contains("is not in pipelines.json"));
    lab.json("automations pause stopped");
    let current = lab.serve("");
    drop_pair(&lab, "in/a", 1);
    lab.json("samples import lab in");
    completed(&current, 1);
    let seen_from_behind = behind.get("automations").json["items"].clone();
    assert_eq!(each(&seen_from_behind, "paused"), ["null", "paused by operator"]);
    assert_has!(seen_from_behind[0]["held"], "on this node, read-stats@1.0 is not in pipelines.json");
}

#[test]
fn a_schedule_fires_once_across_servers_and_missed_times_in_batches() {
    let lab = with_project(json!({"min_samples": 2, "max_samples": 3}));
    lab.write("meta.csv", "sample,site\nA,x\nB,x\nC,x\nbad name,x\nD,x\nE,y\n");
    lab.json("samples import lab meta.csv");
    // Hourly, half an hour from now, so that no real firing falls within the test.
    let cron = format!("'{} * * * *'", (chrono::Timelike::minute(&chrono::Utc::now()) + 30) % 60);
    lab.json(&format!("automations add probe --project lab --cron {cron} --where site=x --name new"));
    lab.miss_a_day();
    let servers = [lab.serve(""), lab.serve("")];
    let settled = |runs: usize| {
        completed(&servers[0], runs);
        wait_until("empty inboxes", || {
            each(&servers[0].get("automations").json["items"], "pending").iter().all(|pending| pending == "0")
        });
        let mut sizes = each(&json!(servers[0].runs("")), "sample_count");
        sizes.sort();
        sizes.join(" ")
    };
    assert_eq!(settled(2), "2 2");
    assert_has!(history(&lab, "new"), "sample `bad name`");

    lab.json("samples delete lab 'bad name'");
    lab.json("samples add lab F --set site=x");
    lab.json(&format!("automations add probe --project lab --cron {cron} --all-samples"));
    lab.miss_a_day();
    wait_until("the reason", || history(&lab, "new").contains("1 sample left, fewer than min_samples (2)"));
    assert_eq!(settled(4), "2 2 3 3");
}

#[test]
fn schedules_follow_crontabs_rules() {
    let lab = Lab::empty();
    for (cron, from, expected) in [
        ("0 9 * * 1", "2026-01-01", "01-05T09:00:00-06:00 01-12T09:00:00-06:00"),
        ("0 0 * * 0", "2026-01-01", "01-04T00:00:00-06:00"),
        ("0 0 * * 6-7", "2026-01-01", "01-03T00:00:00-06:00 01-04T00:00:00-06:00 01-10T00:00:00-06:00"),
        ("0 0 * jan Fri-Sun", "2026-01-03T00:00", "01-04T00:00:00-06:00 01-09T00:00:00-06:00"),
        ("0 0 13 * 5", "2026-01-03", "01-09T00:00:00-06:00 01-13T00:00:00-06:00 01-16T00:00:00-06:00"),
        ("0 0 * * */3", "2026-01-01", "01-03T00:00:00-06:00 01-04T00:00:00-06:00 01-07T00:00:00-06:00"),
        ("*/30 2 * * *", "2026-03-08T07:00:00Z", "03-08T03:00:00-05:00 03-09T02:00:00-05:00"),
        ("30 1 * * *", "2026-11-01T00:00:00-05:00", "11-01T01:30:00-05:00 11-02T01:30:00-06:00"),
        ("30 1 * * *", "2026-11-01T01:10:00-06:00", "11-02T01:30:00-06:00"),
    ] {
        let expected: Vec<_> = expected.split(' ').map(|time| format!("2026-{time}")).collect();
        let times = lab.json(&format!(
            "automations preview --cron '{cron}' --timezone America/Chicago --from {from} --count {}",
            expected.len()
        ));
        assert_eq!(times["items"], json!(expected), "{cron}");
    }
    for (cron, cause) in [
        ("* * * * * *", "five fields"),
        ("0 24 * * *", "bad hour"),
        ("0 0 * * 8", "bad day of the week"),
        ("*/0 * * * *", "bad minute"),
        ("0 0 30 2 *", "never comes"),
    ] {
        assert_has!(lab.run(&format!("automations preview --cron '{cron}'")).exits(1).err, cause);
    }
}

#[test]
fn many_faulty_lanes_do_not_hide_which_samples_are_sound() {
    let lab = with_project(json!({}));
    for name in ["lost/a", "lost/b", "lost/c", "lost/d", "lost/e", "lost/f", "good1", "good2"] {
        for lane in 1..=4 {
            lab.fastq(&format!("in/{name}_S1_L00{lane}_R1_001.fastq"), 1);
        }
    }
    lab.json("samples import lab in");
    std::fs::remove_dir_all(lab.path("in/lost")).unwrap();
    lab.json("automations add read-stats --project lab --cron @yearly --name batch");
    lab.miss_a_day();
    assert_eq!(completed(&lab.serve(""), 1)[0]["sample_count"], 2);
    assert_has!(history(&lab, "batch"), "sample `a`", "sample `f`");
}

#[test]
fn a_folders_lease_is_renewed_for_as_long_as_its_scan_takes() {
    let lab = with_project(json!({}));
    lab.json("automations add read-stats --project lab --watch in");
    // Ten links on each of ten levels make a tree that takes many leases to scan.
    for level in 0..10 {
        std::fs::create_dir(lab.path(&format!("level{level}"))).unwrap();
        let above = if level == 0 { "in".to_owned() } else { format!("level{}", level - 1) };
        for link in 0..10 {
            std::os::unix::fs::symlink(lab.path(&format!("level{level}")), lab.path(&format!("{above}/{link}")))
                .unwrap();
        }
    }
    let _server = lab.serve("--lease-seconds 0.3");
    let mut ends = std::collections::HashSet::<i64>::new();
    wait_until("three renewals", || {
        for row in lab.sql("SELECT wake_at FROM automations WHERE lease IS NOT NULL") {
            ends.insert(row.try_get_by_index(0).unwrap());
        }
        ends.len() > 3
    });
}

/// A watched folder's earlier run, with two complete sets and a lone reverse read.
fn with_old_reads() -> Lab {
    let lab = with_project(json!({"estimated_cost_formula": "SAMPLE_COUNT * 12.5"}));
    drop_pair(&lab, "in/old/control", 1);
    drop_pair(&lab, "in/old/a", 1);
    lab.fastq("in/old/half_S1_L001_R2_001.fastq.gz", 1);
    lab
}

#[test]
fn a_watch_on_a_full_folder_says_how_many_launches_that_makes_and_at_what_price() {
    let lab = with_old_reads();
    let said = lab
        .run("--json automations add read-stats --project lab --watch in --settle-seconds 0.2 --existing launch")
        .exits(0);
    assert_has!(said.err, "2 complete sets", "$25.00", "will be launched");
    assert_eq!(said.json()["existing"], json!({"launches": 2, "cost": "25.00", "chained_cost": null}));
    completed(&lab.serve(""), 2);
}

#[test]
fn skipped_files_stay_skipped_when_they_move_or_their_sample_comes_again() {
    let lab = with_old_reads();
    lab.json("automations add read-stats --project lab --watch in --settle-seconds 0.2 --existing skip");
    std::fs::rename(lab.path("in/old"), lab.path("in/archive")).unwrap();
    drop_pair(&lab, "in/new/control", 2);
    lab.fastq("in/archive/half_S1_L001_R1_001.fastq.gz", 1);
    let server = lab.serve("");
    completed(&server, 2);
    wait_until("an empty inbox", || server.get("automations").json["items"][0]["pending"] == 0);
    let mut names = each(&json!(server.runs("")), "name");
    names.sort();
    assert_eq!(names, ["read-stats on control", "read-stats on half"]);
    let files = each(&server.get("projects/lab/samples/control").json["files"], "location");
    assert!(files.iter().all(|file| !file.contains("archive")), "{files:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn on_a_terminal_the_user_is_asked_until_she_answers() {
    let lab = with_old_reads();
    let add =
        format!("{} automations add read-stats --project lab --watch in --name w", env!("CARGO_BIN_EXE_pipeyard"));
    let typed = std::fs::File::open(lab.write("typed", "\nskip\n")).unwrap();
    // `script` gives the command a terminal.
    let shown = lab.program("script").args(["--quiet", "--command", &add, "/dev/null"]).stdin(typed).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&shown.stdout).matches("Launch them, or skip them?").count(), 2);
    assert_has!(history(&lab, "w"), "2 complete sets", "they are skipped");
}

#[test]
fn files_that_cannot_be_seen_cannot_be_skipped() {
    let lab = with_old_reads();
    std::os::unix::fs::symlink(lab.path("unmounted"), lab.path("in/archive")).unwrap();
    assert_has!(lab.refused("automations add read-stats --project lab --watch in --existing skip"), "in/archive");
}
