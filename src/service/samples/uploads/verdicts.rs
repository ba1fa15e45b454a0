//! Judging uploads as they are stored. One that goes on to a bucket can never be read whole again.

use std::collections::HashMap;
use std::sync::Arc;

use crate::model::error::Result;
use crate::model::samples::data_files;
use crate::outside::database::tables::upload;
use crate::outside::fastq::Whole;
use crate::service::context::Context;
use crate::service::context::whole_reads::{Unread, Verdict};

/// Begins to read an upload that has just come whole, so that the import of a large set waits only for its last file.
pub fn begin(context: &Context, row: &upload::Model) {
    if !data_files::shows_damage(&row.path) {
        return;
    }
    let (context, name) = (context.clone(), row.path.clone());
    let partial = context.landing.partial(&row.id).display().to_string();
    tokio::spawn(async move {
        let file = tokio::task::spawn_blocking(move || Unread::at(&partial, &name)).await.unwrap_or_default();
        // The import reads whatever this has not.
        drop(context.whole_reads.read(file.into_iter().collect(), Arc::default()).await);
    });
}

/// The verdict on each of these files that can show damage.
pub async fn of_files(context: &Context, mut paths: Vec<String>) -> Result<HashMap<String, Whole>> {
    paths.retain(|path| data_files::shows_damage(path));
    let paths = Arc::new(paths);
    let look = async || {
        let (whole_reads, paths) = (context.whole_reads.clone(), paths.clone());
        tokio::task::spawn_blocking(move || whole_reads.verdicts(&paths.iter().map(String::as_str).collect::<Vec<_>>()))
            .await?
    };
    context.whole_reads.read(look().await?.iter().filter_map(Verdict::unread).collect(), Arc::default()).await?;
    let known = |(path, verdict): (&String, Verdict)| match verdict {
        Verdict::Known(whole) => Some((path.clone(), whole)),
        _ => None,
    };
    Ok(paths.iter().zip(look().await?).filter_map(known).collect())
}
