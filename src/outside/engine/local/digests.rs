//! Which image a name stood for when a run used it. A tag may be moved later.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use regex::Regex;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::model::text::{self, pattern};
use crate::outside::disk;

const PATIENCE: Duration = Duration::from_secs(5);
const MANIFESTS: &str = "application/vnd.oci.image.index.v1+json, application/vnd.oci.image.manifest.v1+json, \
    application/vnd.docker.distribution.manifest.list.v2+json, application/vnd.docker.distribution.manifest.v2+json";

static DIGEST: LazyLock<Regex> = LazyLock::new(|| pattern(r"sha256:[0-9a-f]{64}"));
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"^(?:docker|oras)://(?:(?<host>[^/]*[.:][^/]*|localhost)/)?(?<name>[^:@]+)(?::(?<tag>[^@]+))?$")
});
static CHALLENGE: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(realm|service|scope)="([^"]*)""#));

pub fn named_in(text: &str) -> Option<String> {
    DIGEST.find(text).map(|digest| digest.as_str().to_owned())
}

/// Asks without credentials, so a private registry gives none.
async fn ask_registry(source: &str) -> Option<String> {
    let reference = REFERENCE.captures(source)?;
    let host = reference.name("host").map(|host| host.as_str()).filter(|host| *host != "docker.io");
    let library = if host.is_none() && !reference["name"].contains('/') { "library/" } else { "" };
    let (host, tag) =
        (host.unwrap_or("registry-1.docker.io"), reference.name("tag").map_or("latest", |tag| tag.as_str()));
    let is_plain = ["localhost", "127.0.0.1"].contains(&host.split(':').next()?);
    let url =
        format!("http{}://{host}/v2/{library}{}/manifests/{tag}", if is_plain { "" } else { "s" }, &reference["name"]);
    let client = reqwest::Client::builder().timeout(PATIENCE).build().ok()?;
    let request = || client.head(&url).header("accept", MANIFESTS);
    let mut reply = request().send().await.ok()?;
    if let Some(challenge) = reply.headers().get("www-authenticate").and_then(|value| value.to_str().ok()) {
        let terms = CHALLENGE.captures_iter(challenge).map(|term| term.extract().1);
        let (realm, query): (Vec<_>, Vec<_>) =
            terms.map(|[name, value]| (name, value)).partition(|term| term.0 == "realm");
        let grant: Value = client.get(realm.first()?.1).query(&query).send().await.ok()?.json().await.ok()?;
        reply = request().bearer_auth(grant["token"].as_str()?).send().await.ok()?;
    }
    named_in(reply.headers().get("docker-content-digest")?.to_str().ok()?)
}

/// A folder with the digests of images' files. A file that has changed has none.
#[derive(Default)]
pub struct Notes(pub PathBuf);

impl Notes {
    fn path_of(&self, file: &str) -> Option<PathBuf> {
        Some(self.0.join(text::digest([file, &disk::content_key(file)?])))
    }

    fn read(&self, file: &str) -> Option<String> {
        named_in(&fs::read_to_string(self.path_of(file)?).ok()?)
    }

    fn write(&self, file: &str, digest: &str) -> Option<()> {
        fs::create_dir_all(&self.0).ok()?;
        fs::write(self.path_of(file)?, digest).ok()
    }

    /// For an image that has just been pulled from `source` into `file`.
    pub async fn note_pull(&self, source: &str, file: &str) {
        if self.read(file).is_none()
            && let Some(digest) = ask_registry(source).await
        {
            self.write(file, &digest);
        }
    }

    /// What the registry said when it was pulled, or else the file's own.
    pub fn digest_of(&self, file: &str) -> Option<String> {
        self.read(file).or_else(|| {
            let mut hasher = Sha256::new();
            disk::each_piece(Path::new(file), |piece| hasher.update(piece)).ok()?;
            let digest = format!("sha256:{}", hex::encode(hasher.finalize()));
            self.write(file, &digest);
            Some(digest)
        })
    }
}

/// `daemon` is Docker or Podman.
pub async fn in_daemon(daemon: &str, image: &str) -> Option<String> {
    let mut command = tokio::process::Command::new(daemon);
    command.args(["image", "inspect", "--format", "{{.RepoDigests}} {{.Id}}", "--", image]).kill_on_drop(true);
    named_in(&String::from_utf8_lossy(&tokio::time::timeout(PATIENCE, command.output()).await.ok()?.ok()?.stdout))
}
