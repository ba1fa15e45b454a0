//! Storage in an S3, Azure or Google bucket.

use std::{collections::HashSet, io, ops::Range, sync::Arc};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream::BoxStream};
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::{GetOptions, ListResult, MultipartUpload, ObjectMeta, ObjectStore, ObjectStoreExt, path::Path};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::task::JoinSet;
use tokio_util::io::StreamReader;

use super::listing::{Listed, Listing, Listings};
use super::odd_keys::{self, Credentials, OddKeys};
use crate::model::limits::MIB;
use crate::model::location;

type Chunks = BoxStream<'static, io::Result<Bytes>>;

/// By default object_store gives a whole request 30 s, however much it carries. We limit only the wait for its next
/// bytes, which for an upload is the time to send one part. The operator's `AWS_TIMEOUT` and the like still win.
const TIME_LIMITS: [(&str, &str); 2] = [("timeout", "30days"), ("read_timeout", "5min")];
/// A file's parts are of one size, since some stores take no others, and S3 takes 10,000 of them.
const LEAST_PART_BYTES: usize = 10 * MIB;
const PART_BYTES_OF_UNKNOWN_SIZE: usize = 32 * MIB;
const PARTS_AIMED_AT: u64 = 9_000;
const PARTS_AT_ONCE: usize = 2;
/// What Nextflow puts into an Azure folder to make it exist.
const AZURE_FOLDER_MARKER: &str = ".azure_blob_dir";

#[derive(Clone)]
pub struct Bucket {
    pub url: String,
    prefix: Path,
    store: Arc<dyn Store>,
    credentials: Credentials,
}

trait Store: ObjectStore + PaginatedListStore {}

impl<S: ObjectStore + PaginatedListStore> Store for S {}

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
                && (name.starts_with(family) || name == "IDENTITY_ENDPOINT")
            {
                settings.push((name.to_lowercase(), value.to_owned()));
            }
        }
        // The three builders are alike, but share no trait.
        macro_rules! configured {
            ($builder:ty) => {{
                let mut builder =
                    <$builder>::new().with_url(url).with_retry(retries()).with_http_connector(odd_keys::Connector);
                for (name, value) in settings {
                    if let Ok(key) = name.parse() {
                        builder = builder.with_config(key, value);
                    }
                }
                builder
            }};
        }
        let refused = |cause: object_store::Error| cause.to_string();
        let (credentials, store): (_, Arc<dyn Store>) = match parsed.scheme() {
            "s3" => {
                let store = configured!(object_store::aws::AmazonS3Builder).build().map_err(refused)?;
                (Credentials::Aws(store.credentials().clone()), Arc::new(store))
            }
            "az" => {
                let builder = configured!(object_store::azure::MicrosoftAzureBuilder);
                let account = builder.get_config_value(&object_store::azure::AzureConfigKey::AccountName);
                let store = builder.build().map_err(refused)?;
                (Credentials::Azure(store.credentials().clone(), account.unwrap_or_default()), Arc::new(store))
            }
            _ => {
                let store = configured!(object_store::gcp::GoogleCloudStorageBuilder).build().map_err(refused)?;
                (Credentials::Google(store.credentials().clone()), Arc::new(store))
            }
        };
        let (_, prefix) = object_store::ObjectStoreScheme::parse(&parsed).map_err(|cause| cause.to_string())?;
        Ok(Self { url: url.trim_end_matches('/').to_owned(), prefix, store, credentials })
    }

    fn object(&self, key: &str) -> io::Result<Path> {
        Path::parse(format!("{}/{key}", self.prefix)).map_err(io::Error::other)
    }

    pub async fn put(&self, key: &str, content: Chunks, expected: Option<u64>) -> io::Result<u64> {
        let part_bytes = part_bytes(expected);
        let object = self.object(key)?;
        let mut content = StreamReader::new(content);
        let mut part = read_part(&mut content, part_bytes).await?;
        if part.len() < part_bytes {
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

    /// What lies under `key`, a page at a time. With `is_shallow`, only what lies in it directly.
    pub fn pages(&self, key: &str, is_shallow: bool) -> BoxStream<'static, io::Result<(ListResult, OddKeys)>> {
        let (bucket, key) = (self.clone(), key.to_owned());
        let next = move |token: Option<Option<String>>| {
            let (store, folder) = (bucket.store.clone(), bucket.object(&key));
            async move {
                let Some(page_token) = token else { return Ok(None) };
                let prefix = Some(format!("{}/", folder?)).filter(|prefix| prefix != "/");
                let mut options = PaginatedListOptions {
                    page_token,
                    delimiter: is_shallow.then_some("/".into()),
                    ..Default::default()
                };
                let odd = odd_keys::Receiver::default();
                options.extensions.insert(odd.clone());
                let page = store.list_paginated(prefix.as_deref(), options).await?;
                Ok(Some(((page.result, odd.take()), page.page_token.filter(|token| !token.is_empty()).map(Some))))
            }
        };
        futures::stream::try_unfold(Some(None), next).boxed()
    }

    pub fn list(&self, key: &str) -> Listings {
        let folder = self.object(key).map(|folder| format!("{folder}/")).unwrap_or_default();
        let listing = move |(page, odd): (ListResult, OddKeys)| {
            let inner = |key: &str| key.strip_prefix(&folder).unwrap_or(key).to_owned();
            let files = files_among(page.objects).into_iter();
            Listing {
                files: files
                    .map(|file| Listed { path: inner(file.location.as_ref()), size: file.size, modified_at: None })
                    .collect(),
                unnameable: odd.keys.iter().filter(|key| !key.ends_with('/')).map(|key| inner(key)).collect(),
                refused: Vec::new(),
            }
        };
        self.pages(key, false).map_ok(listing).boxed()
    }

    pub async fn remove_file(&self, key: &str) -> io::Result<()> {
        Ok(self.store.delete(&self.object(key)?).await?)
    }

    pub async fn remove(&self, key: &str) -> io::Result<()> {
        let mut pages = self.pages(key, false);
        while let Some((page, odd)) = pages.try_next().await? {
            let objects = futures::stream::iter(page.objects.into_iter().map(|object| Ok(object.location))).boxed();
            self.store.delete_stream(objects).try_for_each(async |_| Ok(())).await?;
            odd.delete(&self.credentials).await?;
        }
        Ok(())
    }
}

/// In order, without the empty objects that only stand for folders.
pub fn files_among(mut objects: Vec<ObjectMeta>) -> Vec<ObjectMeta> {
    let keys = objects.iter().map(|object| object.location.as_ref());
    let folders: HashSet<_> = keys.flat_map(|key| location::folders_of(key).map(str::to_owned)).collect();
    let is_marker = |key: &Path| key.filename() == Some(AZURE_FOLDER_MARKER) || folders.contains(key.as_ref());
    objects.retain(|object| object.size > 0 || !is_marker(&object.location));
    objects.sort_by(|a, b| a.location.cmp(&b.location));
    objects
}

fn part_bytes(expected: Option<u64>) -> usize {
    expected.map_or(PART_BYTES_OF_UNKNOWN_SIZE, |size| LEAST_PART_BYTES.max((size / PARTS_AIMED_AT) as usize))
}

async fn read_part(content: &mut (impl AsyncRead + Unpin), bytes: usize) -> io::Result<Bytes> {
    let mut part = Vec::new();
    content.take(bytes as u64).read_to_end(&mut part).await?;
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
        let part_bytes = part.len();
        while !part.is_empty() {
            size += part.len() as u64;
            sending.spawn(upload.put_part(std::mem::take(part).into()));
            while sending.len() >= PARTS_AT_ONCE
                && let Some(sent) = sending.join_next().await
            {
                sent??;
            }
            *part = match read_part(content, part_bytes).await {
                Ok(next) => next,
                Err(cause) => {
                    // A part that arrives after the abort would be kept.
                    sending.join_all().await;
                    return Err(cause);
                }
            };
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
        assert!(10_000 * part_bytes(Some(1 << 40)) > 1 << 40);
    }
}
