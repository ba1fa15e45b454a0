//! Files on their way to a sample, with what their first records say.
//!
//! That is stored with the file, and pairs are worked out from it each time: a mate may come later, and no file is read
//! twice.

use std::collections::HashMap;

use crate::model::samples::reads::{self, Learnt};
use crate::model::{error::Result, location, samples::data_files, text};
use crate::outside::database::tables::{removed_file, sample_file};
use crate::outside::database::{self, Db};
use crate::outside::disk::{self, Sighting};
use crate::outside::{database::samples::holders, fastq};
use crate::service::context::Context;

#[derive(Debug, Clone)]
pub struct Found {
    pub sighting: Sighting,
    pub learnt: Learnt,
    /// Its `disk::content_digest`, once `identify` has been able to take it.
    pub content: Option<String>,
    /// The row of its sequencing run, once that has one.
    pub sequencing_run: Option<String>,
}

impl Found {
    pub fn unread(sighting: Sighting) -> Self {
        Self { sighting, learnt: Learnt::default(), content: None, sequencing_run: None }
    }

    pub fn location(&self) -> &str {
        &self.sighting.location
    }

    pub fn as_file(&self) -> reads::File<'_> {
        reads::File { location: self.location(), learnt: &self.learnt }
    }

    pub fn into_row(self) -> sample_file::Model {
        let likeness = self.likenesses().pop();
        let Sighting { location, size, modified_at } = self.sighting;
        sample_file::Model {
            location,
            size,
            modified_at,
            likeness,
            reads: self.learnt.to_stored(),
            identity: self.content.clone(),
            content: self.content,
            sequencing_run: self.sequencing_run,
            ..Default::default()
        }
    }

    /// What a held file may be known by, if it is this one; the last is what this one will be known by.
    /// Controls without reads are all alike, so content alone counts only where an instrument has named the reads.
    pub fn likenesses(&self) -> Vec<String> {
        let Some(content) = &self.content else { return Vec::new() };
        let with_name = text::digest([content, location::file_name(self.location())])[..content.len()].to_owned();
        let is_unique = self.learnt.first_reads().is_some_and(|first| first.fingerprint().is_some());
        [with_name].into_iter().chain(is_unique.then(|| content.clone())).collect()
    }

    /// Whether `held`, which has the same location, still stands for this content.
    pub fn is_unchanged(&self, held: &sample_file::Model) -> bool {
        match (&self.content, &held.content) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.looks_like(held),
        }
    }

    /// For a file that was taken off, and has its location or one of its likenesses.
    pub fn is(&self, removed: &removed_file::Model) -> bool {
        match &self.content {
            Some(_) if !removed.likeness.is_empty() => self.likenesses().contains(&removed.likeness),
            _ => removed.size == self.sighting.size,
        }
    }

    /// Whether it is `held` gzipped, as far as its start and its end tell. This blocks.
    pub fn is_packed(&self, held: &sample_file::Model) -> bool {
        let is_as_long = |size: u32| held.size.is_some_and(|held| held as u32 == size);
        self.learnt.first_reads().is_some()
            && self.learnt.first_reads() == Learnt::from_stored(held.reads.as_deref()).first_reads()
            && disk::unpacked_size(self.location()).is_some_and(is_as_long)
    }

    pub fn looks_like(&self, held: &sample_file::Model) -> bool {
        (held.size, held.modified_at) == (self.sighting.size, self.sighting.modified_at)
    }

    /// Takes over what has been learnt of this file, unless it has changed since.
    pub fn recall(&mut self, held: &sample_file::Model) {
        self.learnt = Learnt::from_stored(held.reads.as_deref());
        if !self.looks_like(held) {
            self.learnt.start = None;
        }
    }
}

/// Gives `files` what the project has learnt of them.
pub async fn recall_all(db: &impl Db, project: &str, files: &mut [Found]) -> Result<()> {
    for files in files.chunks_mut(database::IDS_PER_QUERY) {
        let locations: Vec<_> =
            files.iter().map(Found::location).filter(|location| data_files::may_hold_reads(location)).collect();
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

/// Takes the digest of each file's content. One that the project holds unchanged is not read again.
pub async fn identify(db: &impl Db, project: &str, mut files: Vec<&mut Found>) -> Result<()> {
    for files in files.chunks_mut(database::IDS_PER_QUERY) {
        let locations: Vec<_> = files.iter().map(|file| file.location()).collect();
        let held = database::samples::files_among(db, project, &locations).await?;
        let held: HashMap<_, _> = held.iter().map(|file| (file.location.as_str(), file)).collect();
        for file in files.iter_mut() {
            let same = held.get(file.location()).filter(|held| file.looks_like(held));
            file.content = same.and_then(|held| held.content.clone());
        }
        let unknown: Vec<_> = files.iter_mut().filter(|file| file.content.is_none()).collect();
        let digests = digests_of(unknown.iter().map(|file| file.location().to_owned()).collect()).await?;
        for (file, content) in unknown.into_iter().zip(digests) {
            file.content = content;
        }
    }
    Ok(())
}

async fn digests_of(locations: Vec<String>) -> Result<Vec<Option<String>>> {
    let look =
        move || disk::look_at_each(&locations.iter().map(String::as_str).collect::<Vec<_>>(), disk::content_digest);
    Ok(tokio::task::spawn_blocking(look).await?)
}

/// Whether a sample's file is no longer where it was. One in a bucket is taken to be there. This blocks.
pub fn is_gone(held: &sample_file::Model) -> bool {
    let now = Found::unread(Sighting::of(&held.location));
    match location::local_path(&held.location) {
        None => false,
        // Nothing but its size has been kept of a run's file.
        Some(path) if held.run_id.is_some() => !path.exists(),
        Some(_) => {
            !now.looks_like(held) && (held.content.is_none() || disk::content_digest(&held.location) != held.content)
        }
    }
}

/// Takes the digests of the files that an earlier release has added, so that they are known when they move.
pub async fn identify_earlier_files(context: &Context) -> Result<()> {
    const AT_ONCE: u64 = 200;
    let mut last = sample_file::Model::default();
    while !context.shutdown.is_cancelled() {
        let files = holders::without_content(context.database.read(), &last, AT_ONCE).await?;
        let Some(file) = files.last() else { break };
        last = file.clone();
        let look = move || Vec::from_iter(files.into_iter().filter_map(with_content));
        let files = tokio::task::spawn_blocking(look).await?;
        let transaction = context.database.begin().await?;
        for file in files {
            holders::set_content(&transaction, &file).await?;
        }
        transaction.commit().await?;
    }
    Ok(())
}

/// `None` if it has changed since it was added. This blocks.
fn with_content(held: sample_file::Model) -> Option<sample_file::Model> {
    let mut now = Some(Found::unread(Sighting::of(&held.location))).filter(|now| now.looks_like(&held))?;
    now.recall(&held);
    now.content = Some(disk::content_digest(&held.location)?);
    Some(sample_file::Model { likeness: now.likenesses().pop(), content: now.content, ..held })
}

/// Reads the start of each FASTQ or BAM file of which nothing has been learnt. This blocks.
pub fn look_inside<'f>(files: impl IntoIterator<Item = &'f mut Found>) {
    let is_unread = |file: &&mut Found| file.learnt.start.is_none() && data_files::may_hold_reads(file.location());
    let unread: Vec<_> = files.into_iter().filter(is_unread).collect();
    let starts = disk::look_at_each(&unread.iter().map(|file| file.location()).collect::<Vec<_>>(), fastq::start_of);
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
