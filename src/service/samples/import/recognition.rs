//! Knowing again the files that a project has, or has had, so that importing them again undoes no correction.

use std::collections::{HashMap, HashSet};

use crate::model::allowance::Allowed;
use crate::model::error::Result;
use crate::model::message::{Message, msg};
use crate::model::{input_problem::Rule, location};
use crate::outside::database::Db;
use crate::outside::database::tables::{removed_file, sample_file};
use crate::service::samples::Draft;
use crate::service::samples::found::{self, Found};
use crate::service::samples::lookalikes::{self, ByKey};

type File = sample_file::Model;

/// What is to become of a file that has arrived.
pub enum Fate {
    /// It goes to the sample of its name. It may be a copy of a file that this has.
    Arrives {
        original: Option<File>,
    },
    /// A sample has it already, whatever that is called by now.
    Held {
        held: File,
        has_moved: bool,
    },
    KeptOut(Message),
}

/// The files that some arriving ones may be.
#[derive(Default)]
pub struct Known {
    held: ByKey<File>,
    removed: ByKey<removed_file::Model>,
    /// By sample, and by its content or else its name.
    own: HashMap<(String, String), Vec<File>>,
    /// The locations at which a held file no longer lies.
    gone: HashSet<String>,
    /// The rules that are let pass.
    shares_files: bool,
    returns_removed: bool,
}

fn file_name(file: &str) -> String {
    location::file_name(file).to_owned()
}

impl Known {
    pub async fn of(db: &impl Db, project: &str, files: &[&Found], allowed: &Allowed) -> Result<Self> {
        Ok(Self {
            held: lookalikes::held(db, project, files).await?,
            removed: lookalikes::removed(db, project, files).await?,
            shares_files: allowed.has(Rule::SharedFile),
            returns_removed: allowed.has(Rule::RemovedFile),
            ..Self::default()
        })
    }

    /// The ids of the samples that have any of them.
    pub fn holders(&self) -> impl Iterator<Item = &str> {
        self.held.values().flatten().map(|file| file.sample_id.as_str())
    }

    /// Adds the other files of those samples that may get some, and sees which of all are no longer where they were.
    pub async fn look_for_moves(&mut self, drafts: impl Iterator<Item = &Draft>, files: &[&Found]) -> Result<()> {
        let keys: HashSet<_> = files
            .iter()
            .flat_map(|file| file.content.clone().into_iter().chain([file_name(file.location())]))
            .collect();
        let mut gzipped = HashMap::<_, Vec<_>>::new();
        for file in files.iter().filter(|file| !self.held.contains_key(file.location())) {
            if let Some(name) = location::file_name(file.location()).strip_suffix(".gz") {
                gzipped.entry(name).or_default().push(*file);
            }
        }
        let mut maybe_packed = Vec::new();
        for held in drafts.flat_map(Draft::files).filter(|held| held.run_id.is_none()) {
            let of_its_name = gzipped.get(location::file_name(&held.location)).into_iter().flatten();
            maybe_packed.extend(of_its_name.map(|file| (Found::clone(file), held.clone())));
            let key = held.content.clone().unwrap_or_else(|| file_name(&held.location));
            if keys.contains(&key) {
                self.own.entry((held.sample_id.clone(), key)).or_default().push(held.clone());
            }
        }
        self.add_packed(maybe_packed).await?;
        let all = self.held.values().chain(self.own.values()).flatten();
        let arriving: HashMap<_, _> = files.iter().map(|file| (file.location(), file)).collect();
        let is_seen = |held: &File| arriving.get(held.location.as_str()).is_some_and(|file| file.is_unchanged(held));
        let unseen: Vec<_> = all.filter(|held| !is_seen(held)).cloned().collect();
        if !unseen.is_empty() {
            let look = move || unseen.into_iter().filter(found::is_gone).map(|held| held.location).collect();
            self.gone = tokio::task::spawn_blocking(look).await?;
        }
        Ok(())
    }

    /// Reads that are gzipped for an archive stay the files that they were.
    async fn add_packed(&mut self, mut pairs: Vec<(Found, File)>) -> Result<()> {
        let look = move || {
            pairs.retain(|(file, held)| file.is_packed(held));
            pairs
        };
        for (file, held) in tokio::task::spawn_blocking(look).await? {
            self.own.entry((held.sample_id.clone(), file.content.unwrap_or_default())).or_default().push(held);
        }
        Ok(())
    }

    /// `name` is the sample that the import takes the file to be of, and `target` the id of the sample of that name.
    pub fn fate(&self, file: &Found, name: &str, target: Option<&str>, name_of: impl Fn(&str) -> String) -> Fate {
        let is_targets = |held: &File| Some(held.sample_id.as_str()) == target;
        let may_hold = |held: &&File| held.run_id.is_none() && (is_targets(held) || !self.shares_files);
        let held_as = |held: &File| {
            let has_moved = held.location != file.location() && self.gone.contains(&held.location);
            Fate::Held { held: held.clone(), has_moved }
        };
        let at_its_place = || self.held.get(file.location()).into_iter().flatten();
        if at_its_place().any(|held| is_targets(held) && file.is_unchanged(held)) {
            return Fate::Arrives { original: None };
        }
        if let Some(held) = at_its_place().filter(may_hold).find(|held| file.is_unchanged(held)) {
            return held_as(held);
        }
        let (own, likenesses) = (self.own_copies(file, target), file.likenesses());
        let alike = likenesses.iter().filter_map(|likeness| self.held.get(likeness)).flatten().filter(may_hold);
        let has_its_name = |held: &&File| file_name(&held.location) == file_name(file.location());
        let was_named_alike = |held: &&File| is_targets(held) || held.named.as_ref().is_none_or(|named| named == name);
        let candidates = || own.iter().copied().chain(alike.clone());
        let is_gone = |held: &&File| self.gone.contains(&held.location);
        let was_renamed = |held: &&File| is_gone(held) && (is_targets(held) || held.likeness == held.content);
        if let Some(held) = candidates().filter(has_its_name).find(was_named_alike).or(candidates().find(was_renamed)) {
            return held_as(held);
        }
        if let Some(held) = at_its_place().find(may_hold).filter(|_| !at_its_place().any(is_targets)) {
            return Fate::KeptOut(msg!("path-of-other-sample", name = %name_of(&held.sample_id)));
        }
        match self.removal_of(file, name, &likenesses).filter(|_| !self.returns_removed) {
            Some(removed) => Fate::KeptOut(msg!("was-taken-off", name = removed.sample_name, id = removed.change_id)),
            None => Fate::Arrives { original: own.first().map(|held| (*held).clone()) },
        }
    }

    /// The files of `target` with this content. Where an earlier release has kept none, a moved file still has its time.
    fn own_copies(&self, file: &Found, target: Option<&str>) -> Vec<&File> {
        let with_key = |key: Option<String>| self.own.get(&(target?.to_owned(), key?));
        let of_its_name = with_key(Some(file_name(file.location()))).into_iter().flatten();
        let of_its_time = of_its_name.filter(|held| held.modified_at.is_some() && file.looks_like(held));
        with_key(file.content.clone()).into_iter().flatten().chain(of_its_time).collect()
    }

    /// An import that names the file otherwise than before, as by a mended sheet or pattern, may give it to that sample.
    fn removal_of(&self, file: &Found, name: &str, likenesses: &[String]) -> Option<&removed_file::Model> {
        let is_it = |removed: &&removed_file::Model| {
            file.is(removed) && removed.named.as_ref().is_none_or(|named| named == name)
        };
        let keys = likenesses.iter().map(String::as_str).chain([file.location()]);
        keys.filter_map(|key| self.removed.get(key)).flatten().filter(is_it).max_by_key(|removed| &removed.change_id)
    }

    /// The id of a sample other than `id` that has this file, or the same reads.
    pub fn other_holder(&self, file: &Found, id: &str) -> Option<&str> {
        let keys = [Some(file.location()), file.content.as_deref()];
        let holders = keys.into_iter().flatten().filter_map(|key| self.held.get(key)).flatten();
        holders.map(|held| held.sample_id.as_str()).find(|holder| *holder != id)
    }
}
