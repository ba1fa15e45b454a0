//! Log lines, on stderr and without secrets.

use std::io::{self, Write};

use tracing_subscriber::EnvFilter;

use crate::{model::text, outside::secrets};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// tracing writes each line with one call, so a secret is never split between two.
struct Redacting;

impl Write for Redacting {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let safe = secrets::redact(&String::from_utf8_lossy(line)).into_owned();
        // A full disk or a closed pipe under the log must not stop the work.
        drop(io::stderr().write_all(text::printable(&safe).as_bytes()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A command reports for itself, so by default only a server logs.
pub fn init(format: LogFormat, is_server: bool) {
    let default = if is_server { "warn,pipeyard=info" } else { "off" };
    let filter = EnvFilter::try_from_env("PIPEYARD_LOG")
        .or_else(|_| EnvFilter::try_from_default_env())
        .unwrap_or_else(|_| default.into());
    let builder =
        tracing_subscriber::fmt().with_env_filter(filter).with_writer(|| Redacting).with_ansi(false).with_target(false);
    match format {
        LogFormat::Text => builder.init(),
        LogFormat::Json => builder.json().flatten_event(true).with_span_list(false).init(),
    }
}
