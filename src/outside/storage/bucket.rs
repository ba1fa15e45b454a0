//! Storage in an S3, Azure or Google bucket.

use std::{collections::HashSet, io, ops::Range, sync::Arc};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream::BoxStream};
use object_store::{GetOptions, MultipartUpload, ObjectMeta, ObjectStore, ObjectStoreExt, path::Path};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::task::JoinSet;
use tokio_util::io::StreamReader;

use super::listing::{Listed, Listing, Listings, PIECE_FILES};
use crate::model::limits::MIB;

type Chunks = BoxStream<'static, io::Result<Bytes>>;

/// By default object_store gives a whole request 30 s, however much it carries. We limit only the wait for its next
/// bytes, which for an upload is the time to send one part. The operator's `AWS_TIMEOUT` and the like still win.
const TIME_LIMITS: [(&str, &str); 2] = [("timeout", "30days"), ("read_timeout", "5min")];
const PART_BYTES: usize = 10 * MIB;
/// S3 takes 10,000 parts. The later ones are larger, which lets a file reach 1.2 TiB and keeps most uploads small in memory.
const SMALL_PARTS: usize = 5_000;
const LARGE_PART_BYTES: usize = 256 * MIB;
const SMALL_PARTS_AT_ONCE: usize = 2;
const LOOKUPS_AT_ONCE: usize = 16;
/// What Nextflow puts into an Azure folder to make it exist.
const AZURE_FOLDER_MARKER: &str = ".azure_blob_dir";

#[derive(Clone)]
pub struct Bucket {
    pub url: String,
    prefix: Path,
    store: Arc<dyn ObjectStore>,
}

/// By default a download that breaks off is resumed only in its first three minutes. The number of tries stays limited.
fn retries() -> object_store::RetryConfig {
    object_store::RetryConfig { retry_timeout: std::time::Duration::from_secs(30 * 86_400), ..Default::default() }
}

impl Bucket {
    pub fn open(url: &str) -> Result<Self, String> {
        let parsed = url::Url::parse(url).map_err(|cause| cause.to_string())?;
        let family = match parsed.scheme() {
            "s3" => "AWS_",
            "az" => "AZURE_",
            "gs" => "GOOGLE_",
            _ => return Err("expected a folder, s3://, az:// or gs://".to_owned()),
        };
        let mut settings = TIME_LIMITS.map(|(name, value)| (name.to_owned(), value.to_owned())).to_vec();
        for (name, value) in std::env::vars_os() {
            if let (Some(name), Some(value)) = (name.to_str(), value.to_str())
                && name.starts_with(family)
            {
                settings.push((name.to_lowercase(), value.to_owned()));
            }
        }
        // The three builders are alike, but share no trait.
        macro_rules! build {
            ($builder:ty) => {{
                let mut builder = <$builder>::new().with_url(url).with_retry(retries());
                for (name, value) in settings {
                    if let Ok(key) = name.parse() {
                        builder = builder.with_config(key, value);
                    }
                }
                Arc::new(builder.build().map_err(|cause| cause.to_string())?)
            }};
        }
        let store: Arc<dyn ObjectStore> = match parsed.scheme() {
            "s3" => build!(object_store::aws::AmazonS3Builder),
            "az" => build!(object_store::azure::MicrosoftAzureBuilder),
            _ => build!(object_store::gcp::GoogleCloudStorageBuilder),
        };
        let (_, prefix) = object_store::ObjectStoreScheme::parse(&parsed).map_err(|cause| cause.to_string())?;
        Ok(Self { url: url.trim_end_matches('/').to_owned(), prefix, store })
    }

    fn object(&self, key: &str) -> io::Result<Path> {
        Path::parse(format!("{}/{key}", self.prefix)).map_err(io::Error::other)
    }

    pub async fn put(&self, key: &str, content: Chunks) -> io::Result<u64> {
        let object = self.object(key)?;
        let mut content = StreamReader::new(content);
        let mut part = read_part(&mut content, 0).await?;
        if part.len() < PART_BYTES {
            let size = part.len() as u64;
            self.store.put(&object, part.into()).await?;
            return Ok(size);
        }
        let mut unfinished = Unfinished(Some(self.store.put_multipart(&object).await?));
        let sent = unfinished.send(&mut part, &mut content).await;
        if let Some(mut upload) = unfinished.0.take()
            && sent.is_err()
        {
            abort(&mut *upload).await;
        }
        sent
    }

    pub async fn size(&self, key: &str) -> io::Result<u64> {
        Ok(self.store.head(&self.object(key)?).await?.size)
    }

    pub async fn get(&self, key: &str, range: Option<Range<u64>>) -> io::Result<Chunks> {
        let options = GetOptions { range: range.map(Into::into), ..GetOptions::default() };
        Ok(self.store.get_opts(&self.object(key)?, options).await?.into_stream().map_err(io::Error::from).boxed())
    }

    pub fn list(&self, key: &str) -> Listings {
        let folder = match self.object(key) {
            Ok(folder) => folder,
            Err(cause) => return futures::stream::iter([Err(cause)]).boxed(),
        };
        let (bucket, key) = (self.clone(), key.to_owned());
        let pieces = self.store.list(Some(&folder)).try_chunks(PIECE_FILES).map_err(|broken| io::Error::from(broken.1));
        let listing = move |objects: Vec<ObjectMeta>| {
            let (bucket, key) = (bucket.clone(), key.clone());
            async move { Ok(Listing { files: bucket.files_among(&key, objects).await?, refused: Vec::new() }) }
        };
        pieces.and_then(listing).boxed()
    }

    /// In order, without the empty objects that only stand for folders.
    async fn files_among(&self, key: &str, objects: Vec<ObjectMeta>) -> io::Result<Vec<Listed>> {
        let folder = self.object(key)?;
        let mut files = Vec::new();
        for object in objects {
            let path = object.location.as_ref().strip_prefix(folder.as_ref()).map(|path| path.trim_start_matches('/'));
            files.extend(path.filter(|path| !path.is_empty()).map(|path| (path.to_owned(), object.size)));
        }
        files.sort();

        let mut folders = HashSet::new();
        for (path, _) in &files {
            folders.extend(path.match_indices('/').map(|(at, _)| path[..at].to_owned()));
        }
        let mut doubtful = Vec::new();
        for (path, size) in &files {
            if *size == 0 && !folders.contains(path) {
                doubtful.push(path.clone());
            }
        }
        let mut lookups = futures::stream::iter(doubtful)
            .map(|path| async move { (self.is_marker(key, &path).await, path) })
            .buffer_unordered(LOOKUPS_AT_ONCE);
        while let Some((is_marker, path)) = lookups.next().await {
            if is_marker? {
                folders.insert(path);
            }
        }
        files.retain(|(path, size)| *size > 0 || !folders.contains(path));
        Ok(files.into_iter().map(|(path, size)| Listed { path, size, modified_at: None }).collect())
    }

    /// object_store lists `folder/` as `folder`, so only asking for it tells it from an empty file.
    async fn is_marker(&self, key: &str, path: &str) -> io::Result<bool> {
        if path.rsplit('/').next() == Some(AZURE_FOLDER_MARKER) {
            return Ok(true);
        }
        match self.size(&format!("{key}/{path}")).await {
            Ok(_) => Ok(false),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(true),
            Err(cause) => Err(cause),
        }
    }

    pub async fn remove_file(&self, key: &str) -> io::Result<()> {
        Ok(self.store.delete(&self.object(key)?).await?)
    }

    pub async fn remove(&self, key: &str) -> io::Result<()> {
        let objects = self.store.list(Some(&self.object(key)?)).map_ok(|meta| meta.location).boxed();
        Ok(self.store.delete_stream(objects).try_for_each(async |_| Ok(())).await?)
    }
}

fn part_bytes(number: usize) -> usize {
    if number < SMALL_PARTS { PART_BYTES } else { LARGE_PART_BYTES }
}

async fn read_part(content: &mut (impl AsyncRead + Unpin), number: usize) -> io::Result<Bytes> {
    let mut part = Vec::new();
    content.take(part_bytes(number) as u64).read_to_end(&mut part).await?;
    Ok(part.into())
}

/// An upload in parts. A bucket keeps, and bills, the parts of one that is neither completed nor aborted.
struct Unfinished(Option<Box<dyn MultipartUpload>>);

impl Unfinished {
    /// Sends `part` and then the rest of `content`. Returns the size.
    async fn send(&mut self, part: &mut Bytes, content: &mut (impl AsyncRead + Unpin)) -> io::Result<u64> {
        let upload = self.0.as_mut().ok_or_else(|| io::Error::other("the upload has ended"))?;
        let mut sending = JoinSet::new();
        let mut size = 0;
        let mut number = 0;
        while !part.is_empty() {
            size += part.len() as u64;
            sending.spawn(upload.put_part(std::mem::take(part).into()));
            number += 1;
            let at_once = if number < SMALL_PARTS { SMALL_PARTS_AT_ONCE } else { 1 };
            while sending.len() >= at_once
                && let Some(sent) = sending.join_next().await
            {
                sent??;
            }
            *part = read_part(content, number).await?;
        }
        while let Some(sent) = sending.join_next().await {
            sent??;
        }
        upload.complete().await?;
        Ok(size)
    }
}

/// The work was broken off, as when its lease is lost.
impl Drop for Unfinished {
    fn drop(&mut self) {
        if let Some(mut upload) = self.0.take() {
            tokio::spawn(async move { abort(&mut *upload).await });
        }
    }
}

async fn abort(upload: &mut dyn MultipartUpload) {
    if let Err(error) = upload.abort().await {
        tracing::warn!(%error, "cannot abort an upload, so its parts stay in the bucket");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_that_s3_allows_hold_a_terabyte() {
        assert!((0..10_000).map(part_bytes).sum::<usize>() > 1 << 40);
    }
}
