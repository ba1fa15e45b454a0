//! No deletion takes a file that something uses, however that names it.

use std::{fs, path::Path};

use serde_json::json;

use crate::support::tus::{tus, upload};
use crate::{assert_has, support::*};

/// Gives the run's id, and the path of its one result.
fn run_with_result(lab: &Lab) -> (String, String) {
    let script = lab.write("one.sh", "mkdir 'by sample'; echo A >'by sample/a.fasta'");
    let id = id_of(&lab.json(&format!("launch probe -i sheet.csv --param script={script}"))).to_owned();
    let result = lab.path(&format!(".pipeyard/storage/runs/{id}/output/by sample/a.fasta"));
    (id, result)
}

#[test]
fn a_deleted_runs_results_stay_while_a_sample_or_a_preset_names_them_in_any_way() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    let server = lab.serve("");
    for way in ["url", "folder", "field", "list", "braces", "colons", "link", "pattern", "preset", "not at all"] {
        let (id, result) = run_with_result(&lab);
        let folder = result.trim_end_matches("/a.fasta");
        let link = lab.path("link.fasta");
        let (files, field) = match way {
            "url" => (vec![format!("file://{}", result.replace(' ', "%20"))], json!("")),
            "folder" => (vec![folder.trim_end_matches("/output/by sample").to_owned()], json!("")),
            "field" => (vec![], json!(result)),
            "list" => (vec![], json!(format!("/elsewhere.fasta,{result}"))),
            "braces" => (vec![], json!(format!("{{{result},/elsewhere.fasta}}"))),
            "colons" => (vec![], json!(format!("/elsewhere.fasta:{result}"))),
            "link" => (vec![std::os::unix::fs::symlink(&result, &link).map(|()| link).unwrap()], json!("")),
            "pattern" => (vec![], json!(format!("{folder}/*.fasta"))),
            _ => (vec![], json!(format!("/ {}", lab.root.display()))),
        };
        server
            .post("projects/lab/samples", json!({"name": way, "files": files, "metadata": {"assembly": field}}))
            .is(201);
        if way == "preset" {
            send(
                server
                    .request("PUT", "projects/lab/presets/probe/mine")
                    .json(&json!({"params": {"reference": result}})),
            );
        }
        lab.json(&format!("runs delete {id} --yes"));
        assert_eq!(Path::new(&result).exists(), way != "not at all", "{way}");
    }
}

#[test]
fn a_field_holds_its_file_only_as_long_as_it_names_it_also_after_a_restore() {
    let mut lab = Lab::local(json!({}));
    lab.json("projects create lab");
    let [(first, earlier), (second, later)] = [(); 2].map(|()| run_with_result(&lab));
    lab.json("samples add lab A");
    for result in [&earlier, &later] {
        lab.json(&format!("samples edit lab A --patch '{}'", json!({"metadata": {"assembly": result}})));
    }
    lab.json("backup backup.gz");
    lab.change_database();
    lab.json("restore backup.gz");
    lab.json(&format!("runs delete {first} {second} --yes"));
    assert_eq!([earlier, later].map(|result| Path::new(&result).exists()), [false, true]);
}

#[test]
fn prune_leaves_the_inputs_and_work_folders_that_a_sample_names() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    let [(first, _), (second, _)] = [(); 2].map(|()| run_with_result(&lab));
    let sheet = lab.path(&format!(".pipeyard/storage/runs/{first}/input/samplesheet.csv"));
    let params = lab.path(&format!(".pipeyard/local/{second}/work/workflow_params.json"));
    lab.json("samples add lab A");
    let kept_with = |metadata| {
        lab.json(&format!("samples edit lab A --patch '{}'", json!({"metadata": metadata})));
        lab.json("prune --older-than-days 0 --yes");
        [&sheet, &params].map(|path| Path::new(path).exists())
    };
    assert_eq!(kept_with(json!({"sheet": sheet, "params": params})), [true, true]);
    assert_eq!(kept_with(json!({"sheet": null, "params": null})), [false, false]);
}

#[test]
fn an_upload_that_a_queued_run_takes_cannot_be_deleted_whatever_its_name() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab --max-active-runs 1");
    let server = lab.serve("");
    let launch = |row, params| {
        let request = json!({"pipeline": "probe", "project": "lab", "rows": [row], "params": params});
        id_of(&server.post("runs", request).is(201).json).to_owned()
    };
    launch(
        json!({"sample": "S1"}),
        json!({"script": lab.write("wait.sh", format!("until [ -e {} ]; do sleep 0.05; done", lab.path("go")))}),
    );
    let addresses = ["say \"a\", b.stats.json", "say \"c\".txt"].map(|name| upload(&server, "lab", name, "{}"));
    let unused = || each(&server.get("projects/lab/uploads?unused=true").json["items"], "location");
    let locations = unused();
    let queued = launch(json!({"sample": "S1", "stats": locations[0]}), json!({"reference": locations[1]}));
    for is_of_earlier_release in [false, true] {
        if is_of_earlier_release {
            lab.sql("DELETE FROM run_paths");
        }
        for address in &addresses {
            assert_has!(send(tus(&server, "DELETE", address)).is(409).json["detail"], "a run that has not ended");
        }
        assert_eq!(unused(), [""; 0]);
    }
    lab.write("go", "");
    server.run_in(&queued, "completed");
    for (address, location) in addresses.iter().zip(locations) {
        send(tus(&server, "DELETE", address)).is(204);
        assert!(fs::metadata(location).is_err());
    }
}
