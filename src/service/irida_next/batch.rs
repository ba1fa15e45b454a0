//! Importing some samples of one project. The caller has locked the project's uploads.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::{Map, Value};

use super::contents::{ListedFile, ListedSample};
use super::report::ProjectReport;
use crate::model::error::Result;
use crate::model::input_problem::{Problem, ProblemList, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::{definitions::Definitions, past, past::Key, reads::Placed, results};
use crate::outside::database::samples::{self, departures, reports::Spent};
use crate::outside::database::tables::{project, sample::Column, sample_file, upload};
use crate::outside::database::{self, Db};
use crate::outside::{disk, disk::Sighting, exports::Export};
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;
use crate::service::samples::changes::{Author, Changes, Draft};
use crate::service::samples::found::{self, Found};
use crate::service::samples::{import, uploads::adoption};

pub struct Importer<'a> {
    pub context: &'a Context,
    pub caller: &'a Caller,
    pub author: &'a Author,
    pub project: &'a project::Model,
    pub exports: &'a Arc<Mutex<Vec<Export>>>,
    /// What a member's unpacked export is confined to.
    pub roots: &'a Option<Arc<DataRoots>>,
    pub is_dry_run: bool,
    pub overwrites: bool,
    /// What names all of the project's batches in the history.
    pub batch: String,
    pub report: &'a mut ProjectReport,
    pub warnings: &'a mut ProblemList,
}

/// A file that its sample has not got.
struct Wanted {
    /// Its sample's PUID.
    sample: String,
    file: ListedFile,
    /// Its path in its export.
    inner: String,
    found: Found,
    /// For one in a ZIP, until it is known to have been unpacked before.
    upload: Option<upload::Model>,
}

impl Importer<'_> {
    fn warn(&mut self, place: &str, what: Message) {
        self.warnings.push(Problem::new(Rule::Export, msg!("placed", place, what)));
    }

    /// Leaves out those that have left the project, or are another's. Gives the files that the others have not got.
    async fn sift(&mut self, listed: &mut Vec<(String, ListedSample)>) -> Result<Vec<(String, ListedFile)>> {
        let db = self.context.database.read();
        let known = samples::successors(db, &Vec::from_iter(listed.iter().map(|(puid, _)| puid.as_str()))).await?;
        let keys = Vec::from_iter(listed.iter().map(|(puid, _)| Key::Id(puid).digest()));
        let mut gone = departures::with_keys(db, &self.project.id, &keys).await?;
        // IRIDA Next may have transferred it to another project since.
        gone.extend(departures::withdrawn(db, None, &keys).await?.into_iter().map(|(key, row)| (key, vec![row])));
        self.find_lost(&Vec::from_iter(known.values().map(|sample| sample.id.as_str()))).await?;
        let mut lacking = Vec::new();
        listed.retain_mut(|(puid, sample)| {
            self.report.samples.listed += 1;
            self.report.files.listed += sample.files.len();
            let why = match (known.get(puid), gone.get(&Key::Id(puid).digest()).and_then(|rows| rows.first())) {
                (Some(held), _) if held.project_id != self.project.id => msg!("sample-moved", name = sample.name),
                (None, Some(departure)) => import::why_gone(departure, &sample.name),
                (held, _) => {
                    let got = held.map(|held| held.former().attachments).unwrap_or_default();
                    lacking.extend(
                        sample
                            .files
                            .iter()
                            .filter(|file| !got.contains(&file.key))
                            .map(|file| (puid.clone(), file.clone())),
                    );
                    return true;
                }
            };
            self.report.samples.left_out += 1;
            self.report.files.left_out += sample.files.len();
            self.warn(puid, why);
            false
        });
        Ok(lacking)
    }

    /// An unpacked export may have been removed since it was imported.
    async fn find_lost(&mut self, samples: &[&str]) -> Result<()> {
        let files =
            samples::files_with(self.context.database.read(), &self.project.id, sample_file::Column::SampleId, samples)
                .await?;
        let is_lost = |location: &String| past::lies_in_export(location) && disk::is_gone(location);
        let lost: Vec<_> =
            tokio::task::spawn_blocking(move || files.into_iter().map(|file| file.location).filter(is_lost).collect())
                .await?;
        self.report.files.lost += lost.len();
        lost.iter().for_each(|path| self.warn(&self.report.puid.clone(), msg!("path-missing", path)));
        Ok(())
    }

    /// Does `work` for each file, off the runtime. Those for which it fails are reported, and dropped.
    async fn for_each(
        &mut self,
        mut files: Vec<Wanted>,
        work: impl Fn(&mut Export, &mut Wanted) -> Result<(), Message> + Send + 'static,
    ) -> Result<Vec<Wanted>> {
        let exports = self.exports.clone();
        let do_all = move || {
            let (mut exports, mut faults) = (exports.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
            files.retain_mut(|each| {
                work(&mut exports[each.file.export], each).map_err(|why| faults.push((each.inner.clone(), why))).is_ok()
            });
            (files, faults)
        };
        let (files, faults) = tokio::task::spawn_blocking(do_all).await?;
        faults.into_iter().for_each(|(inner, why)| self.warn(&inner, why));
        Ok(files)
    }

    /// Says where each is to lie.
    async fn place(&mut self, lacking: Vec<(String, ListedFile)>) -> Result<Vec<Wanted>> {
        let wanted = |(sample, file): (String, ListedFile)| {
            let found = Found::unread(Sighting { location: String::new(), size: None, modified_at: None });
            Wanted { inner: format!("{}/{sample}/{}", self.report.puid, file.key), sample, file, found, upload: None }
        };
        let files = lacking.into_iter().map(wanted).collect();
        let (context, caller, project, roots) =
            (self.context.clone(), self.caller.clone(), self.project.id.clone(), self.roots.clone());
        let place = move |export: &mut Export, each: &mut Wanted| {
            let in_place = export.path_of(&each.inner).map(|path| path.display().to_string());
            if let Some((path, roots)) = in_place.as_ref().zip(roots.as_ref()) {
                roots.check(path).map_err(|problem| problem.message)?;
            }
            let size = export.size_of(&each.inner).map_err(|cause| msg!("not-in-export", %cause))?;
            let path = format!("{}/{}/{}", adoption::EXPORTED, each.sample, each.file.key);
            each.upload = in_place.is_none().then(|| adoption::row(&context, &caller, &project, path, size));
            each.found.sighting.location =
                in_place.or(each.upload.as_ref().and_then(|row| row.location.clone())).unwrap_or_default();
            Ok(())
        };
        let mut files = self.for_each(files, place).await?;
        let rows: Vec<_> = files.iter().filter_map(|each| each.upload.clone()).collect();
        let earlier = adoption::in_the_way(self.context, &self.project.id, &rows).await?;
        for each in &mut files {
            if let Some(row) = each.upload.take_if(|row| earlier.contains_key(&row.path)) {
                each.found.sighting.location = earlier[&row.path].location.clone().unwrap_or_default();
            }
        }
        Ok(files)
    }

    /// Unpacks them, and learns what an import learns of any file.
    async fn fetch(&mut self, files: Vec<Wanted>) -> Result<Vec<Wanted>> {
        let rows: Vec<_> = files.iter().filter_map(|each| each.upload.clone()).collect();
        if !rows.is_empty() {
            // Nothing is unpacked that the quota has no room for. This is rolled back.
            adoption::store(self.context, self.caller, &self.context.database.begin().await?, &self.project.id, rows)
                .await?;
        }
        let unpack = |export: &mut Export, each: &mut Wanted| {
            if each.upload.is_some() {
                export
                    .unpack(&each.inner, each.found.location().as_ref())
                    .map_err(|cause| msg!("not-unpacked", %cause))?;
            }
            each.found.sighting = Sighting::of(each.found.location());
            Ok(())
        };
        let mut files = self.for_each(files, unpack).await?;
        let look = move || {
            found::look_inside(files.iter_mut().map(|each| &mut each.found));
            files
        };
        let mut files = tokio::task::spawn_blocking(look).await?;
        found::identify(
            self.context.database.read(),
            &self.project.id,
            files.iter_mut().map(|each| &mut each.found).collect(),
        )
        .await?;
        for Wanted { found, upload, .. } in &mut files {
            let fault = found.learnt.start.as_ref().and_then(|start| start.fault(found.location()));
            self.warnings.extend(fault.map(|fault| Problem::new(Rule::BadReads, fault)));
            let Some(row) = upload else { continue };
            adoption::send_on(self.context, row).await?;
            if let Some(url) = row.location.clone().filter(|location| location != found.location()) {
                found.sighting = Sighting { location: url, size: Some(row.length), modified_at: None };
            }
        }
        Ok(files)
    }

    /// The samples' drafts, and the position of each PUID's. Two PUIDs may have been merged. A new sample never joins one of its name.
    async fn open(
        &mut self,
        db: &impl Db,
        changes: &Changes,
        listed: &[(String, ListedSample)],
    ) -> Result<(Vec<Draft>, Vec<usize>)> {
        let project = &self.project.id;
        let known =
            samples::identify_aliases(db, project, &Vec::from_iter(listed.iter().map(|(puid, _)| puid.as_str())))
                .await?;
        let ids: HashSet<_> = known.values().map(|(id, _)| id.as_str()).collect();
        let mut drafts =
            changes.open(db, samples::find(db, project, Column::Id, &Vec::from_iter(ids)).await?, Spent::NONE).await?;
        let by_id: HashMap<_, _> = drafts.iter().enumerate().map(|(at, draft)| (draft.id().to_owned(), at)).collect();
        let names: Vec<_> = listed
            .iter()
            .filter(|(puid, _)| !known.contains_key(puid))
            .map(|(_, sample)| sample.name.as_str())
            .collect();
        let mut taken: HashSet<_> =
            samples::identify(db, project, Column::Name, &names).await?.into_iter().map(|(_, name)| name).collect();
        let mut positions = Vec::new();
        for (puid, ListedSample { name, .. }) in listed {
            if let Some(at) = known.get(puid).and_then(|(id, _)| by_id.get(id)) {
                positions.push(*at);
                continue;
            }
            let free = if taken.insert(name.clone()) { name.clone() } else { format!("{name}_{puid}") };
            if free != *name {
                self.warn(puid, msg!("name-was-taken", other = name, name = free));
            }
            positions.push(drafts.len());
            drafts.push_mut(changes.add_sample(&free)).set_puid(puid);
            self.report.samples.added += 1;
        }
        Ok((drafts, positions))
    }

    /// What a person or a run has said here is newer than any export.
    fn set_fields(&mut self, draft: &mut Draft, definitions: &Definitions, puid: &str, fields: &str) {
        // Of a sample that was merged into this one, someone has chosen the values already.
        let overwrites = self.overwrites && draft.puid() == Some(puid);
        for (key, value) in serde_json::from_str::<Map<String, Value>>(fields).unwrap_or_default() {
            let key = definitions.renamed(&key).map_or(key, str::to_owned);
            let held = draft.field(&key).map(|held| held.json());
            if held.as_ref().is_some_and(|held| results::read_alike(held, &value)) {
                continue;
            }
            if overwrites || (held.is_none() && draft.word_tick(&key).is_none()) {
                draft.set_field(&key, &value);
                self.report.values_set += 1;
            } else {
                self.report.values_kept += 1;
            }
        }
    }

    async fn count_held(&mut self, db: &impl Db, listed: &[(String, ListedSample)]) -> Result<()> {
        let known = samples::successors(db, &Vec::from_iter(listed.iter().map(|(puid, _)| puid.as_str()))).await?;
        for (sample, held) in listed.iter().filter_map(|(puid, sample)| Some((sample, known.get(puid)?))) {
            let got = held.former().attachments;
            self.report.samples.held += 1;
            self.report.files.held += sample.files.iter().filter(|file| got.contains(&file.key)).count();
        }
        Ok(())
    }

    pub async fn import(&mut self, mut listed: Vec<(String, ListedSample)>) -> Result<()> {
        let lacking = self.sift(&mut listed).await?;
        let mut files = self.place(lacking).await?;
        if !self.is_dry_run {
            files = self.fetch(files).await?;
        }
        let transaction = self.context.database.begin().await?;
        if self.report.id.is_none() {
            database::insert(&transaction, vec![self.project.clone()]).await?;
        }
        let changes = Changes::begin(&transaction, &self.project.id, self.author.clone()).await?;
        let mut changes = if self.is_dry_run { changes.without_asking_why() } else { changes };
        changes.batch.clone_from(&self.batch);
        adoption::store(
            self.context,
            self.caller,
            &transaction,
            &self.project.id,
            files.iter().filter_map(|each| each.upload.clone()).collect(),
        )
        .await?;
        let (mut drafts, positions) = self.open(&transaction, &changes, &listed).await?;
        let by_puid: HashMap<_, _> = listed.iter().map(|(puid, _)| puid).zip(&positions).collect();
        for Wanted { sample, file, mut found, .. } in files {
            let draft = &mut drafts[*by_puid[&sample]];
            found.learnt.placed =
                file.pair.map(|(set, read)| Placed { sample, set, read: Some(read), ..Placed::default() });
            draft.add_file(&found, None, None);
            draft.remember(|former| former.attachments.extend([file.key]));
            self.report.files.added += 1;
        }
        for ((puid, sample), at) in listed.iter().zip(&positions) {
            self.set_fields(&mut drafts[*at], &changes.definitions, puid, &sample.fields);
        }
        changes.save(&transaction, drafts).await?;
        self.count_held(&transaction, &listed).await?;
        if !self.is_dry_run {
            transaction.commit().await?;
            self.report.change = self.report.change.take().or((changes.saved > 0).then_some(changes.batch));
            self.context.wake();
            self.context.database.let_other_processes_write().await;
        }
        Ok(())
    }
}
