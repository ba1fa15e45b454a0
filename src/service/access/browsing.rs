//! Looking into the server's folders, within what the caller may name as a path.

use std::path::Path;
use std::path::PathBuf;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::error::{Error, Result};
use crate::model::{input_problem::Rule, limits, message::msg};
use crate::model::{location, text};
use crate::outside::database::Window;
use crate::service::access::{Caller, DataRoots};
use crate::service::context::Context;

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct FolderListing {
    /// The folder, with its links resolved; null for the list of data roots.
    pub path: Option<String>,
    /// The folder above, if the caller may look there.
    pub parent: Option<String>,
    /// Folders first, and each kind by name. Hidden files are left out.
    pub items: Vec<FolderEntry>,
    /// Pass it as `cursor` for the next page; null on the last.
    pub next_cursor: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct FolderEntry {
    pub name: String,
    pub path: String,
    pub is_folder: bool,
    /// Null for a folder.
    pub size: Option<u64>,
    pub modified_at: Option<DateTime<Utc>>,
}

fn entry(name: String, path: &Path) -> Option<FolderEntry> {
    let found = path.metadata().ok()?;
    Some(FolderEntry {
        name,
        path: path.to_str()?.to_owned(),
        is_folder: found.is_dir(),
        size: found.is_file().then_some(found.len()),
        modified_at: found.modified().ok().map(DateTime::from),
    })
}

/// This blocks. The roots are asked first, so that a member cannot learn what exists outside them.
fn list_folder(path: &str, search: &str, roots: Option<&DataRoots>, window: &Window) -> Result<FolderListing> {
    if !path.starts_with('/') || path.len() > limits::LOCATION_BYTES {
        return Err(Error::refused(Rule::Path, msg!("not-a-folder-path", path)));
    }
    roots.map_or(Ok(()), |roots| roots.check_to_list(path))?;
    let is_allowed = |path: &Path| roots.is_none_or(|roots| roots.check_to_list(&path.to_string_lossy()).is_ok());
    let unreadable = |cause: std::io::Error| Error::NotFound(msg!("cannot-look-into", path, cause));
    let folder = Path::new(path).canonicalize().map_err(unreadable)?;

    let mut names = Vec::new();
    for found in folder.read_dir().map_err(unreadable)?.flatten().take(limits::FOLDER_ENTRIES) {
        let (Ok(name), Ok(kind)) = (found.file_name().into_string(), found.file_type()) else { continue };
        let is_wanted = !name.starts_with('.') && text::has_part(&name, search);
        if is_wanted && is_allowed(&found.path()) {
            let is_folder = kind.is_dir() || (kind.is_symlink() && found.path().is_dir());
            names.push((!is_folder, name));
        }
    }
    names.sort();
    let start = window.start_position()? as usize;
    let (names, next_cursor) =
        window.close(names.split_off(start.min(names.len())), |_| (start as u64 + window.limit).to_string());
    Ok(FolderListing {
        items: names.into_iter().filter_map(|(_, name)| entry(name.clone(), &folder.join(name))).collect(),
        parent: folder.parent().filter(|above| is_allowed(above)).map(|above| above.display().to_string()),
        path: Some(folder.display().to_string()),
        next_cursor,
    })
}

fn all_roots(context: &Context) -> Vec<PathBuf> {
    let roots = context.options.data_root.iter().chain(&context.options.common_data_root);
    roots.filter_map(|root| location::local_path(&root.place)?.canonicalize().ok()).collect()
}

/// Without a `path`, the data roots that are folders. `search` is part of a name, in any case.
pub async fn list(
    context: &Context,
    caller: &Caller,
    path: Option<String>,
    search: String,
    window: Window,
) -> Result<FolderListing> {
    let services = context.clone();
    let caller = caller.clone();
    let look = move || {
        if let Some(path) = path {
            return list_folder(&path, &search, DataRoots::confining(&services, &caller).as_ref(), &window);
        }
        let roots = DataRoots::confining(&services, &caller)
            .map_or_else(|| Ok(all_roots(&services)), |roots| roots.folders())?;
        let items = roots.iter().filter_map(|root| entry(root.display().to_string(), root)).collect();
        Ok(FolderListing { items, ..FolderListing::default() })
    };
    context.memory.for_light_work().await?.during(look).await?.0
}
