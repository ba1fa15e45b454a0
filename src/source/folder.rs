use std::{io::ErrorKind, path::Path};

use tokio::io::AsyncReadExt;

use super::{SourceError, too_large};
use crate::limits;

fn unreadable(path: &Path, cause: std::io::Error) -> SourceError {
    SourceError::Failed(format!("cannot read {}: {cause}", path.display()))
}

pub async fn check(folder: &Path) -> Result<(), SourceError> {
    tokio::fs::read_dir(folder).await.map(drop).map_err(|cause| unreadable(folder, cause))
}

pub async fn read(folder: &Path, name: &str) -> Result<Option<Vec<u8>>, SourceError> {
    let path = folder.join(name);
    let file = match tokio::fs::File::open(&path).await {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => return Ok(None),
        opened => opened.map_err(|cause| unreadable(&path, cause))?,
    };
    let mut bytes = Vec::new();
    file.take(limits::SCHEMA_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .await
        .map_err(|cause| unreadable(&path, cause))?;
    if bytes.len() > limits::SCHEMA_BYTES { Err(too_large(name)) } else { Ok(Some(bytes)) }
}
