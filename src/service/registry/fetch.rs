//! Bringing one version's files up to date, and keeping them in the database.

use std::{collections::HashMap, sync::Arc};

use super::documents::{Files, needed_files};
use super::snapshot::Held;
use crate::model::{error::Result, registry::config::Declaration, text, text_file};
use crate::outside::database::tables::{source_file, source_ref};
use crate::outside::source::{self, Pin, Route, Session, SourceError};
use crate::outside::{database::Database, database::registry::sources};

/// What the database holds of each declaration.
pub async fn load(database: &Database, declarations: &[&Declaration]) -> Result<Vec<Option<Held>>> {
    let refs: HashMap<_, _> = sources::refs(database.read())
        .await?
        .into_iter()
        .map(|row| ((row.address.clone(), row.name.clone()), row))
        .collect();
    let wanted: Vec<_> =
        declarations.iter().map(|wanted| refs.get(&(wanted.origin.address(), wanted.version.clone()))).collect();
    let commits: Vec<_> = wanted.iter().flatten().map(|row| row.commit.as_str()).collect();
    let mut trees = HashMap::<_, Files>::new();
    for file in sources::files_at(database.read(), &commits).await? {
        trees.entry((file.address, file.commit)).or_default().insert(file.path, file.content.map(Arc::from));
    }
    let held = |row: &source_ref::Model| {
        let source_ref::Model { commit, etag, moved_to, is_branch, has_moved, .. } = row.clone();
        let pin = Pin { commit, etag, moved_to, is_branch, has_moved: has_moved == Some(true) };
        Some(Held { pin, files: trees.get(&(row.address.clone(), row.commit.clone()))?.clone() })
    };
    Ok(wanted.into_iter().map(|row| row.and_then(held)).collect())
}

pub async fn save(database: &Database, declaration: &Declaration, held: &Held) -> Result<()> {
    let address = declaration.origin.address();
    let Pin { commit, etag, moved_to, is_branch, has_moved } = held.pin.clone();
    let file = |(path, content): (&String, &Option<Arc<str>>)| source_file::Model {
        address: address.clone(),
        commit: commit.clone(),
        path: path.clone(),
        content: content.as_deref().map(str::to_owned),
    };
    let files = held.files.iter().map(file).collect();
    sources::save(
        database,
        source_ref::Model {
            address,
            name: declaration.version.clone(),
            commit,
            etag,
            moved_to,
            is_branch,
            has_moved: Some(has_moved),
        },
        files,
    )
    .await
}

/// The version as its source has it now. Files that we hold at that commit are not fetched again.
pub async fn fetch(session: &Session<'_>, declaration: &Declaration, held: Option<&Held>) -> Result<Held, SourceError> {
    source::by_first_route(session.routes(&declaration.origin), |route| fetch_by(route, declaration, held)).await
}

async fn fetch_by(route: Route<'_>, declaration: &Declaration, held: Option<&Held>) -> Result<Held, SourceError> {
    let mut pin = route.resolve(&declaration.version, held.map(|held| &held.pin)).await?;
    let in_hand = held.filter(|held| held.pin.commit == pin.commit).map(|held| held.files.clone()).unwrap_or_default();
    let files = read_files(route, declaration, &declaration.version, &pin, in_hand).await?;
    if let Route::Folder(folder) = route {
        // A folder's stand-in for a commit is a digest of what was read, and of the code that Nextflow will read.
        let code = if declaration.engine.is_nextflow() { source::folder::code_digest(folder).await? } else { None };
        let parts = files.iter().flat_map(|(path, content)| [path.as_str(), content.as_deref().unwrap_or_default()]);
        pin.commit = text::digest(parts.chain(code.as_deref()))[..40].to_owned();
    }
    pin.has_moved = held.is_some_and(|held| held.pin.has_moved || held.pin.commit != pin.commit);
    Ok(Held { pin, files })
}

/// Adds to `files` all that the version needs. `name` is the tag, branch or commit by which the source finds `pin`.
pub async fn read_files(
    route: Route<'_>,
    declaration: &Declaration,
    name: &str,
    pin: &Pin,
    mut files: Files,
) -> Result<Files, SourceError> {
    loop {
        let missing: Vec<_> =
            needed_files(&files, declaration).into_iter().filter(|path| !files.contains_key(path)).collect();
        if missing.is_empty() {
            return Ok(files);
        }
        for path in missing {
            let bytes = route.read(name, pin, &path).await?;
            let decoded = bytes
                .as_deref()
                .map(text_file::decode)
                .transpose()
                .map_err(|problem| SourceError::Failed(format!("{path}: {problem}")))?;
            files.insert(path, decoded.map(|decoded| decoded.text.into()));
        }
    }
}
