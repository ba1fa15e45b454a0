//! Backing the database up, and making a restored one safe to run.

use std::io::{BufReader, BufWriter};
use std::{fs::File, path::Path};

use flate2::{Compression, read::GzDecoder, write::GzEncoder};

use crate::model::error::{Error, Result};
use crate::model::{history::Actor, message::msg};
use crate::outside::database::automation::automations::{self, Switch};
use crate::outside::database::{self, Database};
use crate::outside::host::privacy;
use crate::outside::{options::Options, secrets};
use crate::service::{context::Context, history::seed, runs::tending::upkeep};

/// Gives the number of rows. The file appears whole or not at all, readable by its owner only.
pub async fn write(options: &Options, file: &Path) -> Result<u64> {
    secrets::remember_all(options);
    options.prepared_data_dir()?;
    let database = Database::open_for_backup(options).await?;
    let unwritable = |cause: std::io::Error| Error::Unavailable(msg!("cannot-write", path = %file.display(), %cause));
    let draft = tempfile::NamedTempFile::new_in(std::path::absolute(file).map_err(unwritable)?.with_file_name(""))
        .map_err(unwritable)?;
    let mut out = BufWriter::new(GzEncoder::new(draft, Compression::fast()));
    let rows = database::backup::dump(&database, &mut out).await?;
    let draft = out.into_inner().map_err(|fault| fault.into_error()).and_then(GzEncoder::finish).map_err(unwritable)?;
    draft.as_file().sync_all().and_then(|()| Ok(draft.persist(file)?)).map_err(unwritable)?;
    Ok(rows)
}

pub struct Restored {
    pub rows: u64,
    pub runs_in_doubt: usize,
    pub automations_paused: usize,
}

/// What was launched after the backup is unknown to it, so nothing may start again unasked.
pub async fn restore(context: &Context, file: &Path) -> Result<Restored> {
    let backup =
        File::open(file).map_err(|cause| Error::Malformed(msg!("cannot-read", path = %file.display(), %cause)))?;
    if let Err(error) = privacy::close(file) {
        tracing::warn!("{error}");
    }
    let transaction = context.database.begin().await?.unhurried().await?;
    let rows = database::backup::load(&transaction, BufReader::new(GzDecoder::new(backup))).await?;
    seed::in_transaction(&transaction).await?;
    let runs_in_doubt = upkeep::doubt_unsubmitted(context, &transaction).await?;
    let why = msg!("paused-by-restore").to_column();
    let mut automations_paused = 0;
    for automation in automations::list(&transaction, None).await? {
        automations_paused += usize::from(
            automations::switch(&transaction, &Actor::pipeyard(), &automation.id, Switch::Pause(&why)).await?,
        );
    }
    transaction.commit().await?;
    Ok(Restored { rows, runs_in_doubt, automations_paused })
}
