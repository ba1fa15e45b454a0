//! Real pipelines, IRIDA Next's configs and nf-schema's cases, from the corpus beside the repository.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn shared(path: &str) -> PathBuf {
    PathBuf::from(service("SHARED")).join(path)
}

/// A lab on one of the corpus's configs, with the corpus served as GitHub.
fn lab_on(config: &str) -> Lab {
    let mut lab = Lab::empty();
    lab.write("config/pipelines/pipelines.json", std::fs::read(shared("corpus").join(config)).unwrap());
    lab.set("PIPEYARD_GITHUB_API_URL", &service("GITHUB"));
    lab
}

fn table(path: &str) -> Vec<Vec<String>> {
    std::fs::read_to_string(shared(path))
        .unwrap()
        .lines()
        .skip(1)
        .map(|line| line.split('\t').map(str::to_owned).collect())
        .collect()
}

#[test]
#[ignore = "needs the corpus"]
fn all_54_versions_register_with_their_schemas_unchanged() {
    let lab = lab_on("pipelines.json");
    assert_eq!(each(&lab.json("pipelines")["items"], "status"), ["ready"; 54]);
    lab.run("check --strict").exits(0);
    let server = lab.serve("");
    for row in table("corpus/index.tsv") {
        let version = format!("pipelines/{}/versions/{}", row[0].replace('/', "%2F"), row[1]);
        let upstream: Value =
            lab.read(shared(&format!("corpus/pipelines/{}/{}/nextflow_schema.json", row[0], row[1]))).parse().unwrap();
        assert_eq!(server.get(&format!("{version}/schema")).text, upstream.to_string());
        assert_eq!(
            server.get(&format!("{version}/form")).is(200).json["samplesheet"].is_object(),
            row[7] == "yes",
            "{version}"
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn irida_nexts_configs_load_unchanged() {
    for (name, ready, unavailable) in [
        ("config-pipelines", 5, 0),
        ("config-test", 6, 0),
        ("test-pipelines", 3, 0),
        ("test-pipelines_fail_to_get_etag_for_cached_pipeline", 1, 0),
        ("test-pipelines_fail_to_get_etag_for_new_pipeline", 0, 2),
        ("test-pipelines_with_overrides", 2, 3),
    ] {
        let statuses = each(&lab_on(&format!("irida-configs/{name}.json")).json("pipelines --all")["items"], "status");
        assert_eq!(statuses, [vec!["unavailable"; unavailable], vec!["ready"; ready]].concat(), "{name}");
    }
    assert_has!(
        lab_on("irida-configs/test-pipelines_with_bad_schema.json").run("pipelines").exits(2).err,
        "pipelines.json:1"
    );
}

/// The JSON blocks of IRIDA Next's page, less the dots that stand for what it leaves out.
fn examples_of_the_page() -> Vec<Value> {
    let page = std::fs::read_to_string(shared("reference/irida-registering-pipelines.txt")).unwrap();
    let without = |text: String, pattern: &str, with: &str| {
        regex::Regex::new(pattern).unwrap().replace_all(&text, with).into_owned()
    };
    let mend = |block: &str| {
        let block = without(block.to_owned(), r"(?m)^\.{3,}$|^#.*$|\.\.\.", "");
        let mut block = without(without(block, r",\s*\{\s*\}", ""), r",(\s*[\]}])", "$1");
        // The last samplesheet example lacks a brace before its final bracket.
        if block.parse::<Value>().is_err() {
            block = without(block, r"\]\s*\}\s*$", "]}");
        }
        block.parse().unwrap_or_else(|cause| panic!("{cause} in {block}"))
    };
    page.split("\n\n").filter(|block| block.starts_with('{')).map(mend).collect()
}

#[test]
#[ignore = "needs the corpus"]
fn the_examples_of_irida_nexts_page_give_the_values_that_it_shows() {
    const ID: &str = "phac-nml/iridanextexample";
    let [
        _,
        schema,
        overrides,
        effective,
        sheet,
        at_entry,
        sheet_effective,
        at_version,
        version_effective,
        settings @ ..,
    ] = &examples_of_the_page()[..]
    else {
        panic!("the page has changed")
    };
    let lab_with = |config: &Value| {
        let mut entry = config[ID].clone();
        entry["url"] = json!("../../own");
        entry["versions"] = json!([entry["versions"].get(0).unwrap_or(&json!({"name": "1.0.3"}))]);
        let lab = Lab::with_config(json!({ID: entry}));
        lab.write("own/nextflow_schema.json", schema.to_string());
        lab.write("own/assets/schema_input.json", sheet.to_string());
        lab
    };
    assert_eq!(lab_with(overrides).json(&format!("schema {ID}")).to_string(), effective.to_string());
    for (config, expected) in [(at_entry, sheet_effective), (at_version, &version_effective["versions"][0])] {
        assert_eq!(
            lab_with(config).json(&format!("schema {ID} --samplesheet"))["items"].to_string(),
            expected["items"].to_string()
        );
    }
    assert_eq!(settings.len(), 3);
    for (config, (most, interval)) in settings.iter().zip([(100, 60), (100, 60), (500, 45)]) {
        let expected = json!({"min_samples": 1, "max_samples": most, "min_runtime": 60, "max_runtime": 600, "status_check_interval": interval, "estimated_cost_formula": "5 + SAMPLE_COUNT * 1.35"});
        assert_eq!(lab_with(config).json("pipelines")["items"][0]["settings"], expected);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_formula_gives_dentakus_result() {
    let cases = table("cases/formulas.tsv");
    assert_eq!(cases.len(), 26);
    for case in cases {
        let lab = Lab::of("probe", json!({"settings": {"estimated_cost_formula": case[0], "max_runtime": case[0]}}));
        let estimate = lab.json(&format!("estimate probe --samples {}", case[1]));
        assert_eq!(
            (estimate["cost"].as_str().unwrap(), estimate["max_runtime"].to_string()),
            (&*case[2], case[3].clone()),
            "{}",
            case[0]
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn nf_schemas_cases_give_the_listed_verdicts_and_places() {
    let cases = table("corpus/nf-schema/cases.tsv");
    assert_eq!(cases.len(), 36);
    // We name the first of several columns, and no column for a whole row.
    let notation = regex::Regex::new(r"^(header|root):|\+\w+|\*:").unwrap();
    let ours = |fault: &str| notation.replace_all(fault, "").into_owned();
    for case in cases {
        let lab = Lab::with_config(json!({"p": Lab::entry("../../own", json!({}))}));
        let copy = |from: &str, to: &str| lab.write(to, std::fs::read(shared("corpus/nf-schema").join(from)).unwrap());
        lab.write("own/nextflow_schema.json", r#"{"properties": {"input": {"type": "string"}}}"#);
        copy(&case[0], "own/assets/schema_input.json");
        for file in ["test.txt", "testDir/testFile.txt", "testDir2/testFile2.txt"] {
            lab.write(&format!("src/testResources/{file}"), "");
        }
        let sheet = copy(&case[1], case[1].rsplit('/').next().unwrap());
        // `--strict` is our way to make an unknown column an error.
        let strict = if case[6].ends_with("=error") { "--strict" } else { "" };
        let said = lab.run(&format!("validate p --json --input {sheet} {strict}")).exits(i32::from(case[2] != "valid"));
        let mut expected: Vec<_> = case[3].split("; ").filter(|fault| *fault != "-").map(ours).collect();
        match case[1].as_str() {
            // A missing column is one problem, not one for each row.
            "samplesheet_no_required.csv" => {
                expected = vec!["sample:required".to_owned(), "2:strandedness:required".to_owned()]
            }
            // Upstream would take either value for the sample.
            "samplesheet_non_unique.csv" => expected.push("3:strandedness:rows-differ".to_owned()),
            // A row of separators is read as the clean file: it is no row, and the next takes its number.
            "nf-validation-1.1.3/errorsBeforeConversion.csv" => {
                expected = expected
                    .iter()
                    .filter(|fault| !fault.starts_with("2:"))
                    .map(|fault| fault.replace("3:field", "2:field"))
                    .collect();
                // Upstream stops before these three; we report every problem at once.
                expected.extend(
                    ["1:field_2:dependentRequired", "2:field_10:unique", "2:field_11:unique"].map(String::from),
                );
            }
            _ => {}
        }
        expected.sort();
        assert_eq!(faults(&said.json()["errors"]), expected, "{} with {}", case[1], case[0]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_example_sheet_passes_except_those_that_truly_break_their_schema() {
    let lab = lab_on("pipelines.json");
    let server = lab.serve("");
    let (mut broken, mut checked) = (Vec::new(), 0);
    for row in table("corpus/index.tsv").into_iter().filter(|row| row[7] == "yes") {
        let folder = shared(&format!("corpus/pipelines/{}/{}", row[0], row[1]));
        for file in
            walkdir::WalkDir::new(&folder).sort_by_file_name().into_iter().map(|entry| entry.unwrap().into_path())
        {
            let name = file.file_name().unwrap().to_str().unwrap();
            if !name.ends_with(".csv") && !name.ends_with(".tsv") {
                continue;
            }
            let param = if name.starts_with("snpsift") { "snpsift_databases" } else { "input" };
            let report = server
                .post(
                    "runs/validate",
                    json!({"pipeline": row[0], "version": row[1], "params": {param: file}, "file_checks": false}),
                )
                .is(200)
                .json;
            checked += 1;
            // Other required parameters are no fault of the sheet.
            if report["errors"].as_array().unwrap().iter().any(|error| error["param"] == param) {
                broken.push(format!("{} {} {name}", row[0].split('/').nth(1).unwrap(), row[1]));
            }
        }
    }
    let tabs = ["fastmatchirida 0.1.0", "gasclustering 0.1.0", "gasclustering 0.4.2", "gasclustering 0.7.2"]
        .map(|version| format!("{version} samplesheet-tabs.csv"));
    assert_eq!(
        broken,
        [
            &tabs[..],
            // sopa has kept the template's sheet, with `fastq_1` for its own `fastq_dir`.
            &[
                "sopa dev samplesheet.csv".to_owned(),
                "taxprofiler 1.0.0 samplesheet.csv".to_owned(),
                "viralrecon 2.0 samplesheet_nanopore.csv".to_owned()
            ]
        ]
        .concat()
    );
    assert!(checked > 80, "{checked}");
}

#[test]
#[ignore = "needs the corpus"]
fn nested_parameters_several_sheets_and_bare_lists_of_real_pipelines() {
    let lab = lab_on("pipelines.json");
    let validate =
        |arguments: &str| lab.run(&format!("validate --json --no-file-checks --print-sheet {arguments}")).json();
    lab.write("sopa.csv", "sample,data_path\na,/d\n");
    let sopa = validate("nf-core/sopa --input sopa.csv -p read.technology=xenium -p segmentation.cellpose.diameter=30");
    assert_eq!(json!([sopa["valid"], sopa["params"]["segmentation"]]), json!([true, {"cellpose": {"diameter": 30}}]));
    assert_eq!(
        faults(&validate("nf-core/sopa --input sopa.csv -p read.kwargs.a=1 -p segmentation.tissue.b=2")["errors"]),
        ["read.technology:required"]
    );

    lab.write(
        "tax.csv",
        "sample,run_accession,instrument_platform,fastq_1\n2611,1,ILLUMINA,/a.fq.gz\n2611,2,ILLUMINA,/b.fq.gz\n",
    );
    lab.write("dbs.csv", "tool,db_name,db_path\nkraken2,a,/db\nkraken2,a,/db2\n");
    let tax = validate("nf-core/taxprofiler@2.0.0 --input tax.csv -p databases=dbs.csv");
    assert_eq!(
        (faults(&tax["errors"]), &tax["errors"][0]["param"], &tax["sample_count"]),
        (vec!["2:tool:uniqueEntries".to_owned()], &json!("databases"), &json!(1))
    );

    lab.write(
        "contrasts.yaml",
        "contrasts:\n  - id: a\n    comparison: [treatment, 1, 2]\n  - id: b\n    comparison: [treatment]\n",
    );
    assert_eq!(
        faults(&validate("nf-core/differentialabundance@2.0.0 --input sopa.csv -p contrasts=contrasts.yaml")["errors"]),
        ["contrasts.1.comparison:minItems"]
    );

    lab.write("ids.txt", "SRR9984183\r\nERR1160846\r\n");
    for version in ["1.0", "1.7", "1.12.0"] {
        let report = validate(&format!("nf-core/fetchngs@{version} --input ids.txt"));
        assert_eq!(
            json!([report["errors"], report["sample_count"], report["sheet"]]),
            json!([[], 2, "SRR9984183\nERR1160846\n"]),
            "{version}"
        );
    }
    lab.write("sarek.csv", "patient,sample,lane\np,s,1\n");
    for version in ["3.4.0", "3.10.0"] {
        assert_has!(
            validate(&format!("nf-core/sarek@{version} --input sarek.csv"))["errors"][0]["message"],
            "a value for `fastq_1`, or"
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn fastmatch_is_filled_from_a_project() {
    let lab = lab_on("irida-configs/test-pipelines_with_overrides.json");
    lab.json("projects create lab");
    lab.write("old/S1.mlst.json", "{}");
    let newest = lab.write("new/S1.mlst.subtyping.json.gz", "{}");
    lab.write("meta.csv", "sample,new_isolates_date,predicted_primary_identification_name,fastmatch_category,host\nS1,2026-01-02,Salmonella enterica,query,cow\n");
    for path in ["old", "new", "meta.csv"] {
        lab.json(&format!("samples import lab {path}"));
    }
    let id = lab.json("samples show lab S1")["id"].as_str().unwrap().to_owned();
    let report = lab.json("validate 'PNC Fast Match@0.4.1' --project lab --column metadata_3=host --print-sheet");
    let lines: Vec<_> = report["sheet"].as_str().unwrap().lines().collect();
    assert!(
        lines[0].starts_with("sample,sample_name,mlst_alleles,fastmatch_category,metadata_1,metadata_2,metadata_3,")
    );
    assert_eq!(lines[1].trim_end_matches(','), format!("{id},S1,{newest},query,2026-01-02,Salmonella enterica,cow"));
    let headers = [1, 2, 3, 4].map(|n| report["params"][format!("metadata_{n}_header")].clone());
    assert_eq!(json!(headers), json!(["new_isolates_date", "predicted_primary_identification_name", "host", null]));
    assert_eq!(
        lab.json("validate 'PNC Fast Match@0.4.0' --project lab")["params"]["metadata_2_header"],
        "overridden_metadata_field"
    );
}

/// Reads whose ids follow from their sample and lane, with the read number and length that the case's note describes.
fn write_case_file(lab: &Lab, path: &str, molecules: &str, read: u8, bases: usize) {
    if path.contains("fastq_") {
        let barcode = path.split('/').nth(1).unwrap();
        lab.write_reads(
            &format!("r/{path}"),
            format!("@{molecules}-read runid=1a2b3c4d00 barcode={barcode}\nACGT\n+\nIIII\n"),
        );
    } else {
        lab.write_reads(&format!("r/{path}"), illumina(molecules, read, 3, bases));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn each_folder_of_reads_gives_its_sheet() {
    for case in table("cases/reads.tsv") {
        let lab = Lab::local(json!({}));
        lab.json("projects create lab");
        let mut expected = Vec::new();
        for (row, molecules) in case[1].split(' ').zip(0..) {
            let (sample, files) = row.split_once('=').unwrap();
            for (file, read) in files.split('+').zip([1, 3]) {
                write_case_file(&lab, file, &molecules.to_string(), read, 100);
            }
            expected.push(format!("{sample} r/{}", files.replace('+', " r/")));
        }
        for file in case[2].split_whitespace() {
            write_case_file(&lab, file, "0", 2, 9);
        }
        let report = lab.json("samples import lab r");
        assert_eq!(
            lab.filled("read-stats --strict", &["sample_name", "fastq_1", "fastq_2"]).0,
            expected,
            "{}",
            case[0]
        );
        for file in case[2].split_whitespace() {
            assert_has!(report["skipped"], file);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn phacs_pipelines_get_reads_and_not_the_assembly_beside_them() {
    let lab = lab_on("pipelines.json");
    lab.json("projects create lab");
    for (name, molecules) in [("a", "A"), ("b", "B")] {
        lab.mates(&format!("r/{name}_L001_R#.fastq.gz"), molecules, 1);
        lab.write(&format!("r/{name}.fasta"), ">contig\nAC\n");
    }
    lab.mates("r/b_L002_R#.fastq.gz", "C", 1);
    lab.write("r/c.fasta", ">contig\nAC\n");
    lab.json("samples import lab r");
    let databases = "-p dehosting_idx=s3://b/host.mmi -p mash_sketch=s3://b/all.msh -p kraken2_db=s3://b/kraken";
    let (rows, _) =
        lab.filled(&format!("phac-nml/mikrokondo@0.6.1 {databases}"), &["sample_name", "fastq_1", "assembly"]);
    assert_eq!(rows, ["a r/a_L001_R1.fastq.gz", "b r/b_L001_R1.fastq.gz", "b r/b_L002_R1.fastq.gz", "c  r/c.fasta"]);
    let (rows, report) = lab.filled("phac-nml/snvphylnfc@2.4.0 --sample a b", &["sample_name", "reference_assembly"]);
    assert_eq!(rows, ["a", "b"]);
    assert_has!(report["notes"], "4 files of lanes or chunks will be joined into 2");
}

#[test]
#[ignore = "needs the corpus"]
fn the_parameters_that_rnaseq_exported_are_accepted() {
    let lab = lab_on("pipelines.json");
    lab.write("sheet.csv", "sample,fastq_1,strandedness\na,s3://b/a.fastq.gz,auto\n");
    let file = shared("cases/inputs/exported-params.json");
    let report = lab.json(&format!("validate nf-core/rnaseq@3.14.0 -i sheet.csv --params-file {}", file.display()));
    assert_eq!(faults(&report["warnings"]), ["left-out"]);
}
