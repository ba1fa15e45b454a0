//! What a release promises: its interfaces and its stored data stay usable.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::*;

#[track_caller]
fn matches_snapshot(path: &str, actual: &str) {
    expect_test::expect_file![repo(path)].assert_eq(actual);
}

#[test]
fn the_openapi_document_is_as_released() {
    let document = Lab::local(serde_json::json!({})).serve("").get("/openapi.json").json;
    matches_snapshot("tests/snapshots/openapi.json", &format!("{document:#}\n"));
}

fn help_of(lab: &Lab, command: &str) -> String {
    let help = lab.run(&format!("{command} --help")).exits(0).out;
    let listed = help.split("Commands:\n").nth(1).unwrap_or_default().lines().take_while(|line| !line.is_empty());
    let inner = listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    // Every command repeats the global options.
    let own = if command.is_empty() { &help } else { help.split("Global options:").next().unwrap() };
    let own: Vec<_> = own.lines().map(str::trim_end).filter(|line| !line.is_empty()).collect();
    let inner: String = inner.map(|name| help_of(lab, &format!("{command} {name}"))).collect();
    format!("$ pipeyard{command} --help\n{}\n\n{inner}", own.join("\n"))
}

#[test]
fn the_help_is_as_released() {
    let mut lab = Lab::empty();
    lab.env.clear();
    matches_snapshot("tests/snapshots/help.txt", &help_of(&lab, ""));
}

#[test]
fn the_shipped_config_schema_is_that_of_the_types() {
    matches_snapshot("config/pipelines/pipelines.schema.json", &Lab::empty().run("config-schema").exits(0).out);
}

/// Each release's folder for one kind of database.
fn releases(database: &str) -> Vec<PathBuf> {
    let all: Vec<_> = fs::read_dir(repo("tests/fixtures/releases"))
        .unwrap()
        .map(|entry| entry.unwrap().path().join(database))
        .collect();
    assert!(!all.is_empty());
    all
}

/// A later release may add members, but must keep every one that was there.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value, place: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(members)) => {
            members.iter().for_each(|(key, member)| assert_keeps(&now[key], member, &format!("{place}.{key}")))
        }
        (Value::Array(items), Value::Array(earlier)) if items.len() == earlier.len() => {
            items.iter().zip(earlier).for_each(|(item, earlier)| assert_keeps(item, earlier, place))
        }
        // A migration may add to the JSON inside a row too.
        (Value::String(now), Value::String(then)) if then.starts_with('{') && now != then => {
            assert_keeps(&now.parse().unwrap(), &then.parse().unwrap(), place)
        }
        // jq, which wrote the answers, spells 2.0 as 2.
        (Value::Number(number), Value::Number(_)) if number.is_f64() => {
            assert_eq!(now.as_f64(), then.as_f64(), "{place}")
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}

/// Each table's rows in a backup, without regard to their order.
fn tables(backup: &Path) -> Value {
    let text = std::io::read_to_string(flate2::read::GzDecoder::new(fs::File::open(backup).unwrap())).unwrap();
    let mut tables = BTreeMap::<String, Vec<Value>>::new();
    for (table, row) in
        text.lines().collect::<BTreeSet<_>>().into_iter().filter_map(|line| serde_json::from_str(line).ok())
    {
        tables.entry(table).or_default().push(row);
    }
    serde_json::json!(tables)
}

/// Every row is still there, and every command that the release answered is answered alike.
fn opens_whole(lab: &Lab, release: &Path) {
    lab.json("backup again.jsonl.gz");
    assert_keeps(&tables(&lab.root.join("again.jsonl.gz")), &tables(&release.join("backup.jsonl.gz")), "rows");
    answers_alike(lab, release, |_| true);
    has_its_history(lab);
}

/// The history gives the tables, and knows what each result was made from.
fn has_its_history(lab: &Lab) {
    let mut traced = 0;
    for project in each(&lab.json("projects list")["items"], "id") {
        let export = |flags: &str| lab.run(&format!("samples export {project} {flags}")).exits(0).out;
        assert_eq!(export("--as-of 2999-01"), export(""));
        for sample in lab.json(&format!("samples list {project}"))["items"].as_array().unwrap() {
            let changes = lab.json(&format!("history --project {project} --sample {} --field @file", id_of(sample)));
            assert_eq!(each(&changes["items"], "source"), vec!["upgrade"; sample["files"].as_array().unwrap().len()]);
            if let Some(run) = sample["provenance"]["reads"]["run"].as_str() {
                let steps = lab.json(&format!("samples trace {project} {} reads", id_of(sample)))["steps"].take();
                assert_eq!((&steps[0]["run"]["id"], &steps[1]["field"]), (&run.into(), &"@file".into()));
                traced += 1;
            }
        }
    }
    assert!(traced > 0);
    assert!(each(&lab.json("history --field @user")["items"], "source").contains(&"upgrade".to_owned()));
}

fn answers_alike(lab: &Lab, release: &Path, applies: fn(&str) -> bool) {
    let answers: Value = lab.read(release.join("answers.json")).parse().unwrap();
    for (command, answer) in answers.as_object().unwrap().iter().filter(|(command, _)| applies(command)) {
        let mut answer = answer.clone();
        // The changelog names it as removed.
        for automation in answer.get_mut("items").and_then(Value::as_array_mut).into_iter().flatten() {
            automation.as_object_mut().unwrap().remove("where");
        }
        assert_keeps(&lab.json(command), &answer, command);
    }
}

fn lab_for_release(database_url: &str) -> Lab {
    let versions = serde_json::json!({"versions": [{"name": "1.0.0", "automatable": true}]});
    let read_stats = Lab::entry(&repo("examples/read-stats").display().to_string(), versions);
    let mut lab = Lab::with_config(serde_json::json!({"read-stats": read_stats}));
    lab.set("PIPEYARD_DATABASE_URL", database_url);
    lab
}

fn lab_with_sqlite_of(release: &Path) -> Lab {
    let mut lab = lab_for_release("");
    let file = lab.path("old.db");
    lab.set("PIPEYARD_DATABASE_URL", &format!("sqlite:{file}"));
    let mut database = flate2::read::GzDecoder::new(fs::File::open(release.join("pipeyard.db.gz")).unwrap());
    std::io::copy(&mut database, &mut fs::File::create(file).unwrap()).unwrap();
    lab
}

fn lab_with_postgresql_of(release: &Path) -> Lab {
    let url = new_postgres_database(&service("POSTGRES"));
    let lab = lab_for_release(&url);
    let mut psql = lab.program("psql");
    let load = psql.args([&url, "--set", "ON_ERROR_STOP=1", "--file"]).arg(release.join("dump.sql")).output().unwrap();
    assert!(load.status.success(), "{}", String::from_utf8_lossy(&load.stderr));
    lab
}

#[test]
fn each_releases_sqlite_database_and_backup_open_whole() {
    for release in releases("sqlite") {
        opens_whole(&lab_with_sqlite_of(&release), &release);

        let lab = lab_for_release("sqlite:new.db");
        lab.json(&format!("restore {}", release.join("backup.jsonl.gz").display()));
        // A restore pauses automations.
        answers_alike(&lab, &release, |command| !command.starts_with("automations"));
        has_its_history(&lab);
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn each_releases_postgresql_dump_opens_whole() {
    for release in releases("postgresql") {
        opens_whole(&lab_with_postgresql_of(&release), &release);
    }
}

#[test]
fn what_was_cleared_or_taken_off_before_the_upgrade_stays_so() {
    let release = repo("tests/fixtures/releases/0.1.0-m0010/sqlite");
    let lab = lab_with_sqlite_of(&release);
    // As that release would have cleared a field of isolate-a, and given isolate-c other reads.
    lab.sql("DELETE FROM sample_fields WHERE key = 'bases' AND value = '6960'");
    lab.sql("UPDATE sample_files SET location = '/reads/right.fastq' WHERE location LIKE '%/isolate-c.fastq'");
    let stale = |sample: &str| each(&lab.json(&format!("samples show lab {sample}"))["stale"], "cause");
    assert_eq!((stale("isolate-b"), stale("isolate-c")), (Vec::new(), vec!["file_removed".to_owned(); 5]));

    lab.json("samples delete lab isolate-a");
    let deletion = lab.json("history --project lab")["items"][0]["batch"].take();
    lab.json(&format!("history undo {}", deletion.as_str().unwrap()));
    assert_eq!(
        keys(&lab.json("samples show lab isolate-a")["metadata"]),
        ["gc_percent", "mean_quality", "reads", "site"]
    );
}

/// The first release's fixture lacks a line of retries, engine parameters and a bucket's folders, so they are added.
fn first_releases_runs_are_completed(lab: &Lab) {
    let runs = lab.sql("SELECT id, created_at FROM runs ORDER BY id");
    let [first, retry, second_retry] = [0, 1, 2].map(|at| runs[at].try_get_by_index::<String>(0).unwrap());
    let replace = |table: &str, column: &str, row: String, old: &str, new: &str| {
        lab.sql(&format!("UPDATE {table} SET {column} = replace({column}, '{old}', '{new}') WHERE {row}"));
    };
    for (run, earlier) in [(&retry, &first), (&second_retry, &retry)] {
        let (old, new) = (r#""retry_of":null"#, format!(r#""retry_of":"{earlier}""#));
        replace("run_specs", "spec", format!("run_id = '{run}'"), old, &new);
    }
    replace("run_specs", "spec", "1 = 1".to_owned(), r#""parameters":{}"#, r#""parameters":{"-profile":"big"}"#);
    for statement in [
        "UPDATE run_outputs SET position = 4 WHERE position = 3 AND run_id = '@'",
        "UPDATE run_outputs SET position = 3 WHERE position = 2 AND run_id = '@'",
        "INSERT INTO run_outputs (run_id, position, path, size) VALUES ('@', 2, 'samples', 0)",
    ] {
        lab.sql(&statement.replace('@', &first));
    }
    replace("runs", "progress", format!("id = '{first}'"), r#""output_count":4"#, r#""output_count":5"#);

    let shown = lab.json(&format!("runs show {first}"));
    let files = ["iridanext.output.json.gz", "report.html", "samples/isolate-a.stats.json", "summary.csv"];
    assert_eq!(each(&shown["outputs"], "path"), files);
    assert_eq!(shown["output_count"], 4);
    let specs = lab.sql("SELECT spec FROM run_specs ORDER BY run_id");
    let specs: Vec<Value> =
        specs.iter().map(|row| row.try_get_by_index::<String>(0).unwrap().parse().unwrap()).collect();
    assert_eq!(specs[2]["chosen_at"], runs[0].try_get_by_index::<i64>(1).unwrap());
    // An automation launched the first, and an operator the last.
    let given = [0, 4].map(|at| specs[at]["asked"]["engine_parameters"].to_string());
    assert_eq!(given, ["{}", r#"{"-profile":"big"}"#]);
}

#[test]
fn the_first_releases_runs_are_completed_on_sqlite() {
    first_releases_runs_are_completed(&lab_with_sqlite_of(&repo("tests/fixtures/releases/0.1.0/sqlite")));
}

#[test]
#[ignore = "needs scripts/with-services"]
fn the_first_releases_runs_are_completed_on_postgresql() {
    first_releases_runs_are_completed(&lab_with_postgresql_of(&repo("tests/fixtures/releases/0.1.0/postgresql")));
}
