//! Finding the files of a folder that is to be imported.

use crate::model::error::{Error, Result};
use crate::model::input_problem::Rule;
use crate::model::location;
use crate::model::message::{Message, msg};
use crate::outside::disk;
use crate::outside::options::Options;
use crate::outside::storage::scanned;
use crate::service::{access::DataRoots, samples::found::Found};

/// One spelling for each folder, so that its files are not added twice. `None` if `path` is none. This blocks.
///
/// Our credentials may reach far, so even an operator's prefix in a bucket must lie under a data root.
pub fn real(options: &Options, path: &str) -> Result<Option<String>> {
    if !scanned::is_in_bucket(path) {
        let real = std::fs::canonicalize(path).ok().filter(|real| real.is_dir() && path.starts_with('/'));
        return Ok(real.map(|real| real.to_string_lossy().into_owned()));
    }
    let prefix = path.trim_end_matches('/');
    let mut roots = options.data_root.iter().chain(&options.common_data_root);
    if !roots.any(|root| location::lies_in(prefix, &root.place)) || prefix.split('/').any(|part| part == "..") {
        return Err(Error::refused(Rule::DataRoot, msg!("bucket-no-data-root", path)));
    }
    Ok(Some(prefix.to_owned()))
}

/// The files that an import of a folder may take, and what it could not look at. This blocks.
pub fn scan(folder: &str, roots: Option<&DataRoots>) -> (Vec<Found>, Vec<Message>) {
    let (mut files, mut faults) = disk::scan(folder.as_ref());
    files.retain(|file| !file.is_hidden());
    let all = files.len();
    files.retain(|file| roots.is_none_or(|roots| roots.check(&file.location).is_ok()));
    // Naming them would list a folder that the member may not see.
    if files.len() < all {
        faults.push(msg!("links-outside", count = all - files.len()));
    }
    (files.into_iter().map(Found::unread).collect(), faults)
}
