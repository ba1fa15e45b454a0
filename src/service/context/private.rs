//! Keeping work folders, checkouts, uploads and results from the host's other accounts.
//!
//! The folders above them are closed, so no file's own mode matters, and a pipeline's `umask` stays its own.

use std::io;
use std::path::{Path, PathBuf};

use crate::model::error::{Error, Result};
use crate::outside::database::{self, Database};
use crate::outside::host::privacy;
use crate::outside::targets::Targets;

/// A WES server may be another account, and must read uploads and write results. Their folders then follow the `umask`,
/// but cannot be listed by strangers.
pub async fn close_folders(data_dir: &Path, targets: &Targets, database: &Database) -> Result<()> {
    let unusable = |cause: io::Error| Error::Config(format!("cannot keep the data from other accounts: {cause}"));
    for own in ["local", "checkouts"] {
        privacy::make_folder(&data_dir.join(own)).map_err(unusable)?;
    }
    let storages = targets.storages()?.into_iter().filter(|storage| storage.is_folder());
    let folders: Vec<_> = storages
        .flat_map(|storage| ["runs", "uploads", "receipts"].map(|key| PathBuf::from(storage.locate(key))))
        .collect();
    let has_wes = targets.iter().any(|target| !target.is_this_host());
    for folder in folders.iter().filter(|folder| has_wes || !folder.exists() || privacy::is_open(folder)) {
        // This process may lack the flags that name the WES server, and must not shut that out of a run.
        let outcome = if has_wes {
            privacy::open_to_engine(folder)
        } else if database::runs::any_on_wes(database.read()).await? {
            return Ok(());
        } else {
            privacy::make_folder(folder)
        };
        // A storage that is away or full is waited out where it is needed.
        if let Err(cause) = outcome
            && !has_wes
            && privacy::is_open(folder)
        {
            return Err(unusable(cause));
        }
    }
    Ok(())
}
