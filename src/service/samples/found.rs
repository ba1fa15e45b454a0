//! Files on their way to a sample, with what their first records say.
//!
//! That is stored with the file, and pairs are worked out from it each time: a mate may come later, and no file is read
//! twice.

use std::collections::HashMap;

use crate::model::samples::reads::{self, Learnt};
use crate::model::{error::Result, samples::data_files};
use crate::outside::database::{self, Db};
use crate::outside::{database::tables::sample_file, disk::Sighting, fastq};

#[derive(Debug, Clone)]
pub struct Found {
    pub sighting: Sighting,
    pub learnt: Learnt,
}

impl Found {
    pub fn unread(sighting: Sighting) -> Self {
        Self { sighting, learnt: Learnt::default() }
    }

    pub fn location(&self) -> &str {
        &self.sighting.location
    }

    pub fn as_file(&self) -> reads::File<'_> {
        reads::File { location: self.location(), learnt: &self.learnt }
    }

    pub fn into_row(self) -> sample_file::Model {
        let Sighting { location, size, modified_at } = self.sighting;
        sample_file::Model { location, size, modified_at, reads: self.learnt.to_stored(), ..Default::default() }
    }

    /// Takes over what has been learnt of this file, unless it has changed since.
    pub fn recall(&mut self, held: &sample_file::Model) {
        self.learnt = Learnt::from_stored(held.reads.as_deref());
        if (held.size, held.modified_at) != (self.sighting.size, self.sighting.modified_at) {
            self.learnt.start = None;
        }
    }
}

/// Gives `files` what the project has learnt of them.
pub async fn recall_all(db: &impl Db, project: &str, files: &mut [Found]) -> Result<()> {
    for files in files.chunks_mut(database::IDS_PER_QUERY) {
        let locations: Vec<_> =
            files.iter().map(Found::location).filter(|location| data_files::is_fastq(location)).collect();
        let held = database::samples::files_among(db, project, &locations).await?;
        let held: HashMap<_, _> = held.iter().map(|file| (file.location.as_str(), file)).collect();
        for file in files {
            if let Some(held) = held.get(file.location()) {
                file.recall(held);
            }
        }
    }
    Ok(())
}

/// Reads the start of each FASTQ file of which nothing has been learnt. This blocks.
pub fn look_inside<'f>(files: impl IntoIterator<Item = &'f mut Found>) {
    let is_unread = |file: &&mut Found| file.learnt.start.is_none() && data_files::is_fastq(file.location());
    let unread: Vec<_> = files.into_iter().filter(is_unread).collect();
    let starts = fastq::starts_of(&unread.iter().map(|file| file.location()).collect::<Vec<_>>());
    for (file, start) in unread.into_iter().zip(starts) {
        file.learnt.start = start;
    }
}

/// The same, but for the files that an import leaves out by their place alone.
pub fn look_inside_wanted<'f>(files: impl IntoIterator<Item = &'f mut Found>) {
    look_inside(files.into_iter().filter(|file| reads::reason_to_leave_out(file.location()).is_none()));
}

/// How a sample's files pair up, and what has been learnt of each.
pub fn pair_held(files: &[sample_file::Model]) -> (reads::Pairing, Vec<Learnt>) {
    let learnt: Vec<_> = files.iter().map(|file| Learnt::from_stored(file.reads.as_deref())).collect();
    let described: Vec<_> =
        files.iter().zip(&learnt).map(|(file, learnt)| reads::File { location: &file.location, learnt }).collect();
    (reads::pair(&described), learnt)
}
