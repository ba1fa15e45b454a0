//! Samples' files as one ZIP, from whichever runs wrote them, with their metadata and checksums.

mod globs;
mod names;
mod whereabouts;

use std::{io, path::Path};

use futures::{StreamExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::whereabouts::{Finder, Place};
use self::{globs::Globs, names::Names};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::{location, message::msg, samples::sheet};
use crate::outside::database::samples::sample_lists::{Filter, Pages, Sort};
use crate::outside::database::tables::sample;
use crate::outside::database::tables::{project, sample_file};
use crate::outside::database::{self, IDS_PER_QUERY};
use crate::outside::storage::{self, ByteStream};
use crate::outside::zipping::{self, Archive};
use crate::service::samples::{export, listing, projects, read_sets};
use crate::service::{access::Caller, context::Context};

const MOST_FILES: usize = 100_000;

/// The columns of `projects.csv` and of `files.csv`.
pub const PROJECT_COLUMNS: [&str; 5] = ["project_id", "name", "title", "description", "accessions"];
pub const FILE_COLUMNS: [&str; 9] =
    ["project_id", "sample_id", "sample_name", "status", "path", "size", "sha256", "run", "location"];

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct DownloadSummary {
    pub sample_count: usize,
    /// The files that the ZIP holds, and their size before it packs them.
    pub file_count: usize,
    pub bytes: u64,
    /// Files that are known only by URL. `files.csv` lists them.
    pub listed_only: usize,
    /// Files that are no longer on the disk, or cannot be read. `files.csv` lists them too.
    pub missing: usize,
    pub warnings: Vec<Problem>,
}

struct Item {
    /// The first cells of its row in `files.csv`.
    owner: [String; 3],
    run: String,
    location: String,
    place: Place,
    path: String,
}

/// What a ZIP will hold.
#[derive(Default)]
pub struct Download {
    pub summary: DownloadSummary,
    /// Each with its folder in the ZIP, and its samples.
    projects: Vec<(project::Model, String, Filter)>,
    items: Vec<Item>,
    names: Names,
}

/// A `file://` URL spells the name with escapes.
fn name_of(file: &sample_file::Model) -> String {
    match location::local_path(&file.location).as_deref().and_then(Path::file_name) {
        Some(name) => name.to_string_lossy().into_owned(),
        None => location::file_name(&file.location).to_owned(),
    }
}

async fn require_samples(context: &Context, project: &str, keys: &[String]) -> Result<()> {
    let keys: Vec<_> = keys.iter().map(String::as_str).collect();
    let known = database::samples::identify_keys(context.database.read(), project, &keys).await?;
    match keys.into_iter().find(|key| !known.contains_key(*key)) {
        Some(key) => Err(Error::refused(Rule::UnknownSample, msg!("no-sample", name = key))),
        None => Ok(()),
    }
}

impl Download {
    /// Some samples of one project, with those of their files whose names fit one of `globs`.
    pub async fn of_samples(
        context: &Context,
        caller: &Caller,
        project: &str,
        filter: Filter,
        globs: &[String],
    ) -> Result<Self> {
        let project = projects::find(context, caller, project).await?;
        let mut globs = Globs::parse(globs)?;
        require_samples(context, &project.id, &filter.keys).await?;
        let mut download = Self::default();
        download.summary.warnings = listing::doubts_about(context.database.read(), &project.id, &filter).await?;
        download.add(context, caller, project, String::new(), filter, &mut globs).await?;
        if download.summary.sample_count > 0 {
            download.summary.warnings.extend(globs.warnings());
        }
        download.warn_of_files_left_out();
        Ok(download)
    }

    /// Whole projects, each in a folder of its name.
    pub async fn of_projects(context: &Context, caller: &Caller, keys: &[String]) -> Result<Self> {
        if keys.is_empty() {
            return Err(Error::refused(Rule::Required, msg!("name-a-project")));
        }
        let mut download = Self::default();
        for key in keys {
            let project = projects::find(context, caller, key).await?;
            if download.projects.iter().all(|(other, ..)| other.id != project.id) {
                let folder = download.names.folder("projects/", &project.name);
                download.add(context, caller, project, folder, Filter::default(), &mut Globs::default()).await?;
            }
        }
        Ok(download)
    }

    async fn add(
        &mut self,
        context: &Context,
        caller: &Caller,
        project: project::Model,
        folder: String,
        filter: Filter,
        globs: &mut Globs,
    ) -> Result<()> {
        let db = context.database.read();
        let _memory = context.memory.for_light_work().await?;
        let mut finder = Finder::new(context, caller);
        let mut pages = Pages::of(db, &project.id, &filter, Sort::default(), IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            for record in page {
                self.summary.sample_count += 1;
                let mut files = read_sets::newest_first(&record);
                files.retain(|file| globs.try_on(&name_of(file)));
                if !files.is_empty() {
                    self.add_files(&record.sample, &files, &folder, &mut finder).await?;
                }
            }
        }
        self.projects.push((project, folder, filter));
        Ok(())
    }

    async fn add_files(
        &mut self,
        sample: &sample::Model,
        files: &[&sample_file::Model],
        parent: &str,
        finder: &mut Finder<'_>,
    ) -> Result<()> {
        if self.items.len() + files.len() > MOST_FILES {
            return Err(Error::TooLarge(msg!("download-too-large", most = MOST_FILES)));
        }
        let folder = self.names.folder(&format!("{parent}files/"), &sample.name);
        for file in files {
            let (place, size) = finder.find(&sample.project_id, file).await?;
            match place {
                Place::Elsewhere => self.summary.listed_only += 1,
                Place::Missing => self.summary.missing += 1,
                Place::Disk(_) | Place::Stored(..) => self.summary.file_count += 1,
                Place::Folder | Place::BehindLink => {}
            }
            self.summary.bytes += size;
            self.items.push(Item {
                owner: [sample.project_id.clone(), sample.id.clone(), sample.name.clone()],
                // One that is not there still takes its name, so that an older file cannot pass for the newest.
                path: self.names.file(&folder, &name_of(file)),
                location: location::without_secrets(&file.location),
                run: file.run_id.clone().unwrap_or_default(),
                place,
            });
        }
        Ok(())
    }

    fn warn_of_files_left_out(&mut self) {
        let first = |is_of_kind: fn(&Place) -> bool| self.items.iter().find(|item| is_of_kind(&item.place));
        if let Some(item) = first(|place| matches!(place, Place::Folder)) {
            self.summary.warnings.push(Problem::new(Rule::FilePattern, msg!("folders-listed", path = item.location)));
        }
        if let Some(item) = first(|place| matches!(place, Place::BehindLink)) {
            self.summary.warnings.push(Problem::new(Rule::DataRoot, msg!("links-listed", path = item.location)));
        }
    }

    fn project_table(&self) -> Result<Vec<u8>> {
        let mut rows = vec![PROJECT_COLUMNS.map(str::to_owned)];
        for (project, ..) in &self.projects {
            let about = projects::about(project)?;
            let accessions: Vec<_> =
                about.accessions.iter().map(|(database, accession)| format!("{database}={accession}")).collect();
            let [title, description] = [about.title, about.description].map(Option::unwrap_or_default);
            rows.push([project.id.clone(), project.name.clone(), title, description, accessions.join("; ")]);
        }
        Ok(sheet::spreadsheet_csv(rows))
    }

    pub async fn stream(self, context: &Context, caller: &Caller) -> Result<ByteStream> {
        let share = context.memory.to_send(self.items.len() * zipping::BYTES_PER_ENTRY)?;
        let mut tables = vec![("projects.csv".to_owned(), storage::stream_of(self.project_table()?))];
        for (project, folder, filter) in &self.projects {
            let csv = export::csv(context, caller, &project.id, filter, Default::default()).await?;
            tables.push((format!("{folder}samples.csv"), csv.map_ok(Into::into).map_err(io::Error::other).boxed()));
        }
        Ok(zipping::stream(move |archive| {
            let _share = share;
            for (name, content) in tables {
                archive.add(name, content)?;
            }
            let mut rows = vec![FILE_COLUMNS.map(str::to_owned).to_vec()];
            for item in self.items {
                rows.push(item.add_to(archive)?);
            }
            archive.add("files.csv".to_owned(), storage::stream_of(sheet::spreadsheet_csv(rows)))?;
            Ok(())
        }))
    }
}

impl Item {
    /// Gives its row in `files.csv`.
    fn add_to(self, archive: &mut Archive) -> io::Result<Vec<String>> {
        let mut outcome: [String; 4] = Default::default();
        match (archive.wait_for(self.place.open())?, &self.place) {
            (Some(content), _) => {
                let entry = archive.add(self.path, content)?;
                outcome = ["included".to_owned(), entry.name.clone(), entry.size.to_string(), entry.sha256.clone()];
            }
            (None, Place::Elsewhere) => outcome[0] = "url".to_owned(),
            (None, Place::Folder) => outcome[0] = "folder".to_owned(),
            (None, Place::BehindLink) => outcome[0] = "link".to_owned(),
            (None, _) => outcome[0] = "missing".to_owned(),
        }
        Ok(self.owner.into_iter().chain(outcome).chain([self.run, self.location]).collect())
    }
}
