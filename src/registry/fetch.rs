//! Bringing one version's files up to date, and keeping them in the store.

use std::{collections::HashMap, sync::Arc};

use super::{
    documents::{Files, needed_files},
    snapshot::Held,
};
use crate::{
    config::Declaration,
    error::Result,
    source::{Pin, Route, Session, SourceError},
    store::{
        self, Store,
        tables::{source_file, source_ref},
    },
    text,
};

/// What the store holds of each declaration.
pub async fn load(store: &Store, declarations: &[&Declaration]) -> Result<Vec<Option<Held>>> {
    let refs: HashMap<_, _> = store::sources::refs(store.read())
        .await?
        .into_iter()
        .map(|row| ((row.address.clone(), row.name.clone()), row))
        .collect();
    let wanted: Vec<_> =
        declarations.iter().map(|wanted| refs.get(&(wanted.origin.address(), wanted.version.clone()))).collect();
    let commits: Vec<_> = wanted.iter().flatten().map(|row| row.commit.as_str()).collect();
    let mut trees = HashMap::<_, Files>::new();
    for file in store::sources::files_at(store.read(), &commits).await? {
        trees.entry((file.address, file.commit)).or_default().insert(file.path, file.content.map(Arc::from));
    }
    let held = |row: &source_ref::Model| {
        let pin = Pin { commit: row.commit.clone(), etag: row.etag.clone(), moved_to: row.moved_to.clone() };
        Some(Held { pin, files: trees.get(&(row.address.clone(), row.commit.clone()))?.clone() })
    };
    Ok(wanted.into_iter().map(|row| row.and_then(held)).collect())
}

pub async fn save(store: &Store, declaration: &Declaration, held: &Held) -> Result<()> {
    let address = declaration.origin.address();
    let Pin { commit, etag, moved_to } = held.pin.clone();
    let file = |(path, content): (&String, &Option<Arc<str>>)| source_file::Model {
        address: address.clone(),
        commit: commit.clone(),
        path: path.clone(),
        content: content.as_deref().map(str::to_owned),
    };
    let files = held.files.iter().map(file).collect();
    store::sources::save(
        store,
        source_ref::Model { address, name: declaration.version.clone(), commit, etag, moved_to },
        files,
    )
    .await
}

/// The version as its source has it now. Files that we hold at that commit are not fetched again.
pub async fn fetch(session: &Session<'_>, declaration: &Declaration, held: Option<&Held>) -> Result<Held, SourceError> {
    let mut outcome = Err(SourceError::AllowanceSpent);
    for (tried, route) in session.routes(&declaration.origin).into_iter().enumerate() {
        outcome = match fetch_by(route, declaration, held).await {
            Err(SourceError::AllowanceSpent) => continue,
            Err(SourceError::Failed(cause)) if tried > 0 => {
                Err(SourceError::Failed(format!("{}; {cause}", SourceError::AllowanceSpent)))
            }
            outcome => outcome,
        };
        break;
    }
    outcome
}

async fn fetch_by(route: Route<'_>, declaration: &Declaration, held: Option<&Held>) -> Result<Held, SourceError> {
    let mut pin = route.resolve(&declaration.version, held.map(|held| &held.pin)).await?;
    let mut files =
        held.filter(|held| held.pin.commit == pin.commit).map(|held| held.files.clone()).unwrap_or_default();
    loop {
        let missing: Vec<_> =
            needed_files(&files, declaration).into_iter().filter(|path| !files.contains_key(path)).collect();
        if missing.is_empty() {
            break;
        }
        for path in missing {
            let bytes = route.read(&declaration.version, &pin, &path).await?;
            let decoded = bytes
                .as_deref()
                .map(text::decode)
                .transpose()
                .map_err(|problem| SourceError::Failed(format!("{path}: {problem}")))?;
            files.insert(path, decoded.map(|decoded| decoded.text.into()));
        }
    }
    if pin.commit.is_empty() {
        // A folder's stand-in for a commit is a digest of what was read.
        let parts = files.iter().flat_map(|(path, content)| [path.as_str(), content.as_deref().unwrap_or_default()]);
        pin.commit = text::digest(parts)[..40].to_owned();
    }
    Ok(Held { pin, files })
}
