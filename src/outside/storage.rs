//! Where staged sheets and results lie: a folder, or a bucket.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream::BoxStream};
use object_store::{ObjectStore, ObjectStoreExt, buffered::BufWriter, path::Path as ObjectPath};
use tokio::io::AsyncWriteExt;
use tokio_util::io::{ReaderStream, StreamReader};

use crate::model::{
    error::{Error, Result},
    location,
};

pub type ByteStream = BoxStream<'static, io::Result<Bytes>>;

pub fn stream_of(content: impl Into<Bytes>) -> ByteStream {
    futures::stream::iter([Ok(content.into())]).boxed()
}

pub async fn stream_file(path: &Path) -> io::Result<ByteStream> {
    Ok(ReaderStream::with_capacity(tokio::fs::File::open(path).await?, 256 * 1024).boxed())
}

/// Keys are relative paths, such as `runs/ID/output/summary.csv`.
#[derive(Clone)]
pub enum Storage {
    /// Not through object_store, which follows links anywhere and refuses names that end in `#1`.
    Folder(PathBuf),
    Bucket {
        url: String,
        prefix: ObjectPath,
        store: Arc<dyn ObjectStore>,
    },
}

/// The files under a key.
#[derive(Default)]
pub struct Listing {
    /// Relative paths and sizes, in order.
    pub files: Vec<(String, u64)>,
    /// Links that lead outside, or nowhere.
    pub refused: Vec<String>,
}

impl Storage {
    pub fn open(url: Option<&str>, data_dir: &Path) -> Result<Self> {
        let invalid = |cause: &dyn std::fmt::Display| Error::Config(format!("--storage-url: {cause}"));
        let Some(url) = url else { return Ok(Self::Folder(data_dir.join("storage"))) };
        if let Some(folder) = location::local_path(url) {
            return std::path::absolute(folder).map(Self::Folder).map_err(|cause| invalid(&cause));
        }
        let parsed = url::Url::parse(url).map_err(|cause| invalid(&cause))?;
        let variables = match parsed.scheme() {
            "s3" => "AWS_",
            "az" => "AZURE_",
            "gs" => "GOOGLE_",
            _ => return Err(invalid(&"expected a folder, s3://, az:// or gs://")),
        };
        let settings =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        let settings =
            settings.filter(|(name, _)| name.starts_with(variables)).map(|(name, value)| (name.to_lowercase(), value));
        let (store, prefix) = object_store::parse_url_opts(&parsed, settings).map_err(|cause| invalid(&cause))?;
        Ok(Self::Bucket { url: url.trim_end_matches('/').to_owned(), prefix, store: store.into() })
    }

    pub fn is_folder(&self) -> bool {
        matches!(self, Self::Folder(_))
    }

    /// The path or URL by which an engine finds `key`.
    pub fn locate(&self, key: &str) -> String {
        match self {
            Self::Folder(root) => root.join(key).display().to_string(),
            Self::Bucket { url, .. } => format!("{url}/{key}"),
        }
    }

    fn failure(&self, verb: &str, key: &str, cause: &io::Error) -> Error {
        let message = format!("cannot {verb} {}: {cause}", self.locate(key));
        if cause.kind() == io::ErrorKind::NotFound && verb == "read" {
            Error::NotFound(message)
        } else {
            Error::Unavailable(message)
        }
    }

    /// Writes a whole file or none of it, and returns its size.
    pub async fn put(&self, key: &str, content: ByteStream) -> Result<u64> {
        let mut content = StreamReader::new(content);
        let write = async {
            match self {
                Self::Folder(root) => {
                    let path = root.join(key);
                    tokio::fs::create_dir_all(path.parent().unwrap_or(root)).await?;
                    // Outside any run's folder, so that a crash leaves nothing that looks like a result.
                    let partial =
                        tempfile::TempPath::try_from_path(root.join(format!(".partial-{}", uuid::Uuid::now_v7())))?;
                    let mut file = tokio::fs::File::create(&partial).await?;
                    let size = tokio::io::copy_buf(&mut content, &mut file).await?;
                    file.sync_all().await?;
                    partial.persist(path)?;
                    Ok(size)
                }
                Self::Bucket { prefix, store, .. } => {
                    let mut writer = BufWriter::new(store.clone(), object(prefix, key)?);
                    let size = tokio::io::copy_buf(&mut content, &mut writer).await?;
                    writer.shutdown().await.map(|()| size)
                }
            }
        };
        write.await.map_err(|cause| self.failure("write", key, &cause))
    }

    pub async fn get(&self, key: &str) -> Result<ByteStream> {
        let read = async {
            match self {
                Self::Folder(root) => stream_file(&root.join(key)).await,
                Self::Bucket { prefix, store, .. } => {
                    Ok(store.get(&object(prefix, key)?).await?.into_stream().map_err(io::Error::from).boxed())
                }
            }
        };
        read.await.map_err(|cause| self.failure("read", key, &cause))
    }

    /// Lists what lies under `key`. Links are followed only within it.
    pub async fn list(&self, key: &str) -> Result<Listing> {
        let list = async {
            match self {
                Self::Folder(root) => list_folder(root.join(key)).await,
                Self::Bucket { prefix, store, .. } => {
                    let folder = object(prefix, key)?;
                    let objects: Vec<_> = store.list(Some(&folder)).try_collect().await?;
                    let start = format!("{folder}/");
                    let relative = |meta: object_store::ObjectMeta| {
                        Some((meta.location.as_ref().strip_prefix(&start)?.to_owned(), meta.size))
                    };
                    let mut files: Vec<_> = objects.into_iter().filter_map(relative).collect();
                    files.sort();
                    Ok(Listing { files, refused: Vec::new() })
                }
            }
        };
        list.await.map_err(|cause| self.failure("list", key, &cause))
    }

    /// Removes everything under `key`.
    pub async fn remove(&self, key: &str) -> Result<()> {
        let remove = async {
            match self {
                Self::Folder(root) => remove_folder(&root.join(key)).await,
                Self::Bucket { prefix, store, .. } => {
                    let objects = store.list(Some(&object(prefix, key)?)).map_ok(|meta| meta.location).boxed();
                    Ok(store.delete_stream(objects).try_collect::<Vec<_>>().await.map(drop)?)
                }
            }
        };
        remove.await.map_err(|cause| self.failure("remove", key, &cause))
    }
}

fn object(prefix: &ObjectPath, key: &str) -> io::Result<ObjectPath> {
    ObjectPath::parse(format!("{prefix}/{key}")).map_err(io::Error::other)
}

pub async fn remove_folder(folder: &Path) -> io::Result<()> {
    match tokio::fs::remove_dir_all(folder).await {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cause),
        _ => Ok(()),
    }
}

/// As `Storage::list`, for any folder. One that does not exist is empty.
pub async fn list_folder(folder: PathBuf) -> io::Result<Listing> {
    let walk = move || {
        let mut listing = Listing::default();
        if !folder.try_exists()? {
            return Ok(listing);
        }
        let real_folder = folder.canonicalize()?;
        let relative = |path: &Path| path.strip_prefix(&folder).unwrap_or(path).to_string_lossy().into_owned();
        let mut entries = walkdir::WalkDir::new(&folder).follow_links(true).sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Err(fault) if fault.path().is_some_and(Path::is_symlink) => {
                    listing.refused.extend(fault.path().map(relative));
                    continue;
                }
                entry => entry?,
            };
            let stays = || entry.path().canonicalize().is_ok_and(|target| target.starts_with(&real_folder));
            if entry.path().to_str().is_none() || (entry.path_is_symlink() && !stays()) {
                listing.refused.push(relative(entry.path()));
                if entry.file_type().is_dir() {
                    entries.skip_current_dir();
                }
            } else if entry.file_type().is_file() {
                listing.files.push((relative(entry.path()), entry.metadata()?.len()));
            }
        }
        Ok(listing)
    };
    tokio::task::spawn_blocking(walk).await?
}
