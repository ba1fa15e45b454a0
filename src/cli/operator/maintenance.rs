//! Commands that look after the service itself. All but `doctor` need the database, not a server.

use std::{
    fs::File,
    io::{BufReader, BufWriter},
    path::{Path, PathBuf},
};

use clap::Subcommand;
use flate2::{Compression, read::GzDecoder, write::GzEncoder};

use crate::{
    cli::{
        client::{Client, address},
        output::{Failure, Outcome, Output},
    },
    http::api::Page,
    model::{error::Error, text},
    outside::{
        clock::{DAY, Millis},
        database::{
            self, Database,
            automation::automations::{self, Switch},
        },
        options::Options,
        secrets,
    },
    service::{
        context::Context,
        operator::doctor::{self, Checkup},
        runs::tending::upkeep,
    },
};

#[derive(Subcommand)]
pub enum Maintenance {
    /// Try the config, database, storage, GitHub and each target, and say what to fix
    Doctor,
    /// Write the whole database to a file, while the service goes on
    Backup { file: PathBuf },
    /// Load a backup into an empty database, SQLite or PostgreSQL
    Restore { file: PathBuf },
    /// Remove the staged inputs, logs and work folders of old runs, and unused checkouts; results stay
    Prune {
        /// Of runs that ended more than this many days ago
        #[arg(long, value_name = "DAYS")]
        older_than_days: u16,
    },
}

impl Maintenance {
    pub async fn run(self, options: Options, remote: Option<Client>, output: Output) -> Outcome {
        match (self, remote) {
            (Self::Doctor, Some(client)) => report(client.get(&address("/doctor", &[])).await?, output),
            (Self::Doctor, None) => report(Page { items: doctor::examine(&options).await?, next_cursor: None }, output),
            (_, Some(_)) => Err(Failure::usage("this command needs the database itself; run it without --server")),
            (Self::Backup { file }, None) => output.done(backup(&options, &file).await?),
            (Self::Restore { file }, None) => output.done(restore(&Context::open(options).await?, &file).await?),
            (Self::Prune { older_than_days }, None) => {
                let context = Context::open(options).await?;
                let pruned = upkeep::prune(&context, Millis::from(older_than_days) * DAY).await?;
                let runs = text::count(pruned.runs, "run");
                let checkouts = text::count(pruned.checkouts, "unused checkout");
                output.done(format!("Removed the inputs and logs of {runs}, and {checkouts}"))
            }
        }
    }
}

fn report(page: Page<Checkup>, output: Output) -> Outcome {
    let line = |checkup: &Checkup| {
        let verdict = match (checkup.ok, checkup.warnings.is_empty()) {
            (false, _) => "FAIL",
            (true, false) => "warn",
            (true, true) => "ok",
        };
        let advice: String =
            checkup.fix.iter().chain(&checkup.warnings).map(|line| format!("\n{:16}{line}", "")).collect();
        format!("{verdict:<6}{:<9} {}{advice}", checkup.name, checkup.detail)
    };
    output.show(&page, |page| page.items.iter().map(line).collect())?;
    page.items
        .iter()
        .find(|checkup| !checkup.ok)
        .map_or(Ok(()), |failed| Err(Failure::Status(if failed.name == "config" { 2 } else { 3 })))
}

/// The file appears whole or not at all, readable by its owner only.
async fn backup(options: &Options, file: &Path) -> Result<String, Error> {
    secrets::remember_all(options);
    let url = options.database_url.as_deref();
    let database = Database::open_in_any_encoding(url, options.database_timeout, &options.prepared_data_dir()?).await?;
    let unwritable = |cause: std::io::Error| Error::Unavailable(format!("cannot write {}: {cause}", file.display()));
    let draft = tempfile::NamedTempFile::new_in(std::path::absolute(file).map_err(unwritable)?.with_file_name(""))
        .map_err(unwritable)?;
    let mut out = BufWriter::new(GzEncoder::new(draft, Compression::fast()));
    let rows = database::backup::dump(&database, &mut out).await?;
    let draft = out.into_inner().map_err(|fault| fault.into_error()).and_then(GzEncoder::finish).map_err(unwritable)?;
    draft.as_file().sync_all().and_then(|()| Ok(draft.persist(file)?)).map_err(unwritable)?;
    Ok(format!("Wrote {rows} rows to {}. Results are in storage: back that up too.", file.display()))
}

/// What was launched after the backup is unknown to it, so nothing may start again unasked.
async fn restore(context: &Context, file: &Path) -> Result<String, Error> {
    let backup =
        File::open(file).map_err(|cause| Error::Malformed(format!("cannot read {}: {cause}", file.display())))?;
    let transaction = context.database.begin().await?.unhurried().await?;
    let rows = database::backup::load(&transaction, BufReader::new(GzDecoder::new(backup))).await?;
    let doubted = upkeep::doubt_unsubmitted(context, &transaction).await?;
    let mut paused = 0;
    for automation in automations::list(&transaction, None).await? {
        let why = "restored from a backup; on resuming, it launches again whatever it launched after that backup";
        paused += usize::from(automations::switch(&transaction, &automation.id, Switch::Pause(why)).await?);
    }
    transaction.commit().await?;
    let doubted = text::count(doubted, "unsubmitted run");
    let paused = text::count(paused, "automation");
    Ok(format!("Restored {rows} rows. {doubted} will be searched for before any submission; {paused} paused."))
}
