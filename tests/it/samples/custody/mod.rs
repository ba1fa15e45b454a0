//! Samples that move, are shared, merged, swapped, withdrawn and erased.

mod merging;
mod moving;
mod withdrawing;

use serde_json::{Value, json};

use crate::support::*;

/// The projects `x` and `y`. In `x`, A and B come from the folder `in`, with one pair of reads and with two.
fn two_projects() -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create x");
    lab.json("projects create y");
    lab.mates("in/A_R#.fastq", "A", 1);
    lab.mates("in/B_R#.fastq", "B", 2);
    lab.json("samples import x in");
    lab.json(&format!("samples import x {}", lab.write("towns.csv", "sample,town\nA,Laval\nB,Hull\n")));
    lab
}

fn names(lab: &Lab, arguments: &str) -> Vec<String> {
    each(&lab.json(&format!("samples list {arguments} --sort @name"))["items"], "name")
}

fn value(lab: &Lab, sample: &str, field: &str) -> Value {
    lab.json(&format!("samples show {sample}"))["metadata"][field].clone()
}

fn locations(lab: &Lab, sample: &str) -> Vec<String> {
    each(&lab.json(&format!("samples show {sample}"))["files"], "location")
}

/// A launch of `probe` that writes `done` to A once the file `go` is there.
fn slow_launch(lab: &Lab, project: &str) -> Value {
    let result = json!({"files": {"global": [], "samples": {}}, "metadata": {"samples": {"A": {"done": "yes"}}}});
    let script =
        format!("until [ -e {} ]; do sleep 0.05; done; echo '{result}' >iridanext.output.json", lab.path("go"));
    json!({"pipeline": "probe", "project": project, "samples": ["A"], "update_samples": true, "params": {"script": lab.write("slow.sh", script)}})
}
