//! `init`: the starter config and the bundled pipelines, carried inside the binary.

use std::{fs, io::Write, os::unix::fs::OpenOptionsExt, path::PathBuf};

use clap::Args;
use serde_json::json;

use crate::cli::output::{Failure, Outcome, Output};

macro_rules! bundled {
    ($($path:literal),* $(,)?) => { &[$(($path, include_bytes!(concat!("../../../", $path)))),*] };
}

const FILES: &[(&str, &[u8])] = bundled![
    "config/pipelines/pipelines.json",
    "config/pipelines/pipelines.schema.json",
    "examples/addresses/assets/schema_input.json",
    "examples/addresses/bin/assign-addresses",
    "examples/addresses/main.nf",
    "examples/addresses/make-runs",
    "examples/addresses/nextflow.config",
    "examples/addresses/nextflow_schema.json",
    "examples/irida-next/make-export",
    "examples/toy-typing/assets/schema_input.json",
    "examples/toy-typing/bin/write-profiles",
    "examples/toy-typing/main.nf",
    "examples/toy-typing/nextflow.config",
    "examples/toy-typing/nextflow_schema.json",
    "examples/read-qc/assets/schema_input.json",
    "examples/read-qc/bin/count-reads",
    "examples/read-qc/bin/write-report",
    "examples/read-qc/main.nf",
    "examples/read-qc/nextflow.config",
    "examples/read-qc/nextflow_schema.json",
    "examples/read-stats/assets/schema_input.json",
    "examples/read-stats/nextflow_schema.json",
    "examples/read-stats/read-stats.sh",
    "examples/read-stats/reads/isolate-a_R1.fastq.gz",
    "examples/read-stats/reads/isolate-a_R2.fastq.gz",
    "examples/read-stats/reads/isolate-b_R1.fastq.gz",
    "examples/read-stats/reads/isolate-b_R2.fastq.gz",
    "examples/read-stats/reads/isolate-c.fastq",
    "examples/read-stats/samplesheet.csv",
];

#[derive(Args)]
pub struct Init {
    /// Where to write them; files that exist are kept
    #[arg(default_value = ".")]
    dir: PathBuf,
}

impl Init {
    pub fn run(self, output: Output) -> Outcome {
        let (kept, new): (Vec<_>, Vec<_>) = FILES.iter().copied().partition(|(name, _)| self.dir.join(name).exists());
        for (name, content) in &new {
            let path = self.dir.join(name);
            let write = || {
                fs::create_dir_all(path.with_file_name(""))?;
                fs::File::options()
                    .write(true)
                    .create_new(true)
                    .mode(if content.starts_with(b"#!") { 0o777 } else { 0o666 })
                    .open(&path)?
                    .write_all(content)
            };
            write().map_err(|cause| Failure::usage(format!("cannot write {}: {cause}", path.display())))?;
        }
        let [new, kept] = [new, kept].map(|files| files.into_iter().map(|(name, _)| name).collect::<Vec<_>>());
        output.show(&json!({"written": new, "kept": kept}), |_| {
            let next = format!("\nNext, in {}:\n  pipeyard launch read-stats --input examples/read-stats/samplesheet.csv\n  pipeyard serve", self.dir.display());
            new.iter().map(|name| format!("wrote {name}")).chain(kept.iter().map(|name| format!("kept  {name}"))).chain([next]).collect()
        })
    }
}
