//! `runs download`. A result may be larger than memory, so it is only ever streamed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use axum::http::Method;
use base64::{prelude::BASE64_STANDARD, write::EncoderWriter};
use futures::TryStreamExt;
use serde_json::{Value, json};
use tokio_util::io::{StreamReader, SyncIoBridge};

use crate::cli::client::Client;
use crate::cli::output::{Failure, Outcome, Output};
use crate::model::error::Error;
use crate::outside::storage::ByteStream;

const PIECE_BYTES: u64 = 256 * 1024;

/// Writes a whole file or none. A name that we chose never replaces an existing file.
pub async fn download(client: &Client, from: &str, target: Option<PathBuf>, name: &str, output: Output) -> Outcome {
    let path = match target {
        Some(stdout) if stdout == Path::new("-") => {
            return to_stdout(client.open(Method::GET, from, None, None).await?, output).await;
        }
        Some(file) if !file.is_dir() => file,
        folder => {
            let path = folder.unwrap_or_default().join(name);
            if path.exists() {
                return Err(Failure::invalid(format!("{name} exists; name the file with --output")));
            }
            path
        }
    };
    let mut content = StreamReader::new(client.open(Method::GET, from, None, None).await?);
    let save = async {
        let partial = tempfile::TempPath::try_from_path(path.with_added_extension("partial"))?;
        let mut file = tokio::fs::File::create(&partial).await?;
        let size = tokio::io::copy_buf(&mut content, &mut file).await?;
        file.sync_all().await?;
        partial.persist(&path)?;
        Ok::<_, std::io::Error>(size)
    };
    let size =
        save.await.map_err(|cause| Failure::unavailable(format!("cannot download to {}: {cause}", path.display())))?;
    output.show(&json!({"path": path.display().to_string(), "size": size}), |_| {
        vec![format!("Wrote {} ({size} bytes)", path.display())]
    })
}

async fn to_stdout(mut content: ByteStream, output: Output) -> Outcome {
    let broke_off = |cause: io::Error| Failure::unavailable(format!("the download broke off: {cause}"));
    if !output.json && io::IsTerminal::is_terminal(&io::stdout()) {
        while let Some(piece) = content.try_next().await.map_err(broke_off)? {
            output.raw(&piece)?;
        }
        return Ok(());
    }
    let mut content = SyncIoBridge::new(StreamReader::new(content));
    let write = move || {
        let mut stdout = io::stdout().lock();
        if output.json {
            write_as_json(&mut content, &mut stdout)?;
        } else {
            io::copy(&mut content, &mut stdout)?;
        }
        stdout.flush()
    };
    match tokio::task::spawn_blocking(write).await.map_err(Error::from)? {
        // A reader that has gone away, as `head` does, is no failure.
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(broke_off(cause)),
        _ => Ok(()),
    }
}

/// Text goes under `content`, and anything else under `content_base64`. Only the file's end shows which it is.
fn write_as_json(content: &mut impl Read, out: &mut impl Write) -> io::Result<()> {
    let mut file = tempfile::tempfile()?;
    io::copy(content, &mut file)?;
    if for_each_text(&mut file, |_| Ok(()))? {
        write!(out, "{{\"content\": \"")?;
        for_each_text(&mut file, |text| {
            let quoted = Value::from(text).to_string();
            out.write_all(&quoted.as_bytes()[1..quoted.len() - 1])
        })?;
    } else {
        write!(out, "{{\"content_base64\": \"")?;
        file.rewind()?;
        let mut encoder = EncoderWriter::new(&mut *out, &BASE64_STANDARD);
        io::copy(&mut file, &mut encoder)?;
        encoder.finish()?;
    }
    writeln!(out, "\"}}")
}

/// Gives `take` the file's text piece by piece. False if it is not UTF-8.
fn for_each_text(file: &mut File, mut take: impl FnMut(&str) -> io::Result<()>) -> io::Result<bool> {
    file.rewind()?;
    let mut reader = BufReader::new(file);
    loop {
        let mut piece = Vec::new();
        reader.by_ref().take(PIECE_BYTES).read_to_end(&mut piece)?;
        // Up to three more bytes may belong to the piece's last character.
        for _ in 0..3 {
            if let Some(&byte @ 0x80..0xc0) = reader.fill_buf()?.first() {
                piece.push(byte);
                reader.consume(1);
            }
        }
        match str::from_utf8(&piece) {
            Ok("") => return Ok(true),
            Ok(text) => take(text)?,
            Err(_) => return Ok(false),
        }
    }
}
