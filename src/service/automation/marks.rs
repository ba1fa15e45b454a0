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

    /// A set of files stays the same wherever it lies. Files whose content was not known when they came, stay so when they
    /// are copied in again, which keeps their paths, and when they are moved, which keeps their times.
    pub fn of_set(sample_id: &str, files: &[sample_file::Model]) -> Self {
        let mark = |describe: fn(&sample_file::Model) -> String| {
            format!("set:{sample_id}:{}", text::digest(files.iter().map(describe)))
        };
        let by_time = |file: &sample_file::Model| match file.modified_at {
            Some(at) => format!("{}:{:?}:{at}", location::file_name(&file.location), file.size),
            None => file.location.clone(),
        };
        let is_known_by_content = files.iter().any(|file| file.identity.is_some() && file.identity == file.content);
        Self { alias: (!is_known_by_content).then(|| mark(by_time)), ..Self::new(mark(sample_file::Model::identity)) }
    }

    /// The same for the set that a launch would take. With `has_lost_reads`, the sample's results are of files that it no
    /// longer has, so a set that has come back in their place is launched once more.
    pub fn of_newest_set(sample_id: &str, files: &[sample_file::Model], has_lost_reads: bool) -> Self {
        let of_set = Self::of_set(sample_id, files);
        let Some(came_at) = files.iter().filter_map(|file| file.tick).max() else { return of_set };
        let of_arrival = format!("{}:{came_at}", of_set.own);
        if has_lost_reads {
            Self { covers: of_set.names().cloned().collect(), ..Self::new(of_arrival) }
        } else {
            Self { covers: vec![of_arrival], ..of_set }
        }
    }

    /// That of having waited because it was refused.
    pub fn of_refusal(&self) -> String {
        format!("refused:{}", self.own)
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
