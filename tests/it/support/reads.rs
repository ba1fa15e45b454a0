//! FASTQ files with the headers that instruments write.

use serde_json::{Value, json};

use super::{Lab, gzip};

/// Files with the same `molecules` have the same read ids.
pub fn illumina(molecules: &str, read: u8, count: usize, bases: usize) -> String {
    let record = |number| {
        let header = format!("@M07:12:HFLOW{molecules}:1:1101:{number}:7 {read}:N:0:ACGTACGT");
        format!("{header}\n{}\n+\n{}\n", "G".repeat(bases), "I".repeat(bases))
    };
    (0..count).map(record).collect()
}

impl Lab {
    /// Gzipped if its name says so.
    pub fn write_reads(&self, path: &str, content: impl AsRef<str>) -> String {
        let content = content.as_ref();
        self.write(path, if path.ends_with(".gz") { gzip(content) } else { content.into() })
    }

    /// Two mates of `count` reads each. `#` in `paths` stands for the read number.
    pub fn mates(&self, paths: &str, molecules: &str, count: usize) {
        for read in [1, 2] {
            self.write_reads(&paths.replace('#', &read.to_string()), illumina(molecules, read, count, 60));
        }
    }

    /// The chunks of one barcode, with one read each, as MinKNOW files them. `run` is eight hexadecimal digits.
    pub fn nanopore_chunks(&self, folder: &str, run: &str, barcode: &str, count: usize) {
        let quality = if folder.ends_with("fail") { "fail" } else { "pass" };
        for number in 0..count {
            let header = format!("@{run}-{barcode}-{number}-read runid={run}00ff ch=3 barcode={barcode}");
            let path = format!("{folder}/{barcode}/FAB7_{quality}_{barcode}_{run}_00aa11bb_{number}.fastq.gz");
            self.write_reads(&path, format!("{header}\nACGTACGT\n+\nIIIIIIII\n"));
        }
    }

    /// A project named `lab`, and `probe` with these further columns and rules in its sheet.
    pub fn with_columns(items: Value) -> Self {
        let engine = json!({"name": "script", "workflow": "probe.sh"});
        let lab = Self::of("probe", json!({"engine": engine, "samplesheet_schema_overrides": {"items": items}}));
        lab.json("projects create lab");
        lab
    }

    /// The given columns of each row that the project fills, without the lab's folder, and the report.
    pub fn filled(&self, arguments: &str, columns: &[&str]) -> (Vec<String>, Value) {
        let report = self.json(&format!("validate {arguments} --project lab --print-sheet"));
        let sheet = report["sheet"].as_str().unwrap().replace(&self.path(""), "");
        let mut rows = sheet.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let header = rows.next().unwrap();
        let positions: Vec<_> =
            columns.iter().map(|column| header.iter().position(|name| name == column).unwrap()).collect();
        let shown =
            |row: Vec<&str>| positions.iter().map(|at| row[*at]).collect::<Vec<_>>().join(" ").trim_end().to_owned();
        (rows.map(shown).collect(), report)
    }
}

pub fn fastq_column() -> Value {
    json!({"type": "string", "format": "file-path", "pattern": r"\.f(ast)?q(\.gz)?$"})
}

/// BAM with one read of four bases that is not aligned.
pub fn unaligned_bam(name: &str, read_group: &str) -> Vec<u8> {
    let sized = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), bytes].concat();
    let (nowhere, unmapped) = ([0xff; 8], 4);
    let counts = [name.len() as u8 + 1, 0xff, 0x48, 0x12, 0, 0, unmapped, 0, 4, 0, 0, 0];
    let tag = format!("RGZ{read_group}\0");
    let record =
        [&nowhere[..], &counts, &nowhere, &[0; 4], name.as_bytes(), &[0, 0x12, 0x48], &[30; 4], tag.as_bytes()]
            .concat();
    let header = format!("@HD\tVN:1.6\n@RG\tID:{read_group}\n");
    gzip([b"BAM\x01".to_vec(), sized(header.as_bytes()), vec![0; 4], sized(&record)].concat())
}
