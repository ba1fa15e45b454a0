//! `--deep-checks`: having the server read a launch's files whole, behind a progress bar.

use axum::http::Method;
use indicatif::{ProgressBar, ProgressStyle};
use tokio::io::AsyncBufReadExt;
use tokio_util::io::StreamReader;

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{Failure, Outcome};
use crate::model::error::Error;
use crate::service::runs::launching::deep_check::ReadingProgress;

const TEMPLATE: &str = "Reading the files {wide_bar} {bytes}/{total_bytes}, {eta} left";

/// The bar is drawn on stderr, and only if that is a terminal.
pub async fn read_files(client: &Client, launch: Payload) -> Outcome {
    let reply = client.open(Method::POST, &address("/runs/deep-check", &[]), Some(launch), None).await?;
    let style = ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style);
    let mut lines = StreamReader::new(reply).lines();
    let broken = |cause| Failure::unavailable(format!("the deep checks broke off: {cause}"));
    while let Some(line) = lines.next_line().await.map_err(broken)? {
        let progress: ReadingProgress = serde_json::from_str(&line).map_err(Error::from)?;
        bar.set_length(progress.bytes_in_all);
        bar.set_position(progress.bytes_read);
    }
    bar.finish_and_clear();
    Ok(())
}
