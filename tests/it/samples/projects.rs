//! Projects and samples: importing, editing, filling sheets, writing results back, and limits.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn with_project() -> Lab {
    let lab = Lab::local(json!({"estimated_cost_formula": "SAMPLE_COUNT * 10"}));
    lab.json("projects create lab");
    lab
}

/// The filled sheet's rows, without the folder and the column of ids.
fn filled(lab: &Lab, arguments: &str) -> Vec<String> {
    let sheet = lab
        .run(&format!("validate read-stats --project lab --print-sheet {arguments}"))
        .exits(0)
        .out
        .replace(&lab.path(""), "");
    sheet.lines().skip(1).map(|line| line.split_once(',').unwrap().1.to_owned()).collect()
}

#[test]
fn reads_are_paired_with_their_true_mates() {
    let lab = with_project();
    let names = "A_S1_L001_R1_001.fastq.gz A_S1_L001_R2_001.fastq.gz A_S1_L002_R1_001.fastq.gz A_S1_L002_R2_001.fastq.gz A_S1_L001_I1_001.fastq.gz \
        B_R1_001.fq B_R2_001.fq C_R1_x_R1.fq C_R1_x_R2.fq D_1.fastq D_2.fastq.gz D_10.fastq E_F.fq E_R.fq F.fq G_R1.fq H_R2.fq I_R1.fq sub/I_R2.fq \
        J_1.fq J_2.fq J_3.fq Undetermined_S0_L001_R1_001.fastq.gz K.contigs.fasta F.report.txt notes.txt .hidden_R1.fq";
    for name in names.split_whitespace() {
        lab.fastq(&format!("r/{name}"), 1);
    }
    let report = lab.json("samples import lab r");
    assert_eq!(report["added"], json!(["A", "B", "C_R1_x", "D", "D_10", "E", "F", "G", "I", "K"]));
    let skipped: Vec<_> =
        each(&report["skipped"], "item").iter().map(|item| item.replace(&lab.path("r/"), "")).collect();
    assert_eq!(
        skipped.join(" "),
        "Undetermined_S0_L001_R1_001.fastq.gz A_S1_L001_I1_001.fastq.gz H_R2.fq J_1.fq J_2.fq J_3.fq sub/I_R2.fq notes.txt"
    );
    assert_has!(report["skipped"][2]["reason"], "without its forward mate");
    let expected = [
        "A,r/A_S1_L001_R1_001.fastq.gz,r/A_S1_L001_R2_001.fastq.gz",
        "A,r/A_S1_L002_R1_001.fastq.gz,r/A_S1_L002_R2_001.fastq.gz",
        "B,r/B_R1_001.fq,r/B_R2_001.fq",
        "C_R1_x,r/C_R1_x_R1.fq,r/C_R1_x_R2.fq",
        "D,r/D_1.fastq,r/D_2.fastq.gz",
        "E,r/E_F.fq,r/E_R.fq",
        "F,r/F.fq,",
        "I,r/I_R1.fq,",
    ];
    assert_eq!(filled(&lab, "--sample A B C_R1_x D E --sample F I"), expected);
    assert_has!(
        lab.run("validate read-stats --project lab --sample K Z").exits(1).out,
        "sample `K`: `fastq_1` is required",
        "no sample `Z`"
    );

    lab.fastq("r/G_R2.fq", 1);
    for name in ["later/B_R1.fq.gz", "later/B_R2.fq.gz"] {
        lab.fastq(name, 2);
    }
    let again = lab.json("samples import lab ./r/../r");
    assert_eq!(json!([again["added"], again["changed"], again["unchanged"]]), json!([[], ["G"], 9]));
    lab.json("samples import lab later");
    assert_eq!(filled(&lab, "--sample B G"), ["B,later/B_R1.fq.gz,later/B_R2.fq.gz", "G,r/G_R1.fq,r/G_R2.fq"]);
}

/// A project with three samples from a line list, and the report of their import.
fn with_line_list() -> (Lab, Value) {
    let lab = with_project();
    lab.write(
        "meta.csv",
        "Line list\r\nSample;province;age;note\r\n001;MB;07;=cmd()\r\nB_2;ON;;100% o'clock\r\n;MB;;\r\nC;MB;3;\r\n",
    );
    let report = lab.json("samples import lab meta.csv");
    (lab, report)
}

#[test]
fn metadata_is_imported_as_written() {
    let (lab, report) = with_line_list();
    assert_eq!(
        (&report["added"], each(&report["skipped"], "item")),
        (&json!(["001", "B_2", "C"]), vec!["line 5".to_owned()])
    );
    assert_eq!(lab.json("samples show lab 001")["metadata"], json!({"age": "07", "note": "=cmd()", "province": "MB"}));
}

#[test]
fn samples_are_searched_and_filtered() {
    let (lab, _) = with_line_list();
    let names = |arguments: &str| each(&lab.json(&format!("samples list lab {arguments}"))["items"], "name").join(" ");
    assert_eq!(
        [
            "--where province=MB",
            "--where province=MB --where age=3",
            "--search CLOCK",
            "--search %",
            "--search _",
            "--name B"
        ]
        .map(names),
        ["001 C", "C", "B_2", "B_2", "B_2", "B_2"]
    );
    let page = lab.json("samples list lab --where province=MB --limit 1");
    assert_eq!(names(&format!("--where province=MB --cursor {}", page["next_cursor"].as_str().unwrap())), "C");
}

#[test]
fn an_edit_keeps_the_id_and_the_value_before() {
    let (lab, _) = with_line_list();
    let id = lab.json("samples show lab C")["id"].clone();
    let edited = lab.json(r#"samples edit lab C --patch '{"name": "C1", "metadata": {"age": null, "host": {"sex": "f"}}}' --set province=SK --file s3://bucket/C.fq"#);
    assert_eq!(
        json!([edited["id"], edited["metadata"], edited["provenance"]["province"]["previous"]]),
        json!([id, {"host.sex": "f", "province": "SK"}, "MB"])
    );
    assert_has!(lab.run(r#"samples edit lab C1 --patch '{"name": "001"}'"#).exits(1).err, "already");
}

#[test]
fn an_export_is_safe_in_a_spreadsheet_and_imports_unchanged() {
    let (lab, _) = with_line_list();
    lab.json("samples delete lab B_2");

    let exported = lab.run("samples export lab").out;
    assert_has!(exported, "sample_id,sample_name,age,note,province\n", ",001,07,'=cmd(),MB\n");
    lab.write("export.csv", exported);
    assert_eq!(lab.json("samples import lab export.csv")["unchanged"], 2);
}

#[test]
fn a_sheet_that_contradicts_itself_imports_nothing() {
    let lab = with_project();
    lab.write("twice.csv", "sample,age\nX,1\nX,2\n");
    assert_has!(lab.run("samples import lab twice.csv").exits(1).err, "line 3", "earlier row");
    assert_eq!(lab.json("samples list lab")["items"], json!([]));
}

#[test]
fn columns_and_header_parameters_follow_the_choices() {
    let text = json!({"type": "string"});
    let columns = json!({"items": {"properties": {"metadata_1": {"type": "string", "x-irida-next-selected": "date"}, "metadata_2": text, "metadata_3": text}}});
    let headers =
        json!({"properties": {"metadata_1_header": text, "metadata_2_header": text, "metadata_3_header": text}});
    let lab = Lab::of("probe", json!({"samplesheet_schema_overrides": columns, "overrides": headers}));
    lab.json("projects create lab");
    lab.json("samples add lab S1 --set date=2026-01-02 --set host=cow --set note=kept");
    lab.json("samples add lab S2 --set host=pig");
    let report = lab.json(
        "validate probe --project lab --where host=cow --column metadata_2=host --set metadata_3=x --print-sheet",
    );
    assert_eq!(report["sheet"], "sample,stats,note,metadata_1,metadata_2,metadata_3\nS1,,kept,2026-01-02,cow,x\n");
    assert_eq!(
        json!([1, 2, 3].map(|n| report["params"][format!("metadata_{n}_header")].clone())),
        json!(["date", "host", null])
    );
    assert_eq!(
        lab.json("validate probe --project lab -p metadata_1_header=Mine")["params"]["metadata_1_header"],
        "Mine"
    );
    assert_has!(lab.json("validate probe --project lab --column note=hots")["warnings"], "did you mean `host`");
    assert_has!(lab.refused("validate probe --project lab --column notes=host")["errors"], "did you mean `note`");
}

#[test]
fn results_are_written_back_with_their_run_and_the_value_before() {
    let lab = with_project();
    lab.json(&format!("samples add lab A --set reads=old --file {}", lab.fastq("A.fq", 3)));
    lab.json("launch read-stats --project lab");
    assert_eq!(lab.json("samples show lab A")["metadata"], json!({"reads": "old"}));
    let run = lab.json("launch read-stats --project lab --update-samples");
    let sample = lab.json("samples show lab A");
    assert_eq!(sample["metadata"], json!({"bases": 12, "gc_percent": 75.0, "mean_quality": 40.0, "reads": 3}));
    assert_eq!(
        [&sample["provenance"]["reads"]["run"], &sample["provenance"]["reads"]["previous"]],
        [&run["id"], &json!("old")]
    );
    let written = sample["files"].as_array().unwrap().iter().find(|file| file["run"] == run["id"]).unwrap();
    assert_has!(lab.read(written["location"].as_str().unwrap()), "\"reads\": 3");
}

#[test]
fn a_sample_deleted_during_its_run_is_a_warning() {
    let lab = with_project();
    for name in ["A", "B"] {
        lab.json(&format!("samples add lab {name}"));
    }
    let manifest = json!({"metadata": {"samples": {"A": {"x": 1}, "B": {"x": 2}}}});
    let script = lab.write(
        "s.sh",
        format!("until [ -e {} ]; do sleep 0.1; done; echo '{manifest}' >iridanext.output.json", lab.path("go")),
    );
    let id = lab.detach(&format!("probe --project lab --update-samples -p script={script}"));
    lab.json("samples delete lab A");
    lab.json("samples add lab A");
    lab.write("go", "");
    assert_eq!(faults(&lab.json(&format!("runs follow {id}"))["warnings"]), ["deleted-sample"]);
    assert_eq!(
        ["A", "B"].map(|name| lab.json(&format!("samples show lab {name}"))["metadata"].clone()),
        [json!({}), json!({"x": 2})]
    );
}

#[test]
fn past_the_cap_launches_wait_and_past_the_budget_they_are_refused() {
    let (lab, wes) = Lab::on_wes(json!({"settings": {"estimated_cost_formula": "10"}}));
    lab.json("projects create lab --budget 40 --max-active-runs 2");
    let server = lab.serve("");
    let launch = || server.post("runs", json!({"pipeline": "probe", "project": "lab", "rows": [{"sample": "a"}]}));
    let replies: Vec<_> = std::thread::scope(|scope| {
        [(); 8].map(|()| scope.spawn(launch)).into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(replies.iter().filter(|reply| reply.status == 201).count(), 4);
    assert_has!(launch().is(422).json["detail"], "budget of $40.00, of which $40.00 is spent");

    let waits = |run: &&Value| run["waiting"].as_str().is_some_and(|why| why.contains("a place in its project"));
    wait_until("two to run and two to wait", || {
        server.runs("state=running").len() == 2 && server.runs("state=initial").iter().filter(waits).count() == 2
    });
    assert_eq!(wes.states().len(), 2);
    let waiting = server.runs("state=initial")[0]["id"].as_str().unwrap().to_owned();
    assert_eq!(server.post(&format!("runs/{waiting}/cancel"), json!({})).json["state"], "canceled");
    launch().is(201);
    wes.set_all("COMPLETE");
    wait_until("the rest", || server.runs("state=completed").len() == 4);
    let usage = &lab.json("runs report --project lab")["items"][0];
    assert_eq!(json!([usage["project_name"], usage["runs"], usage["estimated_cost"]]), json!(["lab", 5, "40.00"]));
}

#[test]
fn of_reads_that_come_together_the_pairs_are_taken_with_all_their_lanes() {
    let lab = with_project();
    let names = "S_1.fq S_2.fq S.fq T_R1_paired.fq T_R2_paired.fq T_R1_unpaired.fq T_R2_unpaired.fq \
        X_L001_ds.a/X_S1_L001_R1_001.fq X_L002_ds.b/X_S1_L002_R1_001.fq";
    for name in names.split_whitespace() {
        lab.fastq(&format!("r/{name}"), 1);
    }
    lab.json("samples import lab r");
    assert_eq!(
        filled(&lab, "--sample S T X"),
        [
            "S,r/S_1.fq,r/S_2.fq",
            "T,r/T_R1_paired.fq,r/T_R2_paired.fq",
            "X,r/X_L001_ds.a/X_S1_L001_R1_001.fq,",
            "X,r/X_L002_ds.b/X_S1_L002_R1_001.fq,"
        ]
    );
    let warnings = &lab.json("validate read-stats --project lab")["warnings"];
    assert_has!(warnings, "`S` gained several sets of reads at once");
}

#[test]
fn a_newcomers_slips_are_pointed_out() {
    let lab = with_project();
    lab.fastq("a.fq", 1);
    lab.write("same.csv", "sample,fastq_1,fastq_2\nA,a.fq,a.fq\n");
    let said = lab.run("launch read-stats -i same.csv --project lab --update-samples --token unused").exits(1);
    assert_has!(
        format!("{}{}", said.out, said.err),
        "the same file as in `fastq_1`",
        "the project lacks 1 sample",
        "without --server"
    );
    assert_has!(lab.run("launch read-stats --min_length 50").exits(2).err, "--param min_length=VALUE");
}
