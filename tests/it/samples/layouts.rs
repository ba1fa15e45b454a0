//! Folders as labs lay them out. However they come in, no two samples share one of ours.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use crate::{assert_has, support::*};

/// By name, the paths of each sample's files.
type Samples = BTreeMap<String, BTreeSet<String>>;

/// Each is `NAME=PATH,PATH …`, where `#` stands for both mates. Files after `!=` are left out.
const LAYOUTS: [&str; 30] = [
    "K21=K21/contigs.fasta K33=K33/contigs.fasta",
    "P14=P14.fasta,P14_draft.fasta !=P14_mutant.fasta",
    "barcode01_Q9=run1/barcode01_Q9.fq barcode02_Q9=run1/barcode02_Q9.fq barcode01_Q9_run2=run2/barcode01_Q9.fq barcode03_Q9=run2/barcode03_Q9.fq",
    "bc1001--bc1050=bc1001--bc1050.hifi_reads.fq bc1001--bc1051=bc1001--bc1051.hifi_reads.fq !=Unassigned_R#.fq,fail_reads/x.bam",
    "barcode01=gridion/barcode01.fq barcode01_minion=minion/barcode01.fq",
    "P24=plate1/P24_R#.fq P24_plate2=plate2/P24_R#.fq",
    "k1=k1/barcode01.fq,k1/k1_R#.fq k2=k2/barcode02.fq",
    "R1=R1/reads_R#.fq R2=R2/reads_R#.fq",
    "k1=k1_chunk1_R#.fq,k1_chunk2_R#.fq k2=k2_R#_lane_1.fq,k2_R#_lane_2.fq k3=k3_Ln1_R#.fq,k3_Ln2_R#.fq",
    "k1=reads/k1_R#.fq,k1_spades/contigs.fasta,reads/k1_hg38.vcf k2=reads/k2_R#.fq,spades_k2/contigs.fasta",
    "!=wildtype/mouse1.fq,knockout/mouse1.fq",
    "!=k1/mytool/cluster_001/final.fasta,k2/mytool/cluster_001/final.fasta",
    "A_H1=k2/A_H1.fasta A_H3=k1/A_H3.fasta !=k1/A_MP.fasta,k2/A_MP.fasta",
    "k1=k1/reads0.fastq,k1/reads1.fastq,k1/reads2.fastq k2=k2/reads0.fastq",
    "k1=k1/contigs.fasta,k1/mystery.fasta,k1/K21/final_contigs.fasta k2=k2/contigs.fasta,k2/mystery.fasta",
    "k1=k1/mytool/scaffolds.fa,k1/snv.vcf k2=k2/mytool/scaffolds.fa,k2/snv.vcf",
    "k1=k1_R#.fq.gz,k1.asm.fa.gz,k1.soft-filtered.vcf,k1_ont.fq.gz,k1_R1_fastqc.html k1_2=k1_2_R#.fq.gz,k1_2_contigs.fa",
    "m=m.fasta m.2=m.2.fasta,m.2.summary.txt E.coli=E.coli.fasta",
    "gut1=Raw/gut1/E100000007_L01_5_#.fq.gz,Raw/gut1/E100000008_L04_9_#.fq.gz gut2=Raw/gut2/E100000007_L01_6_#.fq.gz",
    "k1=01.RawData/k1/k1_EKDN260001-1A_HAAAADSX7_L1_#.fq.gz,01.RawData/k1/k1_EKDN260001-1A_HBBBBDSX7_L2_#.fq.gz",
    "k1=Sample_k1/k1_ATCACG_L001_R#_001.fastq.gz k2=Sample_k2/k2_CGATGT_L001_R#_001.fastq.gz",
    "k1=run1/k1_R#.fq,run2/k1_R#.fq k2=run1/k2_lane1_R#.fq,run1/k2_lane2_R#.fq",
    "barcode01=run1/barcode01.fastq.gz barcode01_run2=run2/barcode01.fastq.gz barcode02=run2/barcode02.fastq.gz,run2/barcode02.fasta",
    "A01=plate1/A01_R#.fq A01_plate2=plate2/A01_R#.fq",
    "barcode03=bam_pass/barcode03/PAW1_pass_barcode03_0a0b0c0d_11223344_0.bam,bam_pass/barcode03/PAW1_pass_barcode03_0a0b0c0d_11223344_1.bam \
     !=bam_fail/barcode03/PAW1_fail_barcode03_0a0b0c0d_11223344_0.bam",
    "barcode04=demux/SQK-NBD114-24_barcode04.bam !=demux/unclassified.bam",
    "k1=k1/run1/reads.fastq,k1/run2/reads.fastq k2=k2/run1/reads.fastq",
    "k1=k1/SRR1000001_#.fastq,k1/assembly.fasta k2=k2/SRR1000002_#.fastq,k2/assembly.fasta",
    "k1=k1.fasta k2=k2.fasta !=reference.fasta",
    "!=mouse1/liver_R#.fq,mouse1/lung_R#.fq,mouse2/liver_R#.fq,mouse2/lung_R#.fq",
];

fn parse(layout: &str) -> Samples {
    let both = |path: &str| ["1", "2"].map(|read| path.replace('#', read));
    let sample = |each: &str| {
        each.split_once('=').map(|(name, paths)| (name.to_owned(), paths.split(',').flat_map(both).collect()))
    };
    layout.split_whitespace().filter_map(sample).collect()
}

/// Mates have the same ids, and no header says more than that.
fn write_files(lab: &Lab, folder: &str, samples: &Samples) {
    for path in samples.values().flatten() {
        let marks = [("_R2", "_R1"), ("_2.f", "_1.f"), (".2.fq", ".1.fq")];
        let id = marks
            .iter()
            .fold(path.clone(), |path, (reverse, forward)| path.replace(reverse, forward))
            .replace(' ', "_");
        let place = format!("{folder}/{path}");
        if path.ends_with(".bam") {
            lab.write(&place, unaligned_bam(&id, "group"));
        } else if path.contains(".fq") || path.contains(".fastq") {
            lab.write_reads(&place, format!("@molecule-{id}-x\nACGT\n+\nIIII\n"));
        } else {
            lab.write_reads(&place, format!(">{path}\nACGT\n"));
        }
    }
}

fn held(lab: &Lab, project: &str) -> Samples {
    let below =
        |location: String| location.rsplit_once("/incoming/").map_or(location.clone(), |(_, path)| path.to_owned());
    let page = lab.json(&format!("samples list {project}"));
    let samples = page["items"].as_array().unwrap().iter();
    samples
        .map(|sample| {
            (
                sample["name"].as_str().unwrap().to_owned(),
                each(&sample["files"], "location").into_iter().map(below).collect(),
            )
        })
        .collect()
}

fn holds_by_each_way(layouts: &[&str]) {
    let lab = Lab::local(json!({}));
    let mut expected = Vec::new();
    for (n, layout) in layouts.iter().enumerate() {
        let (mut samples, folder) = (parse(layout), format!("{n}/incoming"));
        write_files(&lab, &folder, &samples);
        samples.remove("!");
        for way in ["import", "upload", "watch"] {
            lab.json(&format!("projects create {way}{n}"));
        }
        for way in ["import", "upload"] {
            lab.json(&format!("samples {way} {way}{n} {folder}"));
            assert_eq!(held(&lab, &format!("{way}{n}")), samples, "{way} {layout}");
        }
        assert_eq!(lab.json(&format!("samples import import{n} {folder}"))["change"], json!(null), "{layout}");
        lab.write(&format!("{folder}/final_summary_x.txt"), "");
        lab.json(&format!("automations add probe --project watch{n} --name w{n} --watch {folder} --settle-seconds 0.1 --existing launch"));
        expected.push(samples);
    }
    let _server = lab.serve("");
    for (n, samples) in expected.iter().enumerate() {
        wait_until(layouts[n], || held(&lab, &format!("watch{n}")) == *samples);
    }
}

#[test]
fn each_layout_gives_its_samples_by_import_upload_and_watch() {
    holds_by_each_way(&LAYOUTS);
}

#[test]
#[ignore = "needs the corpus"]
fn so_does_each_in_the_corpus() {
    let cases = std::fs::read_to_string(format!("{}/cases/folders.tsv", service("SHARED"))).unwrap();
    let layout = |line: &str| {
        let cells: Vec<_> = line.split('\t').collect();
        format!(
            "{} {}",
            cells[1],
            if cells[2].is_empty() { String::new() } else { format!("!={}", cells[2].replace(' ', ",")) }
        )
    };
    let layouts: Vec<_> = cases.lines().skip(1).map(layout).collect();
    holds_by_each_way(&Vec::from_iter(layouts.iter().map(String::as_str)));
}

fn lab_with(layout: &str) -> Lab {
    let lab = Lab::local(json!({}));
    lab.json("projects create lab");
    write_files(&lab, "incoming", &parse(layout));
    lab
}

#[test]
fn the_pattern_that_a_doubt_proposes_settles_it() {
    for layout in [
        "mouse1_liver=mouse1/liver_R#.fq mouse1_lung=mouse1/lung_R#.fq mouse2_liver=mouse2/liver_R#.fq mouse2_lung=mouse2/lung_R#.fq",
        "k1=k1/foo.fasta,k1/bar.fasta k2=k2/foo.fasta,k2/bar.fasta",
        "P01.pre=P01.pre.vcf P01.post=P01.post.vcf",
        "run1=run1/reads.fastq run2=run2/reads.fastq",
        "g1=g1/E100000007_L01_5_#.fq,g1/E100000007_L01_6_#.fq g2=g2/E100000007_L01_7_#.fq,g2/E100000007_L01_8_#.fq",
    ] {
        let lab = lab_with(layout);
        let report = lab.json("samples import lab incoming");
        assert_eq!(report["added"], json!([]), "{layout}");
        let reason = report["skipped"][0]["reason"].as_str().unwrap();
        let report = lab.json(&format!("samples import lab incoming {}", &reason[reason.find("--pattern").unwrap()..]));
        assert_eq!(
            (held(&lab, "lab"), &report["named_by"]),
            (parse(layout), &json!("named by the pattern")),
            "{reason}"
        );
    }
}

#[test]
fn so_does_that_for_parts_with_different_indexes() {
    for (first, second, names) in [
        ("worm_L1", "worm_L2", ["worm_L1", "worm_L2"]),
        ("lake1/raw/reads", "lake1/filtered/reads", ["lake1_filtered", "lake1_raw"]),
    ] {
        let lab = lab_with("");
        for (stem, index) in [(first, "ACGTACGT"), (second, "TTGGCCAA")] {
            for read in [1, 2] {
                let record =
                    format!("@M1:7:FC123:1:1101:{}:5 {read}:N:0:{index}\nACGT\n+\nIIII\n", index.as_bytes()[0]);
                lab.write(&format!("incoming/{stem}_R{read}.fq"), record);
            }
        }
        let report = lab.json("samples import lab incoming");
        let reason = report["skipped"][0]["reason"].as_str().unwrap();
        lab.json(&format!("samples import lab incoming {}", &reason[reason.find("--pattern").unwrap()..]));
        assert_eq!(
            Vec::from_iter(held(&lab, "lab").into_iter().map(|(name, files)| (name, files.len()))),
            names.map(|name| (name.to_owned(), 2))
        );
    }
}

#[test]
fn what_comes_later_joins_a_sample_only_on_evidence() {
    let lab = lab_with("k1=a/k1_R#.fq snv=k1/snv.vcf barcode01=2025/run1/barcode01.fastq");
    lab.json("samples import lab incoming");
    let later = "k1=b/k1_draft.fasta,b/k1.notes.txt barcode01_run1=2026/run1/barcode01.fastq !=k2/snv.vcf";
    write_files(&lab, "incoming", &parse(later));
    assert_has!(
        lab.run("samples import lab incoming/k2").out,
        "other folders have `snv` too",
        "--pattern '/(?<sample>k2)/'"
    );
    write_files(&lab, "other", &parse("worm=worm_L1_R#.fq,worm_L2_R#.fq"));
    assert_has!(lab.run("samples import lab other --dry-run").out, "`L2` in `worm_L2_R1.fq` is taken for a lane");
    assert_has!(lab.run("samples import lab incoming/2026").out, "named by their barcodes");
    lab.json("samples import lab incoming/b");
    let all = "k1=a/k1_R#.fq,b/k1_draft.fasta,b/k1.notes.txt snv=k1/snv.vcf barcode01=2025/run1/barcode01.fastq barcode01_run1=2026/run1/barcode01.fastq";
    assert_eq!(held(&lab, "lab"), parse(all));
}

#[test]
fn a_list_of_files_names_the_samples_and_one_without_its_promised_mate_waits() {
    let lab = lab_with("k1=x_R#.fq k2=y_R1.fq k3=z.fq");
    let list = "[Data]\nSample_Name,Project_ID,File_Forward,File_Reverse\nk1,7,x_R1.fq,x_R2.fq\nk2,7,y_R1.fq,y_R2.fq\nk3,7,z.fq,\n";
    lab.write("incoming/SampleList.csv", list);
    assert_has!(
        lab.run("samples import lab incoming").out,
        "named by their run's sheet",
        "waits for the mate of `y_R1.fq`"
    );
    assert_eq!(held(&lab, "lab"), parse("k1=x_R#.fq k3=z.fq"));
    write_files(&lab, "incoming", &parse("k2=y_R2.fq"));
    assert_eq!(lab.json("samples import lab incoming")["added"], json!(["k2"]));

    for (reads, added) in
        [("151\n151", 0), ("Read1Cycles,151\nRead2Cycles,151", 0), ("151", 1), ("Read1Cycles,151\nIndex1Cycles,8", 1)]
    {
        let lab = lab_with("k1=k1_S1_L001_R1_001.fastq");
        lab.write("incoming/SampleSheet.csv", format!("[Header]\n[Reads]\n{reads}\n[Data]\nSample_ID\nk1\n"));
        lab.json("samples upload lab incoming");
        assert_eq!(held(&lab, "lab").len(), added, "{reads}");
        write_files(&lab, "incoming", &parse("k1=k1_S1_L001_R2_001.fastq"));
        lab.json("samples upload lab incoming");
        assert_eq!(held(&lab, "lab"), parse("k1=k1_S1_L001_R#_001.fastq"), "{reads}");
    }
}

#[test]
fn the_chunks_of_unaligned_bam_are_known_by_their_tags_and_joined_for_a_pipeline() {
    let lab = Lab::with_columns(
        json!({"properties": {"bam": {"type": "string", "format": "file-path", "pattern": r"\.bam$"}}}),
    );
    for (run, chunk) in [("0a0a0a0a", 0), ("0a0a0a0a", 1), ("1b1b1b1b", 0)] {
        let content =
            unaligned_bam(&format!("molecule-{run}-{chunk}"), &format!("{run}-00_sup_SQK-RBK114-24_barcode07"));
        lab.write(&format!("in/{}/barcode07/calls_{chunk}.bam", &run[..1]), content);
    }
    lab.write("in/0/barcode08/calls_0.bam", unaligned_bam("molecule-astray", "0a0a0a0a-00_sup_barcode09"));
    lab.write("in/k1.bam", gzip(b"BAM\x01\xff\xff\xff\xff"));
    let report = lab.json("samples import lab in");
    assert_eq!(report["added"], json!(["barcode07", "barcode07_1b1b1b1b", "k1"]));
    assert_has!(report["skipped"], "barcode09");

    lab.json("launch probe --project lab --sample barcode07");
    let names =
        lab.shell("gzip -dc $(find .pipeyard -name barcode07.bam) | grep -ao 'BAM\\|molecule-[0-9a-f-]*' | xargs");
    assert_eq!(names, "BAM molecule-0a0a0a0a-0 molecule-0a0a0a0a-1");
}

/// A layout of parts that are drawn at random, and whether its samples have only barcodes.
fn random_layout(random: &mut fastrand::Rng) -> (String, bool) {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let names = pick(&[
        "isoA isoB isoC",
        "S1 S2 S10",
        "26-0117 26-0118",
        "liver lung",
        "k1 k1_2 k1.3",
        "P7-a P7-b",
        "barcode01 barcode02",
    ]);
    let is_barcoded = names.starts_with("barcode");
    let above = pick(&["", "Clean/", "01.RawData/", "fastq/"]);
    let runs: &[_] =
        if pick(&["one", "two"]) == "one" { &[""] } else { &["run1/", "260105_M01_0007_000000000-ABCDE/"] };
    let place = pick(&["RUN@", "RUN@/@", "RUN@/reads", "@/RUNfastq/reads", "RUN@/illumina/@", "@/RUNraw"]);
    let parts = pick(&[
        "_R#",
        "_#",
        ".R#",
        "",
        "_L001_R# _L002_R#",
        "_lane1_R# _lane2_R#",
        "_L01_# _L02_#",
        "_L1_R# _L2_R#",
        "_R#_001 _R#_002",
        ".part1 .part2",
    ]);
    let others = pick(&[
        "",
        "RUN@.assembly.fa",
        "RUN@_contigs.fasta RUN@.hard-filtered.vcf",
        "RUN@/contigs.fasta RUN@/scaffolds.fasta",
    ]);
    let mut layout = Vec::new();
    for name in names.split(' ') {
        let of_run = |run: &&str| {
            let reads = parts.split(' ').map(|part| format!("{place}{part}.fastq.gz"));
            let paths = reads.chain(others.split_whitespace().map(str::to_owned));
            Vec::from_iter(paths.map(|path| format!("{above}{}", path.replace("RUN", run).replace('@', name))))
                .join(",")
        };
        let by_run: Vec<_> = runs.iter().map(of_run).collect();
        match is_barcoded && place.starts_with("RUN") {
            true => layout.extend(by_run.iter().enumerate().map(|(run, paths)| format!("{name}:{run}={paths}"))),
            false => layout.push(format!("{name}={}", by_run.join(","))),
        }
    }
    (layout.join(" "), is_barcoded)
}

#[test]
fn no_layout_mixes_two_samples_or_makes_one_up() {
    let lab = Lab::local(json!({}));
    let mut random = fastrand::Rng::with_seed(30);
    let (mut written, mut imported) = (0, 0);
    for n in 0..80 {
        let (layout, is_barcoded) = random_layout(&mut random);
        let truth = parse(&layout);
        write_files(&lab, &format!("{n}/incoming"), &truth);
        lab.json(&format!("projects create p{n}"));
        lab.json(&format!("samples import p{n} {n}/incoming"));
        written += truth.values().flatten().count();
        for (name, files) in held(&lab, &format!("p{n}")) {
            let owner = truth.iter().find(|(_, own)| files.is_subset(own));
            let (owner, _) = owner.unwrap_or_else(|| panic!("{name} mixes {files:?} of {layout}"));
            let is_its_name = if is_barcoded { name.starts_with(&owner[.."barcode01".len()]) } else { name == *owner };
            assert!(is_its_name, "{name} is made up from {files:?} of {layout}");
            imported += files.len();
        }
    }
    assert!(imported * 100 >= written * 95, "only {imported} of {written} files were imported");
}
