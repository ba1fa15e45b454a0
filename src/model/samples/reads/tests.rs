use super::*;

/// `name` has no content. `name:ID:READ` has Illumina's headers, and `:BASES` and `:INDEX` may follow. With 0 as the read the
/// headers say nothing but the id. `name:ID:barcodeNN` has nanopore headers.
fn learnt(description: &str) -> (&str, Learnt) {
    let parts: Vec<_> = description.split(':').collect();
    let [location, id, read, rest @ ..] = &parts[..] else { return (description, Learnt::default()) };
    let length = rest.first().map_or(150, |bases| bases.parse().unwrap());
    let record = |number: usize| match *read {
        "0" => Record { name: format!("molecule-{id}-{number}0"), description: String::new(), length },
        "1" | "2" | "3" => Record {
            name: format!("M1:7:HFLOWCELL:1:1101:{id}:{number}"),
            description: format!("{read}:N:0:{}", rest.get(1).unwrap_or(&"ACGTACGT")),
            length,
        },
        barcode => Record {
            name: format!("molecule-{id}-{number}0"),
            description: format!("runid=0123456789abcdef ch=4 barcode={barcode}"),
            length,
        },
    };
    let first = FirstReads::of(&[record(1), record(2)]).unwrap();
    (location, Learnt { start: Some(Start::Reads(first)), ..Learnt::default() })
}

/// Each set as `sample=file+mate,file+mate`, then each unusable file as `!file`.
fn paired(files: &str) -> String {
    let described: Vec<_> = files.split_whitespace().map(learnt).collect();
    let files: Vec<_> = described.iter().map(|(location, learnt)| File { location, learnt }).collect();
    let pairing = pair(&files);
    let mut found = Vec::new();
    for set in pairing.reads.chunk_by(|a, b| a.set == b.set) {
        let lane = |reads: &Reads| reads.files().map(|position| position.to_string()).collect::<Vec<_>>().join("+");
        found.push(format!(
            "{}={}",
            words::sample_or_folder(&set[0].sample, &set[0].place),
            set.iter().map(lane).collect::<Vec<_>>().join(",")
        ));
    }
    found.extend(pairing.unusable.iter().map(|(position, _)| format!("!{position}")));
    found.join(" ")
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    let wrong: Vec<_> = cases
        .iter()
        .map(|(files, expected)| (files, expected, paired(files)))
        .filter(|case| *case.1 != case.2)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_mates_mark_may_have_any_spelling_and_place() {
    let spellings = [
        "x_R#",
        "x_#",
        "x.#",
        "x-#",
        "x.r#",
        "x-R#",
        "x_R#_",
        "x_read#",
        "x.end#",
        "x_#P",
        "xR#",
        "R#_x",
        "x_R#_001",
        "x_R#.trimmed",
        "x_R#_val_#",
        "x_#_val_#",
        "x_S1_L001_R#_001",
        "x_S1_L001_R#_001_AHXXXX",
        "x_L1_R#",
        "x_HFLOWCELL_L1_#",
        "x_R#_L001",
        "x_R#_L1",
        "x_L01_#",
        "x_lane1_R#",
        "x-Lane-1.#",
        "lane1_x_R#",
        "x.L01.R#",
        "x_HXXXXDSX7_L1_#",
        "lab/lane1/x_R#",
        "x_l001_R#",
        "x_L001_S1_R#",
        "x_R#.part1",
        "x/illumina/reads_#",
        "lab/R#/x",
        "lab/R#/x_R#",
        "x/R#",
        "x/reads_#",
        "x/fastq/raw_reads_R#",
    ];
    for spelling in spellings {
        let files = format!("{}.fq.gz:7:1 {}.fq.gz:7:2", spelling.replace('#', "1"), spelling.replace('#', "2"));
        assert_eq!(paired(&files), "x=0+1", "{spelling}");
    }
    for (forward, reverse) in
        [("f", "r"), ("F", "R"), ("fwd", "rev"), ("Forward", "Reverse"), ("left", "right"), ("a", "b")]
    {
        assert_eq!(paired(&format!("x_{forward}.fq:7:1 x_{reverse}.fq:7:2")), "x=0+1", "{forward}");
    }
}

#[test]
fn without_content_names_decide() {
    check(&[
        ("a_R2.fq a_R1.fq", "a=1+0"),
        ("a_L001_R1.fq a_L002_R1.fq", "a=0,1"),
        ("a_lane1.fq a_lane2.fq b_L01.fq b_L02.fq L1.fq", "a=0,1 b=2,3 L1=4"),
        ("r/L001/a_R1.fq r/L002/a_R1.fq", "a=0,1"),
        ("x/reads0.fq x/reads2.fq x/reads1.fq", "x=0,2,1"),
        ("E_S2_R1.fq E_S2_R2.fq", "E_S2=0+1"),
        ("s_1_R1.fq s_1_R2.fq s_2_R1.fq s_2_R2.fq", "s_1=0+1 s_2=2+3"),
        ("WT_R1_1.fq WT_R1_2.fq WT_R2_1.fq WT_R2_2.fq", "WT_R1=0+1 WT_R2=2+3"),
        ("pool_R1_isoA.fq pool_R2_isoA.fq pool_R1_isoB.fq pool_R2_isoB.fq", "pool_isoA=0+1 pool_isoB=2+3"),
        ("s_1_liver.fq s_2_liver.fq", "s_1_liver=0 s_2_liver=1"),
        ("plate_1.fq", "plate_1=0"),
        ("run/2.fq run/F.fq run/iso-2.fq", "2=0 F=1 iso-2=2"),
        ("x.fq x_1.fq x_2.fq", "x=0 x=1+2"),
        ("long.x.fastq.gz notes.txt", "long.x=0"),
        ("a_R2.fq", "!0"),
        ("x/a_R1.fq y/a_R2.fq", "a=0 !1"),
        ("a_R1.fq a_R1.fq.gz", "a=1 !0"),
        ("a_R1.fq a_I1.fq a_R1_unpaired.fq", "a=0 !1 !2"),
        ("a_1.fq a_2.fq a_3.fq", "!0 !1 !2"),
    ]);
}

#[test]
fn the_first_records_overrule_the_names() {
    check(&[
        ("a_R1.fq:7:1 a_R2.fq:8:2", "!0 !1"),
        ("a_R1.fq:7:0 a_R2.fq:8:0", "!0 !1"),
        ("a_R1.fq:7:1 a_R2.fq:7:1", "!0 !1"),
        ("a_R1.fq:7:2 a_R2.fq:7:1", "a=1+0"),
        ("WT_R1.fq:7:1 WT_R2.fq:8:1", "WT_R1=0 WT_R2=1"),
        ("iso_1.fq:7:0 iso_2.fq:8:0 iso_3.fq:9:0", "iso_1=0 iso_2=1 iso_3=2"),
        ("a_R1_1.fq:7:1 a_R1_2.fq:8:1 a_R2_1.fq:7:2 a_R2_2.fq:8:2", "a_1=0+2 a_2=1+3"),
        ("a_R1.fq:7:1 a_R2.fq:7:2:9 a_R3.fq:7:3", "a=0+2 !1"),
        ("a_1.fq:7:0:8 a_2.fq:7:0 a_3.fq:7:0", "a=1+2 !0"),
        ("a_R1.fq:7:1 a_R2.fq:7:2:9", "a=0 !1"),
        ("cell_R1.fq:7:1:20 cell_R2.fq:7:2", "cell=0+1"),
        ("a_R1.fq:7:1 a_R2.fq:7:2 a_R3.fq:7:3", "!0 !1 !2"),
        ("apple.fq:7:1 pear.fq:7:2", "!0 !1"),
        ("isoA1.fq:7:1 isoA2.fq:7:2", "isoA=0+1"),
        ("worm_L1_R1.fq:7:1:150:AAAAAAAA worm_L2_R1.fq:8:1:150:CCCCGGGG", "!0 !1"),
        ("worm_L1_R1.fq:7:1:150:3 worm_L2_R1.fq:8:1:150:4", "!0 !1"),
        ("iso_R1_101.fq:7:1:150:AAAAAAAA iso_R1_102.fq:8:1:150:CCCCGGGG", "!0 !1"),
        ("iso_L001_R1.fq:7:1:150:AAAAAAAA iso_L002_R1.fq:8:1:150:CCCCGGGG", "!0 !1"),
        ("mouse_L02_R1.fq:7:1 mouse_L03_R1.fq:8:1", "mouse_L02=0 mouse_L03=1"),
        ("a_L1_R1.fq:7:1:150:AAAAAAAA a_L2_R1.fq:8:1:150:AANAAAAT", "a=0,1"),
    ]);
}

#[test]
fn nanopore_chunks_are_one_sample_and_never_mates() {
    let chunk = |folder: &str, barcode: &str, number: usize| {
        format!("{folder}/FAB1_pass_{barcode}0a1b2c3d_4e5f6a7b_{number}.fastq.gz")
    };
    let three = |folder, barcode| [10, 2, 1].map(|number| chunk(folder, barcode, number)).join(" ");
    check(&[
        (&three("r/fastq_pass/barcode07", "barcode07_"), "barcode07=2,1,0"),
        (&three("r/fastq_pass/isoA", "isoA_"), "isoA=2,1,0"),
        (&three("flat", "barcode07_"), "barcode07=2,1,0"),
        (&three("isoB/20260102_0900_MN1_FAB1_0a1b2c3d/fastq_pass", ""), "isoB=2,1,0"),
        (
            "r/barcode07/c_1.fq:1:barcode07 r/barcode07/c_2.fq:2:barcode07 r/barcode07/whole.fq:1:barcode07",
            "barcode07=0,1 !2",
        ),
        ("r/barcode07/c_1.fq:1:barcode08", "!0"),
        ("r/fastq_pass/merged/isoA.fq:1:barcode01 r/fastq_pass/merged/isoB.fq:2:barcode02", "!0 !1"),
        (
            "barcode07/FA1_pass_barcode07_0a1b2c3d_0.fq barcode07/FB2_pass_barcode07_55556666_0.fq",
            "barcode07=0 barcode07=1",
        ),
        ("iso_1.fq:1:barcode07 iso_2.fq:2:barcode07", "iso=0,1"),
        ("iso_1.fq:1:barcode07 iso_2.fq:2:barcode08", "iso_1=0 iso_2=1"),
    ]);
}

#[test]
fn an_id_is_read_without_its_mates_mark() {
    let first = |headers: [&str; 2]| {
        let record = |header: &str| {
            let (name, description) = header.split_once(' ').unwrap_or((header, ""));
            Record { name: name.to_owned(), description: description.to_owned(), length: 1 }
        };
        let first = FirstReads::of(&headers.map(record)).unwrap();
        (first.id, first.read)
    };
    for (headers, id, read) in [
        (["x:1#0/2", "x:2#0/2"], "x:1#0", Some(2)),
        (["SRR7.1.2 length=9", "SRR7.2.2 length=9"], "SRR7.1", Some(2)),
        (["ERR7.1 x:1/2", "ERR7.2 x:2/2"], "ERR7.1", Some(2)),
        (["ERR7.1 1 length=9", "ERR7.2 2 length=9"], "ERR7.1", None),
        (["sim9_2", "sim8_2"], "sim9", Some(2)),
        (["read_1", "read_2"], "read_1", None),
        (["x/1", "x/2"], "x", None),
    ] {
        assert_eq!(first(headers), (id.to_owned(), read), "{headers:?}");
    }
}

#[test]
fn a_sheets_pair_is_judged_by_content_and_else_by_name() {
    for (files, expected) in [
        ("a_R1.fq:7:1 other.fq:7:2", ""),
        ("a_R1.fq:7:1 b_R2.fq:7:2", ""),
        ("a_R1.fq:7:1 a_R2.fq:8:2", "not-mates"),
        ("a_R1.fq:7:1 a_R2.fq:7:2:9", "not-mates"),
        ("a_I1_001.fq:7:1:8 a_R2_001.fq:7:2", "not-mates"),
        ("a_R1.fq:7:2 a_R2.fq:7:1", "swapped-mates"),
        ("a_2.fq:7:0 a_1.fq:7:0", "swapped-mates"),
        ("a_R1.fq b_R2.fq", "not-mates"),
        ("ENCFF1.fq ENCFF2.fq", ""),
        ("a_R1_val_1.fq a_R2_val_2.fq", ""),
    ] {
        let described: Vec<_> = files.split(' ').map(learnt).collect();
        let [forward, reverse] = [0, 1].map(|at| File { location: described[at].0, learnt: &described[at].1 });
        assert_eq!(fault_of_pair(forward, reverse).map_or("", |(rule, _)| rule.as_str()), expected, "{files}");
    }
}

#[test]
fn mates_are_of_one_family() {
    let starts = ["C", "C_1", "C_2_x", "C_S1_L001", "C_F"];
    let marks = [["_1", "_2"], ["_R1", "_R2"], ["_F", "_R"], [".1", ".2"]];
    let ends = ["", "_1", "_L001", "_sequence", ".part_1", "_run_2", "_001", "_trimmed", "_2_final"];
    for (start, [forward, reverse]) in starts.into_iter().flat_map(|start| marks.map(|marks| (start, marks))) {
        for end in ends {
            let [forward, reverse] = [forward, reverse].map(|mark| format!("/in/{start}{mark}{end}.fastq"));
            if paired(&format!("{forward}:7:1 {reverse}:7:2")).ends_with("=0+1") {
                assert_eq!(family(&forward), family(&reverse), "{forward}");
            }
        }
    }
}
