//! Which sequencing run each file of reads is from.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::arrivals::{Arrival, Arrivals};
use super::run_sheets::RunSheets;
use crate::model::error::Result;
use crate::model::samples::rules::{self, Control};
use crate::model::samples::sequencing::{self, Facts};
use crate::model::text_file;
use crate::outside::database::Db;
use crate::outside::database::samples::{self, projects, sequencing_runs};
use crate::outside::database::tables::sample::Column;
use crate::outside::disk;
use crate::service::access::DataRoots;
use crate::service::samples::found::Found;

/// This blocks.
fn run_info_in(folder: &str, roots: Option<&DataRoots>) -> Option<Facts> {
    let path =
        Some(format!("{folder}/RunInfo.xml")).filter(|path| roots.is_none_or(|roots| roots.check(path).is_ok()))?;
    let bytes = disk::read(path.as_ref()).ok()?;
    Some(Facts::of_run_info(folder, &text_file::decode(&bytes).map(|decoded| decoded.text).unwrap_or_default()))
}

/// By the location of each file.
pub type RunsByFile = HashMap<String, Arc<Facts>>;

/// This blocks.
pub(super) fn runs_of(files: &[Found], sheets: &mut RunSheets<'_>, roots: Option<&DataRoots>) -> RunsByFile {
    /// Illumina's programs write reads no deeper below a run's folder.
    const DEPTH: usize = 8;
    let (mut by_folder, mut by_name, mut by_file) = (HashMap::new(), HashMap::new(), HashMap::new());
    for file in files {
        let location = file.location();
        let mut above = Path::new(location).ancestors().skip(1).take(DEPTH).filter_map(Path::to_str);
        let of_folder =
            above.find_map(|folder| by_folder.entry(folder).or_insert_with(|| run_info_in(folder, roots)).clone());
        let of_reads = file.learnt.first_reads().and_then(Facts::of_reads);
        let facts = match of_folder.or_else(|| Facts::of_minknow(location)) {
            Some(facts) => facts.and(of_reads),
            None => of_reads
                .or_else(|| sheets.folder_over(location).map(Facts::of_folder))
                .unwrap_or_else(|| Facts::guess(location)),
        };
        by_file
            .insert(location.to_owned(), by_name.entry(facts.name.clone()).or_insert_with(|| Arc::new(facts)).clone());
    }
    by_file
}

/// The same for files that someone names one by one. This blocks.
pub fn runs_of_loose<'f>(files: impl Iterator<Item = &'f Found>, roots: Option<&DataRoots>) -> RunsByFile {
    let of_reads: Vec<_> = files.filter(|file| file.as_file().holds_reads()).cloned().collect();
    runs_of(&of_reads, &mut RunSheets::under("/", roots), roots)
}

/// Gives each file its run, and each run its row as one of the project `owner`. Gives the controls that count.
pub async fn register_runs(
    db: &impl Db,
    project: &str,
    owner: &str,
    runs: &RunsByFile,
    files: Vec<&mut Found>,
) -> Result<Vec<Control>> {
    let mut controls = Vec::new();
    for project in projects::list(db, Some(&[project.to_owned(), owner.to_owned()])).await? {
        controls.extend(project.rules()?.parsed_controls()?);
    }
    let mut registered = HashSet::new();
    for file in files {
        // Where controls count, no sample may slip past them for want of a run.
        let Some(facts) = runs.get(file.location()).filter(|facts| !(facts.is_guess && controls.is_empty())) else {
            continue;
        };
        file.sequencing_run = Some(sequencing::row_id(&facts.name, owner));
        if registered.insert(&facts.name) {
            sequencing_runs::register(db, owner, facts).await?;
        }
    }
    Ok(controls)
}

impl Arrivals {
    /// Gives each sequencing run its row, and its own controls. The project is locked.
    pub(super) async fn place_in_runs(&mut self, db: &impl Db, project: &str) -> Result<()> {
        if self.runs.is_empty() {
            return Ok(());
        }
        let owner = self.importer.as_deref().unwrap_or(project);
        let files = self.samples.values_mut().flat_map(|arrival| &mut arrival.files).collect();
        let controls = register_runs(db, project, owner, &self.runs, files).await?;
        let is_control = |name: &&String| {
            rules::is_usual_control(name) || controls.iter().any(|control: &Control| control.is_named(name, ""))
        };
        for name in Vec::from_iter(self.samples.keys().filter(is_control).cloned()) {
            self.part_control(db, project, &name).await?;
        }
        Ok(())
    }

    /// The first run's control has the plain name, and each later one's has that of its run added.
    async fn part_control(&mut self, db: &impl Db, project: &str, name: &str) -> Result<()> {
        let holder = samples::find(db, project, Column::Name, &[name]).await?.pop();
        let held: Vec<_> = holder
            .into_iter()
            .flat_map(|record| record.files)
            .filter(|file| file.run_id.is_none() && file.reads.is_some())
            .collect();
        let Some(arrival) = self.samples.get_mut(name).filter(|arrival| arrival.id.is_none()) else { return Ok(()) };
        let mut by_run = IndexMap::<_, Vec<_>>::new();
        for file in std::mem::take(&mut arrival.files) {
            match self.runs.get(file.location()) {
                Some(facts) => by_run.entry(facts.name.as_str()).or_default().push(file),
                None => arrival.files.push(file),
            }
        }
        let is_held = |file: &Found| {
            held.iter().any(|own| {
                own.location == file.location()
                    || (own.content.is_some() && own.content == file.content) && file.learnt.first_reads().is_some()
                    || (own.sequencing_run.is_some() && own.sequencing_run == file.sequencing_run)
            })
        };
        let mut later = Vec::new();
        for (position, (run, files)) in by_run.into_iter().enumerate() {
            if files.iter().any(is_held) || (held.is_empty() && position == 0) {
                arrival.files.extend(files);
            } else {
                later.push((
                    rules::of_later_run(name, run),
                    Arrival {
                        files,
                        makes_sample: true,
                        warnings: std::mem::take(&mut arrival.warnings),
                        ..Arrival::default()
                    },
                ));
            }
        }
        if arrival.files.is_empty() && !later.is_empty() {
            self.samples.shift_remove(name);
        }
        self.samples.extend(later);
        Ok(())
    }

    /// Takes out the samples that a run's sheet gives to other projects, by the name that it has for each.
    pub fn part_by_project(&mut self, own: &str) -> IndexMap<String, Self> {
        let mut parts = IndexMap::<_, Self>::new();
        for (name, mut arrival) in std::mem::take(&mut self.samples) {
            let mut by_project = IndexMap::<_, Vec<_>>::new();
            for file in std::mem::take(&mut arrival.files) {
                by_project.entry(self.sheet_projects.get(file.location())).or_default().push(file);
            }
            for (project, files) in by_project {
                let runs = Vec::from_iter(
                    files
                        .iter()
                        .filter_map(|file| self.runs.get_key_value(file.location()))
                        .map(|(file, run)| (file.clone(), run.clone())),
                );
                let share = Arrival { files, ..arrival.clone() };
                let Some(project) = project else {
                    self.samples.insert(name.clone(), share);
                    continue;
                };
                let part = parts
                    .entry(project.clone())
                    .or_insert_with(|| Self { importer: Some(own.to_owned()), ..Self::default() });
                part.runs.extend(runs);
                part.samples.insert(name.clone(), share);
            }
        }
        parts
    }
}
