//! Writing a new pipeline, or a new version of one, into `pipelines.json`.

use std::{io::Write, os::unix::fs::MetadataExt, path::Path, sync::atomic::Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{File, releases_of, uneditable};
use crate::model::document::{Kind, Node};
use crate::model::error::{Error, Result};
use crate::model::message::{Message, msg};
use crate::model::registry::config::{Declaration, Origin, edit};
use crate::model::{input_problem::Rule, location, text};
use crate::outside::{source::SourceError, targets::Targets};
use crate::service::registry::{Registry, lint};
use crate::service::{registry::finding::Finding, registry::snapshot::Status};

/// A folder has no releases, and its version's name is only a label.
const FOLDERS_VERSION: &str = "local";

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Addition {
    /// A repository's URL, a folder on the server, or the id of a listed pipeline.
    pub url: String,
    /// A tag, branch or commit. Default: the newest release.
    pub version: Option<String>,
    /// Default: that of the entry with this URL, or else the repository's owner and name.
    pub id: Option<String>,
    #[serde(default)]
    pub automatable: bool,
    /// Whether to list the version first, which makes it the one that launches get when they name none. It may be listed already.
    #[serde(default)]
    pub default: bool,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Added {
    pub file: String,
    pub id: String,
    pub version: String,
    pub commit: String,
    /// The version that launches get when they name none.
    pub default_version: String,
    /// The listed version whose own overrides, settings and presets it has been given, if that has any.
    pub copied_from: Option<String>,
    /// What `check` finds in it. It is written all the same.
    pub errors: Vec<Finding>,
    pub warnings: Vec<Finding>,
}

fn refused(cause: impl ToString) -> Error {
    Error::refused(Rule::Release, Message::verbatim(cause))
}

fn is_same_source(a: &Origin, b: &Origin) -> bool {
    let [a, b] = [a, b].map(Origin::address);
    a.trim_end_matches(".git").eq_ignore_ascii_case(b.trim_end_matches(".git"))
}

/// `nf-core/demo` for a repository on a host, and the last part of the path for one on disk.
fn id_for(origin: &Origin) -> String {
    let address = origin.address();
    let path = address.trim_end_matches('/').trim_end_matches(".git");
    let mut parts = path.rsplit(['/', ':']);
    match (parts.next(), parts.next()) {
        (Some(name), Some(owner)) if matches!(origin, Origin::Repository(_)) && !address.starts_with("file:") => {
            format!("{owner}/{name}")
        }
        _ => location::file_name(path).to_owned(),
    }
}

/// The source that the request names, and a listed version of the entry that it belongs in.
fn find_entry<'f>(file: &'f File, request: &Addition) -> Result<(Origin, Option<&'f Declaration>)> {
    let versions = || file.config.versions.iter().map(|version| &**version);
    if let Some(listed) = versions().find(|version| version.id == request.url && request.id.is_none()) {
        return Ok((listed.origin.clone(), Some(listed)));
    }
    let origin = Origin::parse(&request.url, &file.folder).map_err(refused)?;
    let mut of_source = versions().filter(|version| is_same_source(&version.origin, &origin));
    let listed = match &request.id {
        Some(id) => of_source.find(|version| version.id == *id),
        None => of_source.next(),
    };
    if let Some(first) = listed
        && let Some(other) = of_source.find(|version| version.id != first.id && request.id.is_none())
    {
        return Err(refused(format!("both {} and {} come from there; choose one with --id", first.id, other.id)));
    }
    Ok((origin, listed))
}

async fn newest_release(registry: &Registry, origin: &Origin) -> Result<String> {
    if matches!(origin, Origin::Folder(_)) {
        return Ok(FOLDERS_VERSION.to_owned());
    }
    match releases_of(registry, origin).await {
        Ok(releases) => {
            let none =
                || refused(format!("{} has no release; name a tag, branch or commit with --version", origin.address()));
            releases.into_iter().next().ok_or_else(none)
        }
        Err(SourceError::Missing(why)) => Err(Error::refused(Rule::Release, why)),
        Err(cause) => Err(Error::Unavailable(msg!("releases-unlisted", %cause))),
    }
}

/// The pipeline's own title and description, where its schema has them.
fn entry(url: &str, id: &str, version: &Node, schema: &Value) -> Node {
    let text_of = |keyword: &str| schema[keyword].as_str().map(text::trim).filter(|text| !text.is_empty());
    let name = text_of("title").map_or(id, |title| title.trim_end_matches(" pipeline parameters"));
    let mut entry =
        Node::from(&json!({"url": url, "name": name, "description": text_of("description").unwrap_or(name)}));
    if let Kind::Map(members) = &mut entry.kind {
        members.insert("versions".to_owned(), Node::new(Kind::List(vec![version.clone()])));
    }
    entry
}

/// The registry that `text` would give, once it has fetched this version. A version that cannot be used is refused.
async fn try_out(registry: &Registry, text: &str, id: &str, version: &str) -> Result<Registry> {
    let proposed = registry.proposing(&registry.file, text.as_bytes())?;
    let fetched = proposed.version(id, Some(version)).await?;
    match fetched.status() {
        (Status::Unavailable, Some(why)) if fetched.is_worth_retrying() => Err(Error::Unavailable(why)),
        (Status::Unavailable, Some(why)) => {
            Err(Error::refused(Rule::Release, msg!("version-unusable", id, version, why)))
        }
        _ => Ok(proposed),
    }
}

pub async fn add(registry: &Registry, targets: &Targets, request: Addition) -> Result<Added> {
    let file = File::read(registry).await?;
    let (origin, listed) = find_entry(&file, &request)?;
    let id = listed.map(|listed| listed.id.clone()).or(request.id.clone()).unwrap_or_else(|| id_for(&origin));
    if listed.is_none() && file.config.document.at(&[&id]).is_some() {
        return Err(Error::Conflict(msg!("id-taken", id)));
    }
    let name = match &request.version {
        Some(name) => name.clone(),
        None => newest_release(registry, &origin).await?,
    };
    origin.check_version_name(&name).map_err(refused)?;
    let mut own = file.config.versions.iter().filter(|version| version.id == id).enumerate();
    if let Some((position, version)) = own.find(|(_, version)| version.version == name) {
        if !request.default || request.automatable {
            return Err(Error::Conflict(msg!("version-listed", id, version = name)));
        }
        if !version.executable {
            return Err(Error::Conflict(msg!("not-executable", version = version.label())));
        }
        let entry = file
            .config
            .document
            .at(&version.version_path())
            .ok_or_else(|| uneditable(registry, "it has no such entry"))?;
        let text = edit::with_first(&file.text, &id, position, entry).map_err(|cause| uneditable(registry, cause))?;
        return write(registry, targets, &file, &text, id, name).await;
    }

    let model = file.newest_listed(&id).or(listed);
    let mut version = edit::version_like(model.and_then(|model| file.config.document.at(&model.version_path())), &name);
    let copied_from = if version.len() > 1 { model.map(|model| model.version.clone()) } else { None };
    if request.automatable {
        version.insert("automatable".to_owned(), Node::from(&Value::Bool(true)));
    }
    let version = Node::new(Kind::Map(Box::new(version)));
    let text = if listed.is_some() {
        edit::with_version(&file.text, &id, &version, request.default).map_err(|cause| uneditable(registry, cause))?
    } else {
        let url = text::trim(&request.url);
        let with_entry = |schema: &Value| {
            edit::with_entry(&file.text, &id, &entry(url, &id, &version, schema))
                .map_err(|cause| uneditable(registry, cause))
        };
        let unnamed = try_out(registry, &with_entry(&Value::Null)?, &id, &name).await?;
        with_entry(unnamed.version(&id, Some(&name)).await?.documents()?.params.upstream())?
    };

    Ok(Added { copied_from, ..write(registry, targets, &file, &text, id, name).await? })
}

/// Puts `text` in the file's place, if the version `name` can be used by it.
async fn write(
    registry: &Registry,
    targets: &Targets,
    file: &File,
    text: &str,
    id: String,
    name: String,
) -> Result<Added> {
    let snapshot = try_out(registry, text, &id, &name).await?.snapshot().await?;
    let mut report = lint::check(&snapshot, targets);
    for findings in [&mut report.errors, &mut report.warnings] {
        findings.retain(|finding| finding.pipeline == id && finding.versions.contains(&name));
    }
    replace(&registry.file, &file.text, text).map_err(|cause| uneditable(registry, cause.to_string()))?;
    if registry.syncs_behind.load(Relaxed) {
        registry.reload().await?;
    }
    Ok(Added {
        file: registry.file.display().to_string(),
        commit: snapshot.find(&id, Some(&name))?.commit().unwrap_or_default().to_owned(),
        default_version: snapshot.find(&id, None)?.declaration.version.clone(),
        errors: report.errors,
        warnings: report.warnings,
        version: name,
        copied_from: None,
        id,
    })
}

/// The file changes whole or not at all, and keeps its owner, its permissions and any link that leads to it.
fn replace(file: &Path, old: &str, new: &str) -> std::io::Result<()> {
    let file = file.canonicalize()?;
    let folder = file.with_file_name("");
    let turn = std::fs::File::open(&folder)?;
    // Some network file systems cannot lock a folder. The comparison below still finds most edits that came between.
    drop(turn.lock());
    if std::fs::read(&file)? != old.as_bytes() {
        return Err(std::io::Error::other("someone has just changed it; try again"));
    }
    let before = file.metadata()?;
    let mut draft = tempfile::NamedTempFile::new_in(&folder)?;
    draft.write_all(new.as_bytes())?;
    draft.as_file().set_permissions(before.permissions())?;
    // Only root may give a file away.
    drop(std::os::unix::fs::fchown(draft.as_file(), Some(before.uid()), Some(before.gid())));
    draft.as_file().sync_all()?;
    draft.persist(&file)?;
    Ok(())
}
