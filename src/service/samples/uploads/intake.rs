//! Importing whole uploads, by the rules of any folder.

use std::collections::{BTreeSet, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::record::{self, key_of};
use super::{kin, placing};
use super::{removal, verdicts};
use crate::model::error::{Error, Result};
use crate::model::history::{Actor, Source};
use crate::model::input_problem::Rule;
use crate::model::samples::layout::Tree;
use crate::model::samples::reads::Start;
use crate::model::samples::reads::{self, Pattern};
use crate::model::{location, message::msg};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::{
    database, database::samples::uploads, database::tables::upload, disk::Sighting, landing, storage,
};
use crate::service::samples::found::{self, Found};
use crate::service::samples::import::Arrival;
use crate::service::samples::import::{self, Arrivals, ImportReport, Origin, Saved};
use crate::service::samples::{Author, projects};
use crate::service::{access::Caller, context::Context};

const WAIT_FOR_MATE: Millis = 600 * SECOND;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SetImport {
    /// As for a folder: a regular expression that reads the names of the files.
    pub pattern: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct ImportedSet {
    /// The ids of the samples that its files belong to, whether or not they were there before.
    pub samples: Vec<String>,
    #[serde(flatten)]
    pub report: ImportReport,
}

/// Work that has begun goes on if its request does not wait for it, as when a bucket takes long.
pub async fn import_set(
    context: &Context,
    caller: &Caller,
    project: &str,
    set: &str,
    request: SetImport,
) -> Result<ImportedSet> {
    let project = projects::find(context, caller, project).await?.id;
    let pattern = request.pattern.as_deref().map(Pattern::parse).transpose()?;
    let context = context.clone();
    let set = set.to_owned();
    let (caller, is_reader) = (caller.clone(), caller.sees(Some(&project)));
    let work = async move {
        let _lock = context.landing.lock_project(&project).await?;
        kin::complete(&context, &project).await?;
        let rows = uploads::of_set(context.database.read(), &project, &set).await?;
        if !rows.first().is_some_and(|row| record::is_seen_by(row, &caller)) {
            return Err(Error::NotFound(msg!("no-upload-set")));
        }
        if !record::are_whole(&context, &rows).await? {
            return Err(Error::Conflict(msg!("uploads-incomplete")));
        }
        let Saved { mut report, with_files } = import(&context, &project, rows, pattern).await?;
        if !is_reader {
            // These name samples that others have added.
            report.warnings.retain(|warning| warning.rule != Rule::SharedFile);
            report.change = None;
            return Ok(ImportedSet { samples: Vec::new(), report });
        }
        import::warn_of_similar_names(&context, &project, &mut report).await?;
        Ok(ImportedSet { samples: with_files, report })
    };
    tokio::spawn(work).await?
}

/// Imports the files of one kin that came by themselves, for each sample of which nothing more is on its way.
pub async fn import_loose(context: &Context, project: &str, own_kin: String) -> Result<()> {
    let context = context.clone();
    let project = project.to_owned();
    let work = async move {
        let _lock = context.landing.lock_project(&project).await?;
        kin::complete(&context, &project).await?;
        // Of two with one path, the earlier has its turn once the later has been imported.
        for _ in 0..2 {
            let rows = uploads::pending_loose(context.database.read(), &project, &own_kin).await?;
            let count = rows.len();
            let groups = kin::groups(removal::without_repeated(&context, rows).await?);
            let is_all = groups.iter().map(Vec::len).sum::<usize>() == count;
            for group in groups {
                if record::are_whole(&context, &group).await? && record::have_rightful_senders(&context, &group).await?
                {
                    import(&context, &project, group, None).await?;
                }
            }
            if is_all {
                break;
            }
        }
        Ok(())
    };
    tokio::spawn(work).await?
}

/// `rows`, whose ids are `new`, and the files of the same samples that came earlier. Only beside its mate does a reverse
/// read count.
async fn with_kin(
    context: &Context,
    project: &str,
    mut rows: Vec<upload::Model>,
    new: &HashSet<String>,
) -> Result<Vec<upload::Model>> {
    let generations: BTreeSet<_> = rows.iter().map(|row| row.generation).collect();
    let earlier = kin::imported(context, project, &Vec::from_iter(rows.iter().map(|row| row.path.as_str()))).await?;
    rows.extend(earlier.into_iter().filter(|row| generations.contains(&row.generation) && !new.contains(&row.id)));
    let has_news = |group: &Vec<upload::Model>| group.iter().any(|row| new.contains(&row.id));
    Ok(kin::by_sample_and_folder(rows).into_iter().filter(has_news).flatten().collect())
}

/// The project's uploads by their paths in the landing folder, also those that have gone on to a bucket.
type Landed = HashMap<String, upload::Model>;

async fn sort_into_samples(
    context: &Context,
    project: &str,
    landed: &Landed,
    pattern: Option<Pattern>,
) -> Result<Arrivals> {
    let mut paths: Vec<_> = landed.keys().cloned().collect();
    paths.sort();
    let sighting = |path: &String| match &landed[path].location {
        Some(url) if location::local_path(url).is_none() => in_bucket(url, &landed[path]),
        _ => Sighting::of(path),
    };
    let mut files: Vec<_> = paths.iter().map(sighting).map(Found::unread).collect();
    found::recall_all(context.database.read(), project, &mut files).await?;
    for (file, path) in files.iter_mut().zip(paths) {
        file.sighting.location = path;
    }
    let generation = landed.values().find_map(|row| row.generation).unwrap_or_default();
    let root = context.landing.path_of(&record::folder_key(project, generation)).display().to_string();
    let known = import::known_names(context.database.read(), project, &files).await?;
    let sort = move || {
        found::look_inside_wanted(&mut files);
        Arrivals::of_files(
            files,
            Origin {
                tree: Tree { root: &root, is_root_named: false, known: &known },
                pattern: pattern.as_ref(),
                roots: None,
            },
        )
    };
    Ok(context.memory.for_light_work().await?.during(sort).await?.0)
}

/// The earlier uploads have only helped to read the new ones, and are not imported again.
async fn leave_earlier(
    context: &Context,
    project: &str,
    arrivals: &mut Arrivals,
    landed: &Landed,
    new: &HashSet<String>,
) -> Result<()> {
    let earlier = landed.iter().filter(|(_, row)| !new.contains(&row.id));
    let paths: HashMap<_, _> = earlier.filter_map(|(path, row)| Some((row.location.as_deref()?, path))).collect();
    let locations: Vec<_> = paths.keys().copied().collect();
    let held = database::samples::files_among(context.database.read(), project, &locations).await?;
    let holders = held.into_iter().map(|file| (paths[file.location.as_str()].clone(), file.sample_id));
    arrivals.leave_held(&holders.collect());

    // A run's sheet that came earlier has had the rest of its reads.
    let sheets = landed.iter().filter(|(path, row)| new.contains(&row.id) && import::describes_a_run(path));
    let folders: HashSet<_> = sheets.map(|(path, _)| reads::folder_of(path)).collect();
    arrivals.listed_in_vain.retain(|(folder, _)| folders.contains(folder.as_str()));
    Ok(())
}

fn in_bucket(url: &str, row: &upload::Model) -> Sighting {
    Sighting { location: url.to_owned(), size: Some(row.length), modified_at: None }
}

/// Notes which files samples take, and sends those on if storage is a bucket. Gives the paths of those that it has sent.
async fn store_taken(context: &Context, arrivals: &mut Arrivals, landed: &mut Landed) -> Result<Vec<String>> {
    let storage = record::storage(context)?;
    let mut sent = Vec::new();
    let taken = arrivals.samples.values().flat_map(|arrival| &arrival.files);
    let verdicts = verdicts::of_files(context, taken.map(|file| file.location().to_owned()).collect()).await?;
    for file in arrivals.samples.values_mut().flat_map(|arrival| &mut arrival.files) {
        let path = file.location().to_owned();
        let Some(row) = landed.get_mut(&path) else { continue };
        row.was_taken = true;
        // The import itself tells of a file that does not even begin as it should.
        if !matches!(file.learnt.start, Some(Start::NotFastq { .. })) {
            arrivals.report.warnings.extend(verdicts.get(&path).and_then(|whole| whole.damage(&path)));
        }
        let (Some(key), false) = (key_of(row), storage.is_folder()) else { continue };
        let url = storage.locate(&key);
        if let Some(whole) = verdicts.get(&path) {
            context.whole_reads.remember(&url, whole).await?;
        }
        if row.location.as_ref() != Some(&url) {
            let content = storage::stream_file(path.as_ref()).await;
            let content = content.map_err(|cause| Error::Unavailable(msg!("cannot-read", path, %cause)))?;
            storage.put_about(&key, content, Some(row.length.unsigned_abs())).await?;
            sent.push(path);
        }
        file.sighting = in_bucket(&url, row);
        row.location = Some(url);
    }
    Ok(sent)
}

/// People know their files by their own paths.
fn name_as_sent(report: &mut ImportReport, landed: &Landed) {
    // A run folder's sheet and marker have done their work.
    report.skipped.retain(|skipped| landed.contains_key(&skipped.item) && !import::describes_a_run(&skipped.item));
    for skipped in &mut report.skipped {
        let row = &landed[&skipped.item];
        // Its mate may lie in an earlier folder, beside another file of its own name.
        if row.generation > Some(1) && skipped.reason == msg!("lone-reverse") {
            skipped.reason = msg!("upload-together", what = skipped.reason);
        }
        skipped.item = row.path.clone();
    }
    let our_folders: HashSet<_> = landed.iter().filter_map(|(path, row)| path.strip_suffix(&row.path)).collect();
    let reasons = report.skipped.iter_mut().map(|skipped| &mut skipped.reason);
    for message in reasons.chain(report.warnings.iter_mut().map(|warning| &mut warning.message)) {
        let without_ours =
            |text: &str| our_folders.iter().fold(text.to_owned(), |text, folder| text.replace(folder, ""));
        *message = message.clone().map_texts(&without_ours);
    }
}

/// A set names all its files at once. Whoever sends files one by one may not have begun with the reverse reads yet.
fn awaits_mate(arrival: &Arrival) -> bool {
    let is_recent = |file: &Found| file.sighting.modified_at.is_some_and(|at| clock::now() - at < WAIT_FOR_MATE);
    arrival.may_get_mate && arrival.files.iter().any(is_recent)
}

/// Those that wait for a mate stay as they are, and the server's upkeep comes back to them.
/// `rows` are whole, and the caller has locked the project's uploads.
pub(super) async fn import(
    context: &Context,
    project: &str,
    mut rows: Vec<upload::Model>,
    pattern: Option<Pattern>,
) -> Result<Saved> {
    placing::place(context, project, &mut rows).await?;
    let is_loose = rows.iter().all(|row| row.set_id.is_none());
    let sender = rows.last().map(|row| Actor { id: row.uploader_id.clone(), name: row.uploaded_by.clone() });
    let sender = sender.unwrap_or_else(Actor::unknown);
    let mut landed = Landed::new();
    let new: HashSet<_> = rows.iter().map(|row| row.id.clone()).collect();
    for row in with_kin(context, project, rows, &new).await? {
        landed.insert(context.landing.path_of(&key_of(&row).unwrap_or_default()).display().to_string(), row);
    }
    let mut arrivals = sort_into_samples(context, project, &landed, pattern).await?;
    leave_earlier(context, project, &mut arrivals, &landed, &new).await?;
    if is_loose && arrivals.samples.values().any(awaits_mate) {
        return Ok(Saved { report: ImportReport::default(), with_files: Vec::new() });
    }
    arrivals.identify_files(context.database.read(), project).await?;
    let sent = store_taken(context, &mut arrivals, &mut landed).await?;
    for (path, row) in &mut landed {
        row.location.get_or_insert_with(|| path.clone());
        row.expires_at = None;
    }

    let is_member = !Caller::behind(context.database.read(), sender.id.as_deref())
        .await?
        .is_some_and(|sender| sender.is_operator());
    let transaction = context.database.begin().await?;
    let mut saved = arrivals.save(&transaction, project, Author::new(sender, Source::Upload, Some(is_member))).await?;
    database::upsert(&transaction, landed.values().cloned().collect()).await?;
    transaction.commit().await?;
    context.wake();
    for path in sent {
        landing::remove_file(path.as_ref()).await?;
    }
    if is_loose {
        let imported: Vec<_> = landed.values().filter(|row| new.contains(&row.id)).collect();
        removal::set_aside_halves(context, project, &imported).await?;
    }
    // An instrument that sends its folder again must not undo an erasure.
    for row in landed
        .values()
        .filter(|row| row.location.as_ref().is_some_and(|location| saved.report.erased_files.contains(location)))
    {
        match removal::discard(context, row).await {
            Err(Error::Conflict(_)) => {}
            done => done?,
        }
    }
    name_as_sent(&mut saved.report, &landed);

    Ok(saved)
}
