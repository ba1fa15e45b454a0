//! A watched folder. It is scanned, because network mounts send no events.

use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
};

use super::manage::note;
use crate::{
    model::{data_files, error::Result, location, text},
    outside::{
        clock::{self, Millis, SECOND},
        database::{
            self,
            tables::{automation, mark, sample::Column},
        },
        disk::{self, Sighting},
    },
    service::{
        context::Context,
        samples::{Author, import::Arrivals},
    },
};

/// A lone forward read waits this many settling times for its mate, before it counts as single-end.
const MATE_PATIENCE: Millis = 10;

pub struct Folder<'a> {
    pub path: &'a str,
    pub settle: Millis,
    pub marker: Option<&'a str>,
}

impl Folder<'_> {
    pub fn scan_interval(&self) -> Millis {
        (self.settle / 3).clamp(SECOND / 4, 10 * SECOND)
    }
}

/// What earlier scans saw. Losing it costs one more settling time, and nothing else.
#[derive(Default)]
pub struct Memory {
    files: HashMap<String, Seen>,
    fault: Option<String>,
}

struct Seen {
    sighting: Sighting,
    /// By our steady clock: the file server's may differ, and a copy may keep an old time.
    unchanged_since: Millis,
    handled: bool,
}

fn is_data(file: &Sighting) -> bool {
    !file.is_hidden() && data_files::is_data_file(&file.location)
}

fn mark_of(file: &Sighting) -> String {
    format!("file:{}", text::digest([file.location.clone(), format!("{:?}", file.size)]))
}

impl Memory {
    /// Imports the samples whose files have settled, and puts them in the automation's inbox.
    pub async fn scan(&mut self, context: &Context, automation: &automation::Model, folder: &Folder<'_>) -> Result<()> {
        let path = folder.path.to_owned();
        let (files, faults) = tokio::task::spawn_blocking(move || disk::scan(path.as_ref())).await?;
        let fault = faults.into_iter().next();
        if fault != self.fault
            && let Some(fault) = &fault
        {
            note(
                context.database.write(),
                &automation.id,
                "skipped",
                format!("cannot scan all of the folder: {fault}"),
                None,
            )
            .await?;
        }
        self.fault = fault;
        let new = self.remember(files);
        let marked = database::automations::marked(
            context.database.read(),
            &automation.id,
            &new.iter().map(mark_of).collect::<Vec<_>>(),
        )
        .await?;
        self.set_handled(new.iter().filter(|file| marked.contains(&mark_of(file))));
        if self.files.values().all(|seen| seen.handled) {
            return Ok(());
        }
        let (arrivals, done) = self.settled(folder);
        if !done.is_empty() {
            import(context, automation, arrivals, &done).await?;
            self.set_handled(done.iter());
        }
        Ok(())
    }

    /// Takes in a scan, and returns the data files that are new or have changed.
    fn remember(&mut self, files: Vec<Sighting>) -> Vec<Sighting> {
        let mut earlier = std::mem::take(&mut self.files);
        let mut new = Vec::new();
        let now = clock::steady();
        for sighting in files {
            let seen = match earlier.remove(&sighting.location) {
                Some(seen) if seen.sighting == sighting => seen,
                _ => {
                    if is_data(&sighting) {
                        new.push(sighting.clone());
                    }
                    Seen { handled: !is_data(&sighting), unchanged_since: now, sighting }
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
    fn marker_over(&self, folder: &Folder<'_>, location: &str) -> Option<&Seen> {
        let mut folders = Path::new(location).ancestors().skip(1).take_while(|above| above.starts_with(folder.path));
        folders.find_map(|above| self.files.get(above.join(folder.marker?).to_str()?))
    }

    /// Whether a file is complete. `patience` multiplies the settling time.
    fn is_settled(&self, folder: &Folder<'_>, location: &str, patience: Millis) -> bool {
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

    /// The samples with news of which every file has settled, and the files that this deals with.
    fn settled(&self, folder: &Folder<'_>) -> (Arrivals, Vec<Sighting>) {
        // A sequencing run that never got its marker must not hold back its repeat.
        let offered = || {
            self.files
                .iter()
                .filter(|(location, _)| folder.marker.is_none() || self.marker_over(folder, location).is_some())
        };
        let mut files: Vec<_> = offered().map(|(_, seen)| seen.sighting.clone()).filter(is_data).collect();
        files.sort_by(|a, b| a.location.cmp(&b.location));
        let mut arrivals = Arrivals::of_files(&files);
        let is_news = |location: &str| self.files.get(location).is_some_and(|seen| !seen.handled);
        // Any file named after a sample holds it back: another lane, or a mate under a temporary or hidden name.
        let restless = |(location, seen): &(&String, &Seen)| {
            !((seen.handled && is_data(&seen.sighting)) || self.is_settled(folder, location, 1))
        };
        let unsettled: BTreeSet<_> = offered()
            .filter(restless)
            .map(|(location, _)| location::file_name(location).trim_start_matches('.'))
            .collect();
        let has_unsettled = |sample: &str| {
            let mut named_after = unsettled.range(sample..).map_while(|name| name.strip_prefix(sample));
            named_after.any(|rest| rest.starts_with(['_', '.']))
        };
        arrivals.samples.retain(|sample, arrival| {
            let patience = if arrival.may_get_mate { MATE_PATIENCE } else { 1 };
            let mut news = arrival.files.iter().filter(|file| is_news(&file.location)).peekable();
            news.peek().is_some()
                && news.all(|file| self.is_settled(folder, &file.location, patience))
                && !has_unsettled(sample)
        });
        arrivals
            .report
            .skipped
            .retain(|skipped| is_news(&skipped.item) && self.is_settled(folder, &skipped.item, MATE_PATIENCE));
        let skipped = arrivals.report.skipped.iter().map(|skipped| self.files[&skipped.item].sighting.clone());
        let done = arrivals.samples.values().flat_map(|arrival| arrival.files.clone()).chain(skipped).collect();
        (arrivals, done)
    }
}

async fn import(
    context: &Context,
    automation: &automation::Model,
    arrivals: Arrivals,
    done: &[Sighting],
) -> Result<()> {
    let id = &automation.id;
    let project = &automation.project_id;
    let names: Vec<_> = arrivals.samples.keys().cloned().collect();
    let transaction = context.database.begin().await?;
    database::projects::lock(&transaction, project).await?;
    let report = arrivals.save(&transaction, project, Author::Operator).await?;
    let samples = database::samples::identify(
        &transaction,
        project,
        Column::Name,
        &names.iter().map(String::as_str).collect::<Vec<_>>(),
    )
    .await?;
    database::automations::enqueue(
        &transaction,
        id,
        &samples.into_iter().map(|(id, _)| id).collect::<Vec<_>>(),
        clock::now(),
    )
    .await?;
    database::upsert(
        &transaction,
        done.iter().map(|file| mark::Model { automation_id: id.clone(), mark: mark_of(file) }).collect(),
    )
    .await?;
    if !names.is_empty() {
        note(
            &transaction,
            id,
            "imported",
            format!("files of {}: {}", text::count(names.len(), "sample"), text::shorten(&names.join(", "), 300)),
            None,
        )
        .await?;
    }
    for skipped in report.skipped {
        note(&transaction, id, "skipped", format!("{}: {}", skipped.item, skipped.reason), None).await?;
    }
    transaction.commit().await?;
    context.wake();
    Ok(())
}
