//! Which of a sample's files fill a sheet, and how lanes are joined.

use serde_json::{Value, json};

use crate::{assert_has, support::*};

fn file_column(pattern: &str) -> Value {
    json!({"type": "string", "format": "file-path", "pattern": pattern})
}

/// As in a pipeline that takes short reads, long reads or an assembly, and requires none of them.
fn any_input() -> Lab {
    let columns = json!({"fastq_1": fastq_column(), "fastq_2": fastq_column(), "long_reads": fastq_column(), "assembly": file_column(r"\.fa$")});
    Lab::with_columns(json!({"properties": columns}))
}

fn one_row_for_each_sample() -> Lab {
    let columns = json!({"sample": {"unique": true}, "fastq_1": fastq_column(), "fastq_2": fastq_column()});
    Lab::with_columns(json!({"properties": columns, "required": ["sample", "fastq_1"]}))
}

fn unzipped(path: &str) -> String {
    std::io::read_to_string(flate2::read::MultiGzDecoder::new(std::fs::File::open(path).unwrap())).unwrap()
}

/// The cells of the one row that a run has staged.
fn staged_row(lab: &Lab, run: &Value) -> Vec<String> {
    let sheet = lab.read(run["params"]["input"].as_str().unwrap());
    assert_eq!(sheet.lines().count(), 2, "{sheet}");
    sheet.lines().nth(1).unwrap().split(',').map(str::to_owned).collect()
}

#[test]
fn a_file_column_that_is_not_required_is_filled_when_asked_for_or_when_it_alone_fits() {
    let lab = any_input();
    lab.mates("r/a_R#.fq", "A", 1);
    for file in ["r/a.fa", "r/b.fa", "r/b.stats.json", "r/c.fa"] {
        lab.write(file, ">contig\nAC\n");
    }
    lab.json("samples import lab r");
    let columns = ["sample", "fastq_1", "assembly"];
    assert_eq!(lab.filled("probe --sample a c --strict", &columns).0, ["a r/a_R1.fq", "c  r/c.fa"]);
    assert_eq!(
        lab.filled("probe --sample a b --column assembly=@file", &columns).0,
        ["a r/a_R1.fq r/a.fa", "b  r/b.fa"]
    );
    let (rows, report) = lab.filled("probe --sample b", &columns);
    assert_eq!(rows, ["b"]);
    assert_has!(report["warnings"], "fit both `stats` and `assembly`", "--column stats=@file");
}

#[test]
fn a_pair_beats_a_newer_single_file() {
    let lab = one_row_for_each_sample();
    lab.mates("first/a_R#.fq", "A", 1);
    lab.fastq("later/a.fq", 1);
    for folder in ["first", "later"] {
        lab.json(&format!("samples import lab {folder}"));
    }
    let (rows, report) = lab.filled("probe", &["fastq_1", "fastq_2"]);
    assert_eq!(rows, ["first/a_R1.fq first/a_R2.fq"]);
    assert_has!(report["warnings"], "newer reads", "later/a.fq", "left out");
}

#[test]
fn after_a_top_up_older_reads_are_named_and_used_when_asked_for() {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    for (folder, molecules) in [("first", "A"), ("copy", "A"), ("top-up", "B")] {
        lab.mates(&format!("{folder}/a_R#.fq"), molecules, 1);
        lab.json(&format!("samples import lab {folder}"));
    }
    let (rows, report) = lab.filled("read-stats", &["fastq_1"]);
    assert_eq!(rows, ["top-up/a_R1.fq"]);
    assert_has!(report["warnings"], "older reads", "first/a_R1.fq", "--reads all");
    assert_eq!(lab.filled("read-stats --reads newest --strict", &["fastq_1"]).0, ["top-up/a_R1.fq"]);
    assert_eq!(lab.filled("read-stats --reads all --strict", &["fastq_1"]).0, ["first/a_R1.fq", "top-up/a_R1.fq"]);
}

#[test]
fn lanes_are_joined_for_a_pipeline_that_takes_one_row_and_again_for_a_retry() {
    let lab = one_row_for_each_sample();
    lab.mates("r/a_S1_L001_R#_001.fastq.gz", "A", 2);
    for read in [1, 2] {
        lab.write(&format!("r/a_S1_L002_R{read}_001.fastq"), illumina("B", read, 3, 60).trim_end());
    }
    lab.mates("r/a_S1_L003_R#_001.fastq.gz", "C", 1);
    lab.json("samples import lab r");
    let first = lab.json("launch probe --project lab --strict");
    let second = lab.json(&format!("runs retry {}", id_of(&first)));
    for run in [&first, &second] {
        let row = staged_row(&lab, run);
        for (read, joined) in [(1, &row[3]), (2, &row[4])] {
            assert_has!(joined, id_of(run), format!("a_R{read}.fastq.gz"));
            assert_eq!(
                unzipped(joined),
                [("A", 2), ("B", 3), ("C", 1)].map(|(lane, count)| illumina(lane, read, count, 60)).concat()
            );
        }
    }
    let joined = staged_row(&lab, &first).remove(3);
    lab.json("prune --older-than-days 0 --yes");
    assert!(!std::path::Path::new(&joined).exists());

    let third = lab.json("launch probe --project lab");
    std::fs::remove_file(lab.path("r/a_S1_L003_R2_001.fastq.gz")).unwrap();
    assert_has!(
        lab.refused(&format!("runs retry {}", id_of(&third)))["errors"],
        "a_S1_L003_R2_001.fastq.gz` does not exist"
    );
}

#[test]
fn a_filled_sheet_that_comes_back_as_the_users_own_is_joined_too() {
    let lab = any_input();
    lab.nanopore_chunks("run/fastq_pass", "0a0a0a0a", "barcode01", 3);
    lab.json("samples import lab run");
    lab.write("own.csv", lab.run("validate probe --project lab --print-sheet").exits(0).out);
    let row = staged_row(&lab, &lab.json("launch probe --project lab --input own.csv --strict"));
    assert_eq!((row[3].as_str(), unzipped(&row[5]).matches("runid=").count()), ("", 3));

    lab.nanopore_chunks("run/fastq_pass", "0a0a0a0a", "barcode01", 4);
    lab.json("samples import lab run");
    assert_has!(lab.refused("launch probe --project lab --input own.csv")["errors"], "fill the sheet again");
}

#[test]
fn lanes_that_cannot_be_joined_are_never_dropped_in_silence() {
    let lab = one_row_for_each_sample();
    lab.json("samples add lab far --file s3://b/a_L001_R1.fq --file s3://b/a_L002_R1.fq");
    assert_has!(lab.refused("validate probe --project lab")["errors"], "join these lanes yourself");
    lab.mates("r/b_L001_R#.fq", "A", 1);
    lab.write_reads("r/b_L002_R1.fq", illumina("B", 1, 1, 60));
    lab.json("samples import lab r");
    let (rows, report) = lab.filled("probe --sample b", &["fastq_1", "fastq_2"]);
    assert_eq!(rows, ["r/b_L001_R1.fq r/b_L001_R2.fq"]);
    assert_has!(report["warnings"], "b_L002_R1.fq` has no mate");
}

#[test]
fn reads_whose_path_has_a_space_go_as_a_copy_where_the_pipeline_forbids_that_and_another_file_is_named() {
    let reads = file_column(r"^\S+\.fq\.gz$");
    let columns = json!({"fastq_1": reads, "fastq_2": reads, "assembly": file_column(r"^\S+\.fa$")});
    let lab = Lab::with_columns(json!({"properties": columns}));
    lab.mates("run 42/a_R#.fq.gz", "A", 2);
    lab.write("run 42/b.fa", ">contig\nAC\n");
    lab.json("samples import lab 'run 42'");
    assert_has!(lab.json("validate probe --project lab --sample a --strict")["notes"], "2 files will be copied");
    let row = staged_row(&lab, &lab.json("launch probe --project lab --sample a"));
    let copies: Vec<_> = row.iter().filter(|cell| cell.ends_with(".fq.gz")).map(|path| unzipped(path)).collect();
    assert_eq!(copies, [1, 2].map(|read| unzipped(&lab.path(&format!("run 42/a_R{read}.fq.gz")))));
    assert_has!(lab.filled("probe --sample b", &[]).1["warnings"], "run 42/b.fa` is not used", "no path with a space");
}

#[test]
fn a_column_that_takes_a_folder_gets_the_folder() {
    let lab = Lab::with_columns(json!({"properties": {"fastq_dir": {"type": "string", "format": "directory-path"}}}));
    lab.nanopore_chunks("run/fastq_pass", "0a0a0a0a", "barcode01", 3);
    lab.json("samples import lab run");
    assert_eq!(lab.filled("probe --strict", &["sample", "fastq_dir"]).0, ["barcode01 run/fastq_pass/barcode01"]);
    for name in ["a", "b"] {
        lab.mates(&format!("flat/{name}_R#.fq"), name, 1);
    }
    lab.json("samples import lab flat");
    assert_has!(lab.refused("validate probe --project lab --sample a")["errors"], "also holds 2 FASTQ files");
}

#[test]
fn max_samples_of_zero_is_no_limit() {
    let lab = Lab::local(json!({"max_samples": 0}));
    assert_eq!(lab.json("validate probe --input sheet.csv --strict")["sample_count"], 2);
}

#[test]
#[ignore = "needs Nextflow"]
fn nextflow_reads_joined_lanes_and_a_resume_finds_them_unchanged() {
    let unique = json!({"items": {"properties": {"sample": {"unique": true}}}});
    let entry =
        Lab::entry(&repo("examples/read-qc").display().to_string(), json!({"samplesheet_schema_overrides": unique}));
    let mut lab = Lab::with_config(json!({"read-qc": entry}));
    lab.use_real_nextflow();
    lab.json("projects create lab");
    lab.mates("r/a_L001_R#.fastq.gz", "A", 2);
    lab.mates("r/a_L002_R#.fastq.gz", "B", 3);
    lab.json("samples import lab r");
    let first = lab.refused("launch read-qc --project lab --update-samples -p min_reads=11");
    let second = lab.json(&format!("runs resume {} -p min_reads=10", id_of(&first)));
    assert_has!(lab.tasks(&second), "COUNT (a) cached");
    assert_eq!(lab.json("samples show lab a")["metadata"]["reads"], 10);
}

#[test]
#[ignore = "needs Nextflow"]
fn nextflow_reads_files_with_accents_and_spaces_on_a_host_without_a_locale() {
    let reads = json!({"pattern": r"^\S+\.fastq$"});
    let overrides = json!({"items": {"properties": {"fastq_1": reads, "fastq_2": reads}}});
    let folder = repo("examples/read-qc").display().to_string();
    let mut lab =
        Lab::with_config(json!({"read-qc": Lab::entry(&folder, json!({"samplesheet_schema_overrides": overrides}))}));
    lab.use_real_nextflow();
    lab.json("projects create lab");
    lab.mates("r/Séquençage/a_R#.fastq", "A", 2);
    lab.mates("r/run 42/b_R#.fastq", "B", 3);
    lab.json("samples import lab r");
    lab.json("launch read-qc --project lab --update-samples -p min_reads=1");
    assert_eq!(
        ["a", "b"].map(|name| lab.json(&format!("samples show lab {name}"))["metadata"]["reads"].clone()),
        [4, 6]
    );
}

#[test]
fn reads_that_are_left_out_are_named_whatever_column_they_are_for() {
    let warnings = |lab: &Lab, arguments: &str| lab.filled(arguments, &["sample"]).1["warnings"].clone();
    let gzipped = file_column(r"\.gz$");
    let lab = Lab::with_columns(json!({"properties": {"fastq_1": gzipped, "fastq_2": gzipped}}));
    lab.mates("first/a_L001_R#.fq.gz", "A", 1);
    lab.mates("first/a_L002_R#.fq", "B", 1);
    lab.mates("first/b_R#.fq.gz", "C", 1);
    lab.mates("later/b_R#.fq", "D", 1);
    lab.mates("first/c_L001_R#.fq.gz", "E", 1);
    lab.write_reads("first/c_L002_R1.fq.gz", illumina("F", 1, 1, 60));
    for folder in ["first", "later"] {
        lab.json(&format!("samples import lab {folder}"));
    }
    assert_has!(warnings(&lab, "probe --sample a --reads newest"), "a_L002_R1.fq`, which is left out");
    assert_has!(warnings(&lab, "probe --sample b"), "later/b_R1.fq`, which is left out");
    assert_has!(warnings(&lab, "probe --sample c"), "c_L002_R1.fq.gz` has no mate");

    let lab = any_input();
    for (folder, run) in [("first", "0a1b2c3d"), ("later", "55556666")] {
        lab.nanopore_chunks(&format!("{folder}/fastq_pass"), run, "isoA", 1);
        lab.json(&format!("samples import lab {folder}"));
    }
    assert_has!(warnings(&lab, "probe"), "has been sequenced again", "`--reads all` uses both");
}

#[test]
fn a_subsample_among_all_reads_is_warned_of() {
    let raw = illumina("A", 1, 100, 60);
    let records: Vec<_> = raw.split_inclusive('\n').collect();
    for (subsample, warning) in [
        (&records[..40], "may be a subsample: its copy"),
        (&records[360..], "which are of one lane; if one is a subsample"),
    ] {
        let lab = any_input();
        lab.write("raw/a_R1.fq", &raw);
        lab.write("fewer/a_R1.fq", subsample.concat());
        for folder in ["raw", "fewer"] {
            lab.json(&format!("samples import lab {folder}"));
        }
        assert_has!(lab.filled("probe --reads all", &[]).1["warnings"], warning, "raw/a_R1.fq", "fewer/a_R1.fq");
    }
}

#[test]
fn all_reads_do_not_include_a_trimmed_copy() {
    let lab = any_input();
    let raw = illumina("A", 1, 9, 60);
    lab.write("raw/a_R1.fq", &raw);
    lab.write("trimmed/a_R1.fq", raw.splitn(5, '\n').last().unwrap());
    for folder in ["raw", "trimmed"] {
        lab.json(&format!("samples import lab {folder}"));
    }
    assert_eq!(lab.filled("probe --reads all --strict", &["fastq_1"]).0, ["trimmed/a_R1.fq"]);
}
