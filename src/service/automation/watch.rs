//! A watched folder. It is scanned, because network mounts send no events.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use super::history::note;
use super::intake::Intake;
use crate::model::message::Arg;
use crate::model::message::{Message, msg};
use crate::model::samples::layout::Tree;
use crate::model::samples::reads::{self, Learnt, Pattern};
use crate::model::{error::Result, location, samples::data_files, text};
use crate::outside::clock::{self, Millis, SECOND};
use crate::outside::database::Db;
use crate::outside::database::tables::mark;
use crate::outside::disk::{self, Sighting};
use crate::outside::{database, database::automation::automations};
use crate::service::context::Context;
use crate::service::samples::found::{self, Found};
use crate::service::samples::import::run_end::{self, SequencingRun};
use crate::service::samples::import::{self, Arrivals, Origin};

/// A lone forward read waits this many settling times for its mate, before it counts as single-end.
const MATE_PATIENCE: Millis = 10;

#[derive(Clone)]
pub struct Folder {
    path: String,
    settle: Millis,
    marker: Option<Marker>,
    pattern: Option<Pattern>,
}

/// A file's name, or a glob for one.
#[derive(Clone)]
struct Marker {
    name: String,
    glob: Option<glob::Pattern>,
}

impl Marker {
    fn new(name: &str) -> Self {
        Self { name: name.to_owned(), glob: glob::Pattern::new(name).ok() }
    }

    fn is(&self, file_name: &str) -> bool {
        // A copy may have a hidden name until it is whole.
        let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        file_name == self.name || self.glob.as_ref().is_some_and(|glob| glob.matches_with(file_name, options))
    }
}

impl Folder {
    pub fn new(path: &str, settle: Millis, marker: Option<&str>, pattern: Option<&str>) -> Result<Self> {
        let pattern = pattern.map(Pattern::parse).transpose()?;
        Ok(Self { path: path.to_owned(), settle, marker: marker.map(Marker::new), pattern })
    }

    pub fn scan_interval(&self) -> Millis {
        (self.settle / 3).clamp(SECOND / 4, 10 * SECOND)
    }
}

/// What earlier scans saw. Losing it costs one more settling time, and nothing else.
#[derive(Default)]
pub struct Memory {
    files: HashMap<String, Seen>,
    /// The location of each folder's newest marker.
    markers: HashMap<String, String>,
    /// The folders with news whose sequencing run was going on when the last scan began.
    unfinished: HashSet<String>,
    /// Those whose run had ended when it was over.
    finished: HashSet<String>,
    fault: Option<Message>,
}

struct Seen {
    sighting: Sighting,
    /// What the start of a FASTQ file says, once it has been read.
    learnt: Learnt,
    /// By our steady clock: the file server's may differ, and a copy may keep an old time.
    unchanged_since: Millis,
    handled: bool,
    /// It was there before the watch, which was told to leave such files alone.
    is_skipped: bool,
}

fn is_data(file: &Sighting) -> bool {
    !file.is_hidden() && data_files::is_data_file(&file.location)
}

fn lies_in(folder: &str, location: &str) -> bool {
    Path::new(location).starts_with(folder)
}

fn mark_of(file: &Sighting) -> String {
    format!("file:{}", text::digest([file.location.clone(), format!("{:?}:{:?}", file.size, file.modified_at)]))
}

/// The file has been imported if either is set. Earlier releases stored the second, which lacks its time.
fn import_marks(file: &Sighting) -> [String; 2] {
    [mark_of(file), format!("file:{}", text::digest([file.location.clone(), format!("{:?}", file.size)]))]
}

/// A skipped file stays so when it is copied in again, which keeps its path, and when it is moved, which keeps its time.
pub fn skip_marks(file: &Sighting) -> [String; 2] {
    let by_path = format!("{}:{:?}", file.location, file.size);
    let by_time = format!("{}:{:?}:{:?}", location::file_name(&file.location), file.size, file.modified_at);
    [by_path, by_time].map(|description| format!("skip:{}", text::digest([description])))
}

/// The data files that a watch would take, however new they are, and also if their sequencing run has yet to end.
/// Also what could not be looked at. This blocks.
pub fn files_on_offer(path: &str, marker: Option<&str>) -> (Vec<Sighting>, Vec<Message>) {
    let (found, faults) = disk::scan(path.as_ref());
    let mut memory = Memory::default();
    let folder = Folder { path: path.to_owned(), settle: 0, marker: marker.map(Marker::new), pattern: None };
    let mut files = memory.remember(&folder, found);
    files.retain(|file| memory.is_offered(&folder, &file.location));
    (files, faults)
}

/// Those of `files` that the automation has neither imported nor been told to skip.
pub async fn not_handled(db: &impl Db, id: &str, mut files: Vec<Sighting>) -> Result<Vec<Sighting>> {
    let marks_of = |file: &Sighting| skip_marks(file).into_iter().chain(import_marks(file));
    let marked = automations::marked(db, id, &files.iter().flat_map(marks_of).collect::<Vec<_>>()).await?;
    files.retain(|file| marks_of(file).all(|mark| !marked.contains(&mark)));
    Ok(files)
}

/// This blocks.
fn runs_holding(folders: HashSet<String>) -> Vec<(String, SequencingRun)> {
    folders.into_iter().filter_map(|folder| run_end::run_holding(folder.as_ref()).map(|run| (folder, run))).collect()
}

/// Once for each run, also across restarts.
async fn note_wait(context: &Context, id: &str, run: &SequencingRun) -> Result<()> {
    let folder = run.folder.display().to_string();
    let mark = format!("waits:{}", text::digest([&folder]));
    if !automations::marked(context.database.read(), id, std::slice::from_ref(&mark)).await?.is_empty() {
        return Ok(());
    }
    let signs = Arg::joined(run.signs.iter().map(|name| msg!("name", name)), msg!("joiner-or"));
    let transaction = context.database.begin().await?;
    database::upsert(&transaction, vec![mark::Model { automation_id: id.to_owned(), mark }]).await?;
    note(&transaction, id, "held", msg!("waits-for-run", %folder, signs), None).await?;
    Ok(transaction.commit().await?)
}

impl Memory {
    /// Imports the samples whose files have settled, and puts them in the automation's inbox.
    pub async fn scan(&mut self, intake: &Intake<'_>, folder: &Folder) -> Result<()> {
        let Intake { context, automation, .. } = *intake;
        let path = folder.path.to_owned();
        let (files, faults) = tokio::task::spawn_blocking(move || disk::scan(path.as_ref())).await?;
        let fault = faults.into_iter().next();
        if fault != self.fault
            && let Some(fault) = &fault
        {
            note(context.database.write(), &automation.id, "skipped", msg!("scan-incomplete", fault), None).await?;
        }
        self.fault = fault;
        // Put back only once its files are recognised: if this step failed or was dropped, they would pass for news.
        let mut next = Self { files: std::mem::take(&mut self.files), fault: self.fault.clone(), ..Self::default() };
        let new = next.remember(folder, files);
        next.recognise(context, &automation.id, &new).await?;
        let finished_before = std::mem::replace(self, next).finished;
        if self.files.values().all(|seen| seen.handled) {
            return Ok(());
        }
        if folder.marker.is_none() {
            self.look_for_ends(context, &automation.id, &finished_before).await?;
        }
        let arrivals = self.sort(context, &automation.project_id, folder).await?;
        let (mut arrivals, mut done) = self.settled(folder, arrivals);
        let (sent, waiting) = intake.send_on(&mut arrivals).await?;
        done.retain(|file| !waiting.contains(&file.location));
        if !done.is_empty() {
            intake.import(arrivals, sent, done.iter().map(mark_of).collect()).await?;
            self.set_handled(done.iter());
        }
        Ok(())
    }

    fn folders_with_news(&self) -> HashSet<String> {
        self.files
            .iter()
            .filter(|(_, seen)| !seen.handled)
            .map(|(location, _)| reads::folder_of(location).to_owned())
            .collect()
    }

    /// A run may have ended while a scan passed its last files by, so only the next scan is believed.
    async fn look_for_ends(&mut self, context: &Context, id: &str, finished_before: &HashSet<String>) -> Result<()> {
        let folders = self.folders_with_news();
        let mut going_on = HashSet::new();
        for (folder, run) in tokio::task::spawn_blocking(|| runs_holding(folders)).await? {
            if !(run.has_ended && finished_before.contains(&folder)) {
                self.unfinished.insert(folder.clone());
            }
            if run.has_ended {
                self.finished.insert(folder);
            } else {
                going_on.insert(run);
            }
        }
        for run in going_on {
            note_wait(context, id, &run).await?;
        }
        Ok(())
    }

    /// Notes which of `new` an earlier process has imported, and which are to be skipped.
    async fn recognise(&mut self, context: &Context, id: &str, new: &[Sighting]) -> Result<()> {
        let mut marks: Vec<_> = new.iter().flat_map(import_marks).collect();
        marks.extend(new.iter().flat_map(skip_marks));
        let marked = automations::marked(context.database.read(), id, &marks).await?;
        for file in new {
            let Some(seen) = self.files.get_mut(&file.location) else { continue };
            seen.is_skipped = skip_marks(file).iter().any(|mark| marked.contains(mark));
            seen.handled = seen.is_skipped || import_marks(file).iter().any(|mark| marked.contains(mark));
        }
        Ok(())
    }

    /// A skipped file comes along only as the mate or another lane of a new one, and those lie in the same folder.
    fn leave_out_skipped(&self, files: &mut Vec<Found>) {
        let folder_of = |file: &Found| reads::folder_of(file.location()).to_owned();
        let with_news: BTreeSet<_> =
            files.iter().filter(|file| !self.files[file.location()].handled).map(folder_of).collect();
        files.retain(|file| !self.files[file.location()].is_skipped || with_news.contains(&folder_of(file)));
    }

    /// Takes in a scan, and returns the data files that are new or have changed.
    fn remember(&mut self, folder: &Folder, files: Vec<Sighting>) -> Vec<Sighting> {
        let mut earlier = std::mem::take(&mut self.files);
        let mut new = Vec::new();
        let now = clock::steady();
        let is_marker = |file: &&Sighting| {
            folder.marker.as_ref().is_some_and(|marker| marker.is(location::file_name(&file.location)))
        };
        let mut markers: Vec<_> = files.iter().filter(is_marker).collect();
        markers.sort_by_key(|marker| marker.modified_at);
        self.markers = markers
            .iter()
            .map(|marker| (reads::folder_of(&marker.location).to_owned(), marker.location.clone()))
            .collect();
        for sighting in files {
            let seen = match earlier.remove(&sighting.location) {
                Some(seen) if seen.sighting == sighting => seen,
                _ => {
                    if is_data(&sighting) {
                        new.push(sighting.clone());
                    }
                    Seen {
                        handled: !is_data(&sighting),
                        is_skipped: false,
                        unchanged_since: now,
                        learnt: Learnt::default(),
                        sighting,
                    }
                }
            };
            self.files.insert(seen.sighting.location.clone(), seen);
        }
        new
    }

    fn set_handled<'f>(&mut self, files: impl Iterator<Item = &'f Sighting>) {
        for file in files {
            self.files.entry(file.location.clone()).and_modify(|seen| seen.handled = true);
        }
    }

    /// The nearest marker beside or above a file.
    fn marker_over(&self, folder: &Folder, location: &str) -> Option<&Seen> {
        let mut folders = Path::new(location).ancestors().skip(1).take_while(|above| above.starts_with(&folder.path));
        folders.find_map(|above| self.files.get(self.markers.get(above.to_str()?)?))
    }

    /// Whether a file is complete. `patience` multiplies the settling time.
    fn is_settled(&self, folder: &Folder, location: &str, patience: Millis) -> bool {
        let seen = &self.files[location];
        // A marker vouches only for what was there before it: a copy may bring the marker first.
        let vouches = |marker: &&Seen| {
            seen.sighting.modified_at <= marker.sighting.modified_at && seen.unchanged_since <= marker.unchanged_since
        };
        match self.marker_over(folder, location).filter(vouches) {
            // A scan may see the marker and yet have passed the file while it grew, so one more scan must agree.
            Some(marker) => clock::steady() - marker.unchanged_since >= folder.scan_interval(),
            None => clock::steady() - seen.unchanged_since >= folder.settle * patience,
        }
    }

    /// A sequencing run that never got its marker must not hold back its repeat.
    fn offered<'m>(&'m self, folder: &'m Folder) -> impl Iterator<Item = (&'m String, &'m Seen)> {
        self.files.iter().filter(move |(location, _)| self.is_offered(folder, location))
    }

    fn is_offered(&self, folder: &Folder, location: &str) -> bool {
        match folder.marker {
            Some(_) => self.marker_over(folder, location).is_some(),
            None => !self.unfinished.contains(reads::folder_of(location)),
        }
    }

    /// Sorts into samples the files that have news in their folder or the one above, and those that are named as the news is.
    async fn sort(&mut self, context: &Context, project: &str, folder: &Folder) -> Result<Arrivals> {
        let above = |location: &str| reads::folder_of(reads::folder_of(location)).to_owned();
        let news = self.offered(folder).filter(|(_, seen)| !seen.handled);
        let (with_news, names): (HashSet<_>, HashSet<_>) =
            news.map(|(location, _)| (above(location), location::file_name(location))).unzip();
        let mut files = Vec::new();
        for (location, seen) in self.offered(folder).filter(|(_, seen)| !seen.sighting.is_hidden()) {
            if with_news.contains(&above(location)) || names.contains(location::file_name(location)) {
                files.push(Found { learnt: seen.learnt.clone(), ..Found::unread(seen.sighting.clone()) });
            }
        }
        files.sort_by(|a, b| a.location().cmp(b.location()));
        let Folder { path, pattern, .. } = folder.clone();
        let known = import::known_names(context.database.read(), project, &files).await?;
        let sort = move || {
            found::look_inside_wanted(&mut files);
            (
                Arrivals::of_files(
                    files.clone(),
                    Origin {
                        tree: Tree { root: &path, is_root_named: true, known: &known },
                        pattern: pattern.as_ref(),
                        roots: None,
                    },
                ),
                files,
            )
        };
        let (mut arrivals, files) = tokio::task::spawn_blocking(sort).await?;
        // A sample may have its reads in a part of the run that was not looked into.
        arrivals.listed_in_vain.retain(|(run, _)| {
            let in_run = self.files.iter().filter(|(location, seen)| is_data(&seen.sighting) && lies_in(run, location));
            in_run.count()
                == files.iter().filter(|file| is_data(&file.sighting) && lies_in(run, file.location())).count()
        });
        for Found { sighting, learnt, .. } in files {
            self.files.entry(sighting.location).and_modify(|seen| seen.learnt = learnt);
        }
        Ok(arrivals)
    }

    /// Of `arrivals`, the samples with news of which every file has settled; and the files that this deals with.
    fn settled(&self, folder: &Folder, mut arrivals: Arrivals) -> (Arrivals, Vec<Sighting>) {
        let is_news = |location: &str| self.files.get(location).is_some_and(|seen| !seen.handled);
        // Any file named after a sample holds it back: another lane, or a mate under a temporary or hidden name.
        let restless = |(location, seen): &(&String, &Seen)| {
            !((seen.handled && is_data(&seen.sighting)) || self.is_settled(folder, location, 1))
        };
        let unsettled: BTreeSet<_> = self
            .offered(folder)
            .filter(restless)
            .map(|(location, _)| location::file_name(location).trim_start_matches('.'))
            .collect();
        let has_unsettled = |sample: &str| {
            let mut named_after = unsettled.range(sample..).map_while(|name| name.strip_prefix(sample));
            named_after.any(|rest| rest.starts_with(['_', '.']))
        };
        arrivals.samples.retain(|sample, arrival| {
            let patience = if arrival.may_get_mate { MATE_PATIENCE } else { 1 };
            let mut news = arrival.files.iter().filter(|file| is_news(file.location())).peekable();
            news.peek().is_some()
                && news.all(|file| self.is_settled(folder, file.location(), patience))
                && !has_unsettled(sample)
        });
        // Only with the last of a run's files: until then, the reads may yet come.
        arrivals.listed_in_vain.retain(|(run, _)| {
            arrivals.samples.values().flat_map(|arrival| &arrival.files).any(|file| lies_in(run, file.location()))
                && !self.offered(folder).filter(restless).any(|(location, _)| lies_in(run, location))
        });
        for arrival in arrivals.samples.values_mut() {
            self.leave_out_skipped(&mut arrival.files);
        }
        arrivals
            .report
            .skipped
            .retain(|skipped| is_news(&skipped.item) && self.is_settled(folder, &skipped.item, MATE_PATIENCE));
        let skipped = arrivals.report.skipped.iter().map(|skipped| self.files[&skipped.item].sighting.clone());
        let taken = arrivals.samples.values().flat_map(|arrival| &arrival.files).map(|file| file.sighting.clone());
        let passed_over = arrivals.passed_over.iter().filter(|file| is_news(&file.location)).cloned();
        let done = taken.chain(skipped).chain(passed_over).collect();
        (arrivals, done)
    }
}
