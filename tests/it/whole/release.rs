//! What a release promises: its interfaces and its stored data stay usable.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use serde_json::Value;

use crate::support::*;

#[track_caller]
fn matches_snapshot(path: &str, actual: &str) {
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        return fs::write(repo(path), actual).unwrap();
    }
    let stored = fs::read_to_string(repo(path)).unwrap();
    let change = stored.lines().zip(actual.lines()).find(|(before, after)| before != after);
    assert!(stored == actual, "{path} has changed: {change:?}. If that breaks nobody, set UPDATE_SNAPSHOTS=1");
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
}

fn answers_alike(lab: &Lab, release: &Path, applies: fn(&str) -> bool) {
    let answers: Value = lab.read(release.join("answers.json")).parse().unwrap();
    for (command, answer) in answers.as_object().unwrap().iter().filter(|(command, _)| applies(command)) {
        assert_keeps(&lab.json(command), answer, command);
    }
}

fn lab_for_release(database_url: &str) -> Lab {
    let versions = serde_json::json!({"versions": [{"name": "1.0.0", "automatable": true}]});
    let read_stats = Lab::entry(&repo("examples/read-stats").display().to_string(), versions);
    let mut lab = Lab::with_config(serde_json::json!({"read-stats": read_stats}));
    lab.set("PIPEYARD_DATABASE_URL", database_url);
    lab
}

#[test]
fn each_releases_sqlite_database_and_backup_open_whole() {
    for release in releases("sqlite") {
        let lab = lab_for_release("sqlite:old.db");
        let database = flate2::read::GzDecoder::new(fs::File::open(release.join("pipeyard.db.gz")).unwrap());
        std::io::copy(&mut { database }, &mut fs::File::create(lab.path("old.db")).unwrap()).unwrap();
        opens_whole(&lab, &release);

        let lab = lab_for_release("sqlite:new.db");
        lab.json(&format!("restore {}", release.join("backup.jsonl.gz").display()));
        // A restore pauses automations.
        answers_alike(&lab, &release, |command| !command.starts_with("automations"));
    }
}

#[test]
#[ignore = "needs scripts/with-services"]
fn each_releases_postgresql_dump_opens_whole() {
    for release in releases("postgresql") {
        let url = new_postgres_database(&service("POSTGRES"));
        let lab = lab_for_release(&url);
        let load = lab
            .program("psql")
            .args([&url, "--set", "ON_ERROR_STOP=1", "--file"])
            .arg(release.join("dump.sql"))
            .output()
            .unwrap();
        assert!(load.status.success(), "{}", String::from_utf8_lossy(&load.stderr));
        opens_whole(&lab, &release);
    }
}

#[test]
fn the_released_module_paths_still_lead_somewhere() {
    use pipeyard::{config, document, formula, limits, merge, money, problem, schema, sheet};

    let mut settings = document::parse_json(r#"{"rows": 1}"#).unwrap().to_value();
    merge::merge(&mut settings, &serde_json::json!({"rows": limits::SHEET_ROWS}));
    assert_eq!(settings["rows"], limits::SHEET_ROWS);
    assert_eq!(formula::Formula::parse("SAMPLE_COUNT / 4").unwrap().cost(10), Ok(money::Cents(250)));
    assert_eq!(config::Estimate::default().cost, None);
    assert!(schema::Types::default().is_open());
    let doubt: problem::Problem = sheet::summary_row("Total").unwrap();
    assert_eq!(doubt.rule, "summary-row");
}
