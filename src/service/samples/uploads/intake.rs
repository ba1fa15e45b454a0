//! Importing whole uploads, by the rules of any folder.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::record::{self, key_of};
use super::{kin, placing, removal, verdicts};
use crate::model::error::{Error, Result};
use crate::model::history::{Actor, Source};
use crate::model::samples::layout::Tree;
use crate::model::samples::reads::Start;
use crate::model::samples::reads::{self, Pattern};
use crate::model::{location, message::msg};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::{
    database, database::samples::uploads, database::tables::upload, disk::Sighting, landing, storage,
};
use crate::service::samples::Author;
use crate::service::samples::found::{self, Found};
use crate::service::samples::import::{self, Arrival, Arrivals, ByHand, ImportReport, Origin, OwnView, Saved};
use crate::service::{access::Caller, context::Context};

const WAIT_FOR_MATE: Millis = 600 * SECOND;

/// The default is for an import that nobody waits for.
#[derive(Default)]
pub(super) struct Manner {
    pub pattern: Option<Pattern>,
    pub is_dry_run: bool,
    pub expected: Option<String>,
    pub is_for_reader: bool,
    pub by_hand: Option<(ByHand, Author)>,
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
                    import(&context, &project, group, Manner::default()).await?;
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

async fn sort_into_samples(context: &Context, project: &str, landed: &Landed, manner: &Manner) -> Result<Arrivals> {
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
    let (pattern, by_hand) = (manner.pattern.clone(), manner.by_hand.clone());
    let sort = move || {
        if let Some((by_hand, _)) = by_hand {
            return by_hand.arrivals(files);
        }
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
async fn store_taken(
    context: &Context,
    arrivals: &mut Arrivals,
    landed: &mut Landed,
    is_dry_run: bool,
) -> Result<Vec<String>> {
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
        if row.location.as_ref() != Some(&url) && !is_dry_run {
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
        if skipped.reason == msg!("lone-reverse") {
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
    manner: Manner,
) -> Result<Saved> {
    placing::place(context, project, &mut rows).await?;
    let is_loose = rows.iter().all(|row| row.set_id.is_none());
    let sender = rows.last().map(|row| Actor { id: row.uploader_id.clone(), name: row.uploaded_by.clone() });
    let sender = sender.unwrap_or_else(Actor::unknown);
    let mut landed = Landed::new();
    let new: HashSet<_> = rows.iter().map(|row| row.id.clone()).collect();
    if manner.by_hand.is_some() {
        rows.iter_mut().for_each(|row| row.kin = Some(kin::NONE.to_owned()));
    } else {
        rows = with_kin(context, project, rows, &new).await?;
    }
    for row in rows {
        landed.insert(context.landing.path_of(&key_of(&row).unwrap_or_default()).display().to_string(), row);
    }
    let mut arrivals = sort_into_samples(context, project, &landed, &manner).await?;
    arrivals.report.dry_run = manner.is_dry_run;
    arrivals.expected.clone_from(&manner.expected);
    leave_earlier(context, project, &mut arrivals, &landed, &new).await?;
    if is_loose && arrivals.samples.values().any(awaits_mate) {
        return Ok(Saved { report: ImportReport::default(), with_files: Vec::new() });
    }
    arrivals.identify_files(context.database.read(), project).await?;
    let sent = store_taken(context, &mut arrivals, &mut landed, manner.is_dry_run).await?;
    for (path, row) in &mut landed {
        row.location.get_or_insert_with(|| path.clone());
        row.expires_at = None;
    }

    let is_member = !Caller::behind(context.database.read(), sender.id.as_deref())
        .await?
        .is_some_and(|sender| sender.is_operator());
    let own_view = (!manner.is_for_reader).then(|| OwnView::of(&arrivals));
    let transaction = context.database.begin().await?;
    let author =
        manner.by_hand.map_or_else(|| Author::new(sender, Source::Upload, Some(is_member)), |(_, author)| author);
    let mut saved = arrivals.save(&transaction, project, author).await?;
    if !manner.is_dry_run {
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
        discard_erased(context, &landed, &saved.report).await?;
    }
    if let Some(own_view) = own_view {
        saved.report = own_view.onto(saved.report);
    }
    name_as_sent(&mut saved.report, &landed);
    Ok(saved)
}

/// An instrument that sends its folder again must not undo an erasure.
async fn discard_erased(context: &Context, landed: &Landed, report: &ImportReport) -> Result<()> {
    for row in landed.values().filter(|row| row.location.as_ref().is_some_and(|at| report.erased_files.contains(at))) {
        match removal::discard(context, row).await {
            Err(Error::Conflict(_)) => {}
            done => done?,
        }
    }
    Ok(())
}
