//! The marks that say which work an automation has launched. They are stored, so their spelling is fixed.

use crate::model::{location, text};
use crate::outside::{clock::Millis, database::tables::sample_file};

pub struct Marks {
    /// Stored with the launch. Its primary key is what makes a second launch impossible.
    pub own: String,
    /// Another name for the same work.
    pub alias: Option<String>,
    /// Other work that this launch does too.
    pub covers: Vec<String>,
}

impl Marks {
    pub fn new(own: String) -> Self {
        Self { own, alias: None, covers: Vec::new() }
    }

    /// A set of files stays the same when it is copied in again, which keeps its paths, and when it
    /// is moved, which keeps its times.
    pub fn of_set(sample_id: &str, files: &[sample_file::Model]) -> Self {
        let mark = |describe: fn(&sample_file::Model) -> String| {
            format!("set:{sample_id}:{}", text::digest(files.iter().map(describe)))
        };
        let by_time = |file: &sample_file::Model| match file.modified_at {
            Some(at) => format!("{}:{:?}:{at}", location::file_name(&file.location), file.size),
            None => file.location.clone(),
        };
        Self { alias: Some(mark(by_time)), ..Self::new(mark(|file| format!("{}:{:?}", file.location, file.size))) }
    }

    /// The work has been launched if any of these is set.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        [&self.own].into_iter().chain(&self.alias)
    }
}

/// Sorts by time, and before every other kind of mark, so that those of past firings can be dropped.
pub fn firing(at: Millis) -> String {
    format!("at:{at:015}")
}

/// That of a schedule which launches each sample once.
pub fn of_sample(id: &str) -> String {
    format!("sample:{id}")
}
