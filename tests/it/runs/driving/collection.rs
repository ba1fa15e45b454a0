//! Collections that are large, or that keep failing. The WES server is a stand-in.

use serde_json::{Map, Value, json};

use crate::assert_has;
use crate::support::{wes::*, *};

const SAMPLES: usize = 6_000;
const FIELDS: usize = 10;

fn count(lab: &Lab, query: &str) -> usize {
    lab.sql(query)[0].try_get_by_index::<i64>(0).unwrap() as usize
}

/// Has every run end with a manifest that gives each sample `FIELDS` fields. `f0` is a number of its own, in no order.
fn offer_manifest(wes: &FakeWes, names: &[String]) {
    let fields: Map<_, _> = (0..FIELDS).map(|number| (format!("f{number}"), json!("new"))).collect();
    let own = |(position, name): (usize, &String)| {
        let mut fields = fields.clone();
        fields["f0"] = json!(position * 7 % SAMPLES);
        (name.clone(), Value::from(fields))
    };
    let samples: Map<_, _> = names.iter().enumerate().map(own).collect();
    let listed = json!({"file_name": "iridanext.output.json.gz", "file_url": format!("{}/m", wes.origin())});
    wes.world().detail = json!({"outputs": [listed]});
    wes.world().files.insert("/m".to_owned(), gzip(json!({"metadata": {"samples": samples}}).to_string()));
    wes.set_all("COMPLETE");
}

/// Holds what filters and orders find by the index of values against the fields themselves.
fn assert_index_is_right(lab: &Lab) {
    let rows = lab.sql("SELECT term FROM sample_fields WHERE key = 'f0'");
    let mut all: Vec<String> = rows.iter().map(|row| row.try_get_by_index(0).unwrap()).collect();
    all.sort_by_key(|value| value.parse().unwrap_or(usize::MAX));
    let listed = |flags: &str| -> Vec<_> {
        let page = lab.json(&format!("samples list lab {flags}"));
        page["items"].as_array().unwrap().iter().flat_map(|sample| each(&json!([sample["metadata"]]), "f0")).collect()
    };
    assert_eq!(listed("--sort f0"), all[..50]);
    assert_eq!(listed(&format!("--where f0<={} --sort f0", all[20])), all[..=20]);
    all.reverse();
    assert_eq!(listed("--sort -f0"), all[..50]);
    assert_eq!(count(lab, "SELECT COUNT(*) FROM field_ranks"), count(lab, "SELECT COUNT(*) FROM sample_fields"));
}

#[test]
fn a_kill_in_the_middle_of_a_large_collection_leaves_no_sample_half_written() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let names: Vec<_> = (0..SAMPLES).map(|number| format!("S{number}")).collect();
    lab.json("projects create lab");
    lab.write("samples.csv", format!("sample,f0\n{},old\n", names.join(",old\n")));
    lab.json("samples import lab samples.csv");
    let id = lab.detach("probe --project lab --update-samples");
    offer_manifest(&wes, &names);
    let written = || count(&lab, "SELECT COUNT(*) FROM sample_fields WHERE run_id IS NOT NULL");
    let server = lab.serve("");
    wait_until("the first samples", || written() > 0);
    drop(server);
    assert!(written() < SAMPLES * FIELDS, "the kill came too late to show anything");
    let touched = count(&lab, "SELECT COUNT(DISTINCT sample_id) FROM sample_fields WHERE run_id IS NOT NULL");
    assert_eq!(written(), touched * FIELDS);
    assert_index_is_right(&lab);

    let run = lab.serve("").run_in(&id, "completed");
    assert_eq!(keys(&run["metadata"]).len(), SAMPLES);
    assert_eq!(written(), SAMPLES * FIELDS);
    assert_eq!(count(&lab, r#"SELECT COUNT(*) FROM sample_fields WHERE previous = '"old"'"#), SAMPLES);
    assert_eq!(count(&lab, "SELECT COUNT(*) FROM sample_fields WHERE previous IS NOT NULL"), SAMPLES);
    assert_index_is_right(&lab);
    assert!(lab.is_on_postgres() || count(&lab, "SELECT COUNT(*) FROM unsorted_ranks") == 0);
}

#[test]
fn a_collection_that_is_abandoned_halfway_says_which_samples_it_reached() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let names: Vec<_> = (0..SAMPLES).map(|number| format!("S{number}")).collect();
    lab.json("projects create lab");
    lab.write("samples.csv", format!("sample\n{}\n", names.join("\n")));
    lab.json("samples import lab samples.csv");
    let id = lab.detach("probe --project lab --update-samples");
    offer_manifest(&wes, &names);
    let server = lab.serve("");
    wait_until("the first samples", || count(&lab, "SELECT COUNT(*) FROM sample_fields") > 0);
    lab.refuse_statements("INSERT", "sample_results");
    server.run_waiting_for(&id, "told to refuse");
    server.post(&format!("runs/{id}/resolve"), json!({"action": "abandon"})).is(200);
    lab.allow_statements();
    let reached = count(&lab, "SELECT COUNT(DISTINCT sample_id) FROM sample_fields");
    assert!((1..SAMPLES).contains(&reached));
    assert_has!(server.run_in(&id, "error")["warnings"], format!("had reached {reached} of its {SAMPLES} samples"));
    let listed = lab.run(&format!("history --project lab --batch {id} --field f0 --csv")).exits(0).out;
    assert_eq!(listed.lines().count(), 1 + reached);
    lab.json(&format!("history undo {id}"));
    assert_eq!(count(&lab, "SELECT COUNT(*) FROM sample_fields"), 0);
}

#[test]
fn a_collection_that_takes_its_process_down_again_and_again_is_set_aside() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let id = lab.detach("probe --input sheet.csv");
    wes.set_all("COMPLETE");
    wes.break_down(Op::Detail, Fault::Hang);
    for tries in 1..=5 {
        let _server = lab.serve("--lease-seconds 1 --wes-timeout 600");
        wes.await_count(Op::Detail, tries);
    }
    wes.heal();
    let server = lab.serve("");
    assert_has!(server.run_waiting_for(&id, "set aside")["waiting"], "broke off", "runs resolve --collect");
    assert_eq!(wes.count(Op::Detail), 5);
    assert_has!(lab.run("doctor").exits(3).out, "could not be collected", id);
    server.run_in(&server.launch(), "completed");

    lab.json(&format!("runs resolve {id} --collect"));
    server.run_in(&id, "completed");
}

#[test]
fn a_collection_that_the_database_keeps_refusing_is_set_aside_with_its_words() {
    let (lab, wes) = Lab::on_wes(json!({}));
    let server = lab.serve("");
    lab.refuse_statements("INSERT", "run_results");
    let id = server.launch();
    assert_has!(lab.refused(&format!("runs resolve {id} --collect"))["detail"], "not been set aside");
    wes.set_all("COMPLETE");
    assert_has!(server.run_waiting_for(&id, "set aside")["waiting"], "told to refuse");
    lab.allow_statements();
    server.post(&format!("runs/{id}/resolve"), json!({"action": "collect"})).is(200);
    server.run_in(&id, "completed");
}
