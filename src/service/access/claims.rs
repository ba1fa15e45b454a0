//! Whose a place is: that of a member's own projects, or another project's. Everything here blocks.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::runtime::Handle;

use super::Caller;
use crate::model::document;
use crate::model::error::Result;
use crate::model::location::{self, lies_in};
use crate::outside::database::automation::automations;
use crate::outside::database::samples::{holders, projects};
use crate::outside::options::DataRoot;
use crate::outside::{database, disk};
use crate::service::context::Context;

/// What a member's paths are held against. It is stored with a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    roots: Vec<DataRoot>,
    common_roots: Vec<DataRoot>,
    /// The ids of the projects whose files she may name.
    projects: Vec<String>,
}

impl Grant {
    /// An operator's launch may hold what any member of `project` has written, and that gets the project's rights alone.
    pub fn of(context: &Context, caller: &Caller, project: Option<&str>) -> Self {
        let own =
            caller.visible_projects().map_or_else(|| project.map(str::to_owned).into_iter().collect(), <[_]>::to_vec);
        Self {
            roots: context.options.data_root.clone(),
            common_roots: context.options.common_data_root.clone(),
            projects: own,
        }
    }

    /// Leaves out the projects that `caller` no longer sees, and says whether there were any.
    pub fn narrow_to(&mut self, caller: &Caller) -> bool {
        self.projects.extract_if(.., |project| !caller.sees(Some(project))).count() > 0
    }
}

/// Of two claims on one folder, the later kind wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Other,
    Own,
    Everyone,
}

#[derive(PartialEq)]
pub enum Standing {
    Hers,
    Outside,
    Anothers,
}

/// All places are real paths.
pub struct Claims {
    /// The roots that she may use, each as the operator wrote it too.
    pub roots: Vec<(String, String)>,
    claims: Vec<(String, Owner)>,
    /// The roots that are neither one project's nor common.
    plain_roots: Vec<String>,
    /// The folder `runs` of each storage.
    run_folders: Vec<String>,
    own_uploads: Vec<String>,
    projects: Vec<String>,
}

impl Claims {
    pub fn of(context: &Context, grant: &Grant) -> Result<Self> {
        let db = context.database.read();
        let runtime = Handle::current();
        let owner_by = |project: &String| if grant.projects.contains(project) { Owner::Own } else { Owner::Other };
        let mut found = Self {
            roots: Vec::new(),
            claims: Vec::new(),
            plain_roots: Vec::new(),
            run_folders: Vec::new(),
            own_uploads: Vec::new(),
            projects: grant.projects.clone(),
        };
        let common = grant.common_roots.iter().map(|root| (root, Some(Owner::Everyone)));
        for (DataRoot { project, place }, mut owner) in grant.roots.iter().map(|root| (root, None)).chain(common) {
            if let Some(key) = project {
                owner = Some(runtime.block_on(projects::find(db, key))?.map_or(Owner::Other, |row| owner_by(&row.id)));
            }
            match owner {
                Some(owner) => found.claims.push((disk::real_path(place), owner)),
                None => found.plain_roots.push(disk::real_path(place)),
            }
            if owner != Some(Owner::Other) {
                found.roots.push((disk::real_path(place), place.clone()));
            }
        }
        for row in runtime.block_on(automations::list(db, None))? {
            let spec: Value = serde_json::from_str(&row.spec)?;
            let watched = spec["trigger"]["path"].as_str();
            found.claims.extend(watched.map(|folder| (disk::real_path(folder), owner_by(&row.project_id))));
        }
        found.add_own_folders(context)?;
        Ok(found)
    }

    /// What pipeyard keeps is nobody's to name, though it lie under a root. A project's uploads and results are its own.
    fn add_own_folders(&mut self, context: &Context) -> Result<()> {
        let mut kept: Vec<_> = context.options.private_paths().map(|path| path.display().to_string()).collect();
        for storage in context.targets.storages()? {
            let [runs, uploads] = ["runs", "uploads"].map(|key| disk::real_path(&storage.locate(key)));
            self.own_uploads.extend(self.projects.iter().map(|project| format!("{uploads}/{project}")));
            self.run_folders.push(runs.clone());
            kept.extend([runs, uploads, storage.locate("receipts")]);
        }
        self.claims.extend(kept.iter().map(|place| (disk::real_path(place), Owner::Other)));
        Ok(())
    }

    fn is_in_own_storage(&self, context: &Context, real: &str) -> Result<bool> {
        let in_runs = self.run_folders.iter().find_map(|runs| real.strip_prefix(runs)?.strip_prefix('/'));
        let Some((id, _)) = in_runs.and_then(|rest| rest.split_once('/')) else {
            return Ok(self.own_uploads.iter().any(|uploads| lies_in(real, uploads)));
        };
        let run = Handle::current().block_on(database::runs::find(context.database.read(), id))?;
        if !run.and_then(|run| run.project_id).is_some_and(|project| self.projects.contains(&project)) {
            return Ok(false);
        }
        // Its sheet and its results may hold the rows of its references.
        let spec = Handle::current().block_on(database::runs::specs(context.database.read(), &[id]))?.pop();
        let spec: Value = spec.map_or(Ok(Value::Null), |row| row.spec.parse())?;
        let of_references = document::texts_in(&spec["references"]["asked"]["projects"]);
        Ok(of_references.iter().all(|project| self.projects.iter().any(|own| own == project)))
    }

    /// With `below`, also of every place whose real path begins so.
    pub fn standing(&self, context: &Context, real: &str, below: Option<&str>) -> Result<Standing> {
        if self.is_in_own_storage(context, real)? {
            return Ok(Standing::Hers);
        }
        if !self.roots.iter().any(|(root, _)| lies_in(real, root)) {
            return Ok(Standing::Outside);
        }
        let inner = self.claims.iter().filter(|(place, _)| below.is_some_and(|start| place.starts_with(start)));
        if inner.map(|(place, _)| self.owner_of(place)).any(|owner| owner == Some(Owner::Other)) {
            return Ok(Standing::Anothers);
        }
        let holds_a_plain_root = below.is_some_and(|start| self.plain_roots.iter().any(|root| root.starts_with(start)));
        let is_anothers = match self.owner_of(real).filter(|owner| !(*owner == Owner::Everyone && holds_a_plain_root)) {
            Some(owner) => owner == Owner::Other,
            None => {
                // A sample may hold a whole folder.
                let with_folders: Vec<_> = Path::new(real).ancestors().filter_map(Path::to_str).collect();
                Handle::current().block_on(holders::others_hold(
                    context.database.read(),
                    &self.projects,
                    &with_folders,
                    below,
                ))?
            }
        };
        Ok(if is_anothers { Standing::Anothers } else { Standing::Hers })
    }

    /// By the nearest claim. A plain root inside a common one is not common.
    fn owner_of(&self, real: &str) -> Option<Owner> {
        let above = self.claims.iter().filter(|(place, _)| lies_in(real, place));
        let (depth, owner) = above.map(|(place, owner)| (place.len(), *owner)).max()?;
        let is_in_plain_root = self.plain_roots.iter().any(|root| root.len() > depth && lies_in(real, root));
        Some(owner).filter(|owner| !(*owner == Owner::Everyone && is_in_plain_root))
    }

    pub fn folders(&self) -> impl Iterator<Item = &Path> {
        self.roots.iter().filter(|(real, _)| !location::is_url(real)).map(|(real, _)| Path::new(real))
    }
}

/// Looks up the real path of each file that an earlier release, or its backup, has left without one.
pub async fn complete_real_paths(context: &Context) -> Result<()> {
    const AT_ONCE: u64 = 5_000;
    loop {
        let files = holders::without_real_path(context.database.read(), AT_ONCE).await?;
        if files.is_empty() {
            return Ok(());
        }
        let look =
            move || Vec::from_iter(files.into_iter().map(|file| (disk::real_path(&file.location), file.location)));
        let found = tokio::task::spawn_blocking(look).await?;
        let transaction = context.database.begin().await?;
        for (real, location) in found {
            holders::set_real_path(&transaction, &location, &real).await?;
        }
        transaction.commit().await?;
    }
}
