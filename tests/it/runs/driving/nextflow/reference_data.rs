//! The databases and tools that have made a result.

use std::fs;

use serde_json::{Value, json};

use super::results::standin;
use crate::{assert_has, support::*};

fn lab_with_database() -> Lab {
    let lab = standin(
        r#"cd "$out"; mkdir pipeline_info; printf '"TYPE":\n  mlst: 1.10\n' >pipeline_info/software_versions.yml
        id=$(sed -n 2p ../input/samplesheet.csv | cut -d , -f 1); echo "{\"metadata\": {\"samples\": {\"$id\": {\"st\": 11}}}}" >iridanext.output.json
        echo "… - Start plugin 'nf-schema@2.1.1'" >"$OLDPWD/.nextflow.log"; [ ! -e "$HOME/meddle" ] || . "$HOME/meddle""#,
    );
    lab.reconfigure(
        json!({"trial": {"overrides": {"properties": {"db": {"type": "string", "default": lab.path("db")}}}}}),
    );
    lab.write("db/alleles.fasta", ">1\nACGT\n");
    lab.json("projects create lab");
    lab.json("samples add lab A");
    lab
}

fn launch(lab: &Lab) -> Value {
    lab.json("launch trial --project lab --sample A --update-samples")
}

#[test]
fn a_database_that_changes_in_place_shows_in_comparisons_and_outdates_results() {
    let lab = lab_with_database();
    let first = launch(&lab);
    let path = lab.path("db");
    for command in [format!("runs show {}", id_of(&first)), "samples trace lab A st".to_owned()] {
        assert_has!(lab.run(&command).out, &path, "mlst in TYPE: 1.10", "plugin nf-schema: 2.1.1");
    }
    assert_has!(lab.serve("").get(&format!("/runs/{}", id_of(&first))).text, "Reference data", "mlst in TYPE");
    let reasons = || each(&lab.json("backfill trial --project lab --dry-run")["samples"], "reason");
    lab.shell("touch -d 2020-01-01 db/alleles.fasta");
    assert!(reasons().is_empty());
    lab.write("db/alleles.fasta", ">1\nACGA\n");
    assert_eq!(reasons(), ["other_reference_data"]);
    assert_has!(
        lab.run(&format!("runs compare {} {}", id_of(&first), id_of(&launch(&lab)))).out,
        "Reference data",
        &path
    );
    assert!(reasons().is_empty());
}

#[test]
fn one_that_is_too_large_to_read_and_changes_under_a_run_is_warned_of() {
    let lab = lab_with_database();
    fs::File::create(lab.path("db/index")).unwrap().set_len(100 << 30).unwrap();
    assert_eq!(launch(&lab)["warnings"], json!([]));
    lab.write("meddle", format!("printf x | dd of={} conv=notrunc", lab.path("db/index")));
    assert_eq!(faults(&launch(&lab)["warnings"]), ["db:reference-data"]);
}

#[test]
fn a_list_a_stem_and_a_staged_file_are_each_known_again() {
    let lab = lab_with_database();
    let (stem, staged) = (lab.write("nt.nsq", "1").replace(".nsq", ""), lab.write("ref[1].fa", "1"));
    let params = json!({"dbs": {"type": "array", "default": [stem, lab.path("db")]}, "ref": {"type": "string", "format": "file-path", "default": staged}});
    lab.reconfigure(json!({"trial": {"overrides": {"properties": params}}}));
    let first = launch(&lab);
    assert_eq!(lab.json("backfill trial --project lab --dry-run")["up_to_date"], 1);
    lab.write("nt.nsq", "2");
    assert_has!(lab.json(&format!("runs compare {} {}", id_of(&first), id_of(&launch(&lab))))["reference_data"], &stem);
}
