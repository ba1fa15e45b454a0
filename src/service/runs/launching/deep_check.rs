//! Reading a launch's FASTQ files whole, with word of how far that has come.

use std::sync::atomic::{AtomicU64, Ordering};
use std::{sync::Arc, time::Duration};

use futures::{Stream, stream};
use serde::{Deserialize, Serialize};

use crate::model::error::Result;
use crate::service::runs::plan::{self, Order};
use crate::service::{access::Caller, context::Context};

const REPORT_EVERY: Duration = Duration::from_millis(250);

#[derive(Debug, Serialize, Deserialize)]
pub struct ReadingProgress {
    pub bytes_read: u64,
    /// Of the files that had not been read whole before.
    pub bytes_in_all: u64,
}

/// The stream ends when every file has been read. A plan with `deep_checks` then finds them all known.
pub async fn start(
    context: &Context,
    caller: &Caller,
    order: Order,
) -> Result<impl Stream<Item = ReadingProgress> + use<>> {
    let files = plan::files_to_read_whole(context, caller, order).await?;
    let bytes_in_all = files.iter().map(|file| file.bytes).sum();
    let progress = Arc::new(AtomicU64::new(0));
    let context = context.clone();
    let counter = progress.clone();
    let reading = Box::pin(async move { context.whole_reads.read(files, counter).await });
    Ok(stream::unfold(Some(reading), move |reading| {
        let progress = progress.clone();
        async move {
            let mut reading = reading?;
            let is_done = tokio::time::timeout(REPORT_EVERY, &mut reading).await.is_ok();
            let report = ReadingProgress { bytes_read: progress.load(Ordering::Relaxed), bytes_in_all };
            Some((report, if is_done { None } else { Some(reading) }))
        }
    }))
}
