//! A run's result files while it is being collected. They are kept on disk, since there may be millions.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use crate::model::error::{Error, Result};
use crate::model::message::msg;
use crate::model::runs::nextflow::reports;
use crate::outside::database::tables::run_output;

pub const ROWS_AT_ONCE: usize = 4_000;
const BYTES_IN_MEMORY: usize = 1 << 20;

/// Some of them, by their paths.
pub type ByPath = HashMap<String, run_output::Model>;

pub struct Outputs {
    /// A line of JSON for each `ROWS_AT_ONCE` or fewer.
    spool: SpooledTempFile,
    count: usize,
}

pub fn output(path: String, size: Option<u64>, url: Option<String>) -> run_output::Model {
    run_output::Model { path, size: size.and_then(|size| size.try_into().ok()), url, ..Default::default() }
}

fn failure(cause: io::Error) -> Error {
    Error::Unavailable(msg!("data-folder-unreadable", %cause))
}

impl Outputs {
    pub fn kept_in(folder: &Path) -> Self {
        Self { spool: tempfile::spooled_tempfile_in(BYTES_IN_MEMORY, folder), count: 0 }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Only before any is read.
    pub fn add(&mut self, outputs: &[run_output::Model]) -> Result<()> {
        for outputs in outputs.chunks(ROWS_AT_ONCE) {
            let brief: Vec<_> = outputs.iter().map(|output| (&output.path, output.size, &output.url)).collect();
            self.spool.write_all((serde_json::to_string(&brief)? + "\n").as_bytes()).map_err(failure)?;
        }
        self.count += outputs.len();
        Ok(())
    }

    /// All of them, each with its position.
    pub fn pieces(&mut self) -> Result<impl Iterator<Item = Result<Vec<run_output::Model>>>> {
        self.spool.rewind().map_err(failure)?;
        let mut positions = 0..;
        Ok(BufReader::new(&mut self.spool).lines().map(move |line| {
            let brief: Vec<(String, Option<i64>, Option<String>)> = serde_json::from_str(&line.map_err(failure)?)?;
            let row =
                |((path, size, url), position)| run_output::Model { position, path, size, url, ..Default::default() };
            Ok(brief.into_iter().zip(&mut positions).map(row).collect())
        }))
    }

    /// The first `most` whose paths are wanted.
    pub fn find(&mut self, most: usize, is_wanted: impl Fn(&str) -> bool) -> Result<ByPath> {
        let mut found = ByPath::new();
        for piece in self.pieces()? {
            let wanted = piece?.into_iter().filter(|output| is_wanted(&output.path)).take(most - found.len());
            found.extend(wanted.map(|output| (output.path.clone(), output)));
        }
        Ok(found)
    }

    pub fn reports(&mut self, tower_yml: &str) -> Result<Vec<String>> {
        let mut best = Vec::new();
        for piece in self.pieces()? {
            let piece = piece?;
            let paths: Vec<_> =
                best.iter().chain(piece.iter().map(|output| &output.path)).map(String::as_str).collect();
            best = reports::among(&paths, tower_yml);
        }
        Ok(best)
    }
}
