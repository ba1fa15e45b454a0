//! Mending mix-ups, and finding a sample by a name that it had.

use serde_json::json;

use super::{locations, names, two_projects, value};
use crate::{assert_has, support::*};

#[test]
fn a_merge_asks_which_value_wins_and_the_old_name_still_finds_the_sample() {
    let lab = two_projects();
    lab.json("samples edit x B --set ct=21");
    let (kept, gone) = (lab.json("samples show x A"), lab.json("samples show x B"));
    assert_eq!(
        lab.json("samples merge x B --into A --dry-run")["conflicts"],
        json!([{"field": "town", "values": {"A": "Laval", "B": "Hull"}}])
    );
    assert_has!(lab.refused("samples merge x B --into A").to_string(), "Laval", "Hull");
    assert_eq!(names(&lab, "x"), ["A", "B"]);

    lab.json("samples merge x B --into A --keep town=B");
    assert_eq!(lab.json("samples show x A")["id"], kept["id"]);
    assert_eq!([value(&lab, "x A", "town"), value(&lab, "x A", "ct")], ["Hull", "21"]);
    assert_eq!(locations(&lab, "x A").len(), 4);
    assert_eq!(lab.json(&format!("samples show x {}", id_of(&gone)))["name"], "A");
    assert_eq!(each(&lab.json("samples search B")["items"], "name"), ["A"]);
    assert_has!(lab.json("history --project x --sample A").to_string(), "B_R1.fastq");

    lab.json("samples import x in");
    lab.json(&format!("samples import x {}", lab.write("late.csv", "sample,host\nB,cow\n")));
    assert_eq!(names(&lab, "x"), ["A"]);
    assert_eq!((value(&lab, "x A", "host"), locations(&lab, "x A").len()), (json!("cow"), 4));
}

#[test]
fn a_former_name_yields_to_a_sample_that_has_it_now() {
    let lab = two_projects();
    lab.json(r#"samples edit x A --patch {"name":"Renamed"}"#);
    let rows = lab.write("late.csv", "sample,host\nA,cow\n");
    lab.json(&format!("samples import x {rows}"));
    assert_eq!(value(&lab, "x Renamed", "host"), "cow");
    // A sheet that has both names means two samples.
    let both = lab.write("both.csv", "sample,host\nA,pig\nRenamed,cow\n");
    assert_eq!(lab.json(&format!("samples import x {both}"))["added"], json!(["A"]));
    lab.json(&format!("samples import x {}", lab.write("late.csv", "sample,host\nA,goat\n")));
    assert_eq!([value(&lab, "x Renamed", "host"), value(&lab, "x A", "host")], ["cow", "goat"]);
}

#[test]
fn a_swap_exchanges_reads_for_good_and_makes_results_stale() {
    let lab = two_projects();
    let reads_of_b = locations(&lab, "x B");
    lab.json("launch read-stats --project x --update-samples");
    lab.json("samples swap x A B --dry-run");
    assert_eq!(names(&lab, "x --where '@stale present'"), [""; 0]);
    assert_has!(lab.refused("samples swap x A").to_string(), "two");

    lab.json("samples swap x A B --reason 'plate turned'");
    lab.json("samples import x in");
    let mut reads = locations(&lab, "x A");
    reads.retain(|location| location.ends_with(".fastq"));
    assert_eq!(reads, reads_of_b);
    assert_eq!(names(&lab, "x --where '@stale present'"), ["A", "B"]);
    lab.json("launch read-stats --project x --update-samples");
    assert_eq!(
        [value(&lab, "x A", "reads"), value(&lab, "x B", "reads"), value(&lab, "x A", "town")],
        [json!(4), json!(2), json!("Laval")]
    );
    assert_eq!(names(&lab, "x --where '@stale present'"), [""; 0]);
}

#[test]
fn a_runs_value_that_wins_a_merge_stays_that_runs() {
    for samples in [["--sample A", "--sample B"], ["--sample B", "--sample A"], ["", ""]] {
        let lab = two_projects();
        let runs = samples.map(|which| lab.json(&format!("launch read-stats --project x {which} --update-samples")));
        lab.json("samples merge x B --into A --prefer B");
        let merged = lab.json("samples show x A");
        assert_eq!(merged["metadata"]["reads"], 4);
        assert!(runs.iter().any(|run| run["id"] == merged["provenance"]["reads"]["run"]), "{merged}");
        lab.json("launch read-stats --project x --update-samples --reads all");
        assert_eq!(value(&lab, "x A", "reads"), 6);
    }
}
