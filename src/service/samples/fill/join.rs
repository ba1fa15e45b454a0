//! The lanes or chunks that one cell of a sheet stands for.

use serde::{Deserialize, Serialize};

use crate::model::runs::shell;
use crate::model::{location, samples::data_files, text};
use crate::outside::disk::Sighting;
use crate::outside::{database::samples::Record, database::tables::sample_file};

/// A file that is made of others, or copied from one, before its run starts. Stored with the run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Join {
    /// Below the run's folder of joined files. It begins with the sample's id, and changes whenever the parts do.
    pub path: String,
    pub parts: Vec<String>,
}

/// Begins the path of a copy that is made only for the sake of its name.
const RENAMED: &str = "renamed/";

impl Join {
    /// A copy of one file, under a name with nothing that a shell reads.
    pub fn renamed(file: &Sighting) -> Self {
        let digest = text::digest([format!("{}:{:?}:{:?}", file.location, file.size, file.modified_at)]);
        let name = shell::plain_name(location::file_name(&file.location));
        Self { path: format!("{RENAMED}{}/{name}", &digest[..12]), parts: vec![file.location.clone()] }
    }

    /// The file that it is such a copy of.
    pub fn original(&self) -> Option<&String> {
        self.parts.first().filter(|_| self.path.starts_with(RENAMED))
    }

    /// `suffix` follows the sample's name in the file's.
    pub fn of(record: &Record, parts: &[&sample_file::Model], suffix: &str) -> Self {
        let describe = |part: &&sample_file::Model| format!("{}:{:?}:{:?}", part.location, part.size, part.modified_at);
        let digest = text::digest(parts.iter().map(describe));
        let endings =
            parts.iter().filter_map(|part| Some(data_files::split_reads(location::file_name(&part.location))?.1));
        let ending = endings.max_by_key(|ending| ending.to_lowercase().ends_with(".gz")).unwrap_or(".fastq");
        // Pipelines paste file names into shell commands.
        let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let name: String = record.sample.name.chars().take(100).map(plain).collect();
        Self {
            path: format!("{}/{}/{name}{suffix}{ending}", record.sample.id, &digest[..12]),
            parts: parts.iter().map(|part| part.location.clone()).collect(),
        }
    }
}
