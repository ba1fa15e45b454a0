//! Backing the database up, and making a restored one safe to run.

use std::io::{BufReader, BufWriter};
use std::{fs::File, path::Path};

use flate2::{Compression, read::GzDecoder, write::GzEncoder};

use crate::model::error::{Error, Result};
use crate::model::{history::Actor, message::msg};
use crate::outside::database::automation::automations::{self, Switch};
use crate::outside::database::{self, Database};
use crate::outside::host::privacy;
use crate::outside::{disk, options::Options, secrets};
use crate::service::history::seed;
use crate::service::runs::tending::restored;

fn open(file: &Path) -> Result<BufReader<GzDecoder<File>>> {
    let backup =
        File::open(file).map_err(|cause| Error::Malformed(msg!("cannot-read", path = %file.display(), %cause)))?;
    Ok(BufReader::new(GzDecoder::new(backup)))
}

/// Gives the number of rows. The file appears only once it has been read back whole, and only its owner may read it.
pub async fn write(options: &Options, file: &Path) -> Result<u64> {
    secrets::remember_all(options);
    Database::require(options).await?;
    let real = |path: &Path| disk::real_path(&std::path::absolute(path).unwrap_or_default().to_string_lossy());
    if options.private_paths().any(|own| real(&own) == real(file)) {
        return Err(Error::Config(format!("{} is the database itself; name another file", file.display())));
    }
    let database = Database::open_for_backup(options).await?;
    let unwritable = |cause: std::io::Error| Error::Unavailable(msg!("cannot-write", path = %file.display(), %cause));
    let draft = tempfile::NamedTempFile::new_in(std::path::absolute(file).map_err(unwritable)?.with_file_name(""))
        .map_err(unwritable)?;
    let mut out = BufWriter::new(GzEncoder::new(draft, Compression::fast()));
    database::backup::dump(&database, &mut out).await?;
    let draft = out.into_inner().map_err(|fault| fault.into_error()).and_then(GzEncoder::finish).map_err(unwritable)?;
    draft.as_file().sync_all().map_err(unwritable)?;
    let rows = database::backup::verify(open(draft.path())?)?;
    if !database::backup::holds_data(open(draft.path())?) && open(file).is_ok_and(database::backup::holds_data) {
        let (place, file) = (options.database_place(), file.display());
        return Err(Error::Config(format!(
            "the database at {place} has no users, projects or runs, and {file} has; that backup is kept as it is"
        )));
    }
    draft.persist(file).map_err(|refusal| unwritable(refusal.error))?;
    Ok(rows)
}

pub struct Restored {
    pub rows: u64,
    /// The runs that had not ended.
    pub active_runs: usize,
    /// Those of them that only another data folder can tell of.
    pub runs_elsewhere: Vec<String>,
    pub automations_paused: usize,
}

/// What was launched after the backup is unknown to it, so nothing may start again unasked.
///
/// A dry run loads it into a database that is then thrown away.
pub async fn restore(mut options: Options, file: &Path, is_dry_run: bool) -> Result<Restored> {
    // First, so that a file of no use leaves no empty database behind.
    database::backup::verify(open(file)?)?;
    let _scratch_folder;
    if is_dry_run {
        (options, _scratch_folder) = options.in_scratch_folder()?;
    } else if let Err(error) = privacy::close(file) {
        tracing::warn!("{error}");
    }
    let context = &seed::open(options).await?;
    let transaction = context.database.begin().await?.unhurried().await?;
    let rows = database::backup::load(&transaction, open(file)?).await?;
    seed::in_transaction(&transaction).await?;
    let active = restored::hold_active(context, &transaction).await?;
    let why = msg!("paused-by-restore").to_column();
    let mut automations_paused = 0;
    for automation in automations::list(&transaction, None).await? {
        automations_paused += usize::from(
            automations::switch(&transaction, &Actor::pipeyard(), &automation.id, Switch::Pause(&why)).await?,
        );
    }
    transaction.commit().await?;
    let runs_elsewhere = if is_dry_run { Vec::new() } else { restored::take_over_ended(context, &active).await? };
    Ok(Restored { rows, active_runs: active.len(), runs_elsewhere, automations_paused })
}
