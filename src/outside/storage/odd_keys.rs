//! The keys that object_store cannot name: a folder's marker, which ends in a slash, and any with an empty part or a control
//! character. One of them would fail its whole listing, so they are taken out of each page before it is parsed.

use std::io;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use async_trait::async_trait;
use object_store::ClientOptions;
use object_store::aws::{AwsAuthorizer, AwsCredentialProvider};
use object_store::azure::{AzureAuthorizer, AzureCredentialProvider};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpRequestBody, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::gcp::GcpCredentialProvider;
use object_store::path::Path;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};
use regex::{Captures, Regex};

use crate::model::text::pattern;

static ENTRY: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?s)<(?:Contents|Blob|CommonPrefixes|BlobPrefix)>.*?<(?:Key|Name|Prefix)(?<encoded> Encoded=.true.)?>(?<key>[^<]*)<.*?</(?<kind>Contents|Blob|CommonPrefixes|BlobPrefix)>",
    )
});
static REGION: LazyLock<Regex> = LazyLock::new(|| pattern(r"Credential=[^,]*/([^/,]+)/s3/"));
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// What was taken out of one page, and how that page was asked for.
#[derive(Default)]
pub struct OddKeys {
    pub keys: Vec<String>,
    bucket_url: String,
    region: Option<String>,
    client: Option<HttpClient>,
}

/// Among a request's extensions, it marks a listing and receives its odd keys.
#[derive(Clone, Default)]
pub struct Receiver(Arc<Mutex<OddKeys>>);

impl Receiver {
    pub fn take(&self) -> OddKeys {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[derive(Debug)]
pub struct Connector;

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Sieve(ReqwestConnector::default().connect(options)?)))
    }
}

#[derive(Debug)]
struct Sieve(HttpClient);

/// The page without its odd keys, and those.
fn sifted(page: &str) -> (String, Vec<String>) {
    let mut keys = Vec::new();
    let page = ENTRY.replace_all(page, |entry: &Captures<'_>| {
        let mut key = quick_xml::escape::unescape(&entry["key"]).unwrap_or(entry["key"].into()).into_owned();
        if entry.name("encoded").is_some() {
            key = percent_encoding::percent_decode_str(&key).decode_utf8_lossy().into_owned();
        }
        let plain = if entry["kind"].contains("Prefix") { key.strip_suffix('/').unwrap_or(&key) } else { &key };
        if entry.name("encoded").is_none() && Path::parse(plain).is_ok_and(|path| path.as_ref() == plain) {
            return entry[0].to_owned();
        }
        keys.push(key);
        String::new()
    });
    (page.into_owned(), keys)
}

#[async_trait]
impl HttpService for Sieve {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let Some(receiver) = request.extensions().get::<Receiver>().cloned() else {
            return self.0.execute(request).await;
        };
        let bucket_url =
            request.uri().to_string().split('?').next().unwrap_or_default().trim_end_matches('/').to_owned();
        let signature = request.headers().get("authorization").and_then(|value| value.to_str().ok());
        let region = signature.and_then(|signature| Some(REGION.captures(signature)?[1].to_owned()));
        let (head, body) = self.0.execute(request).await?.into_parts();
        let (page, keys) = sifted(&String::from_utf8_lossy(&body.bytes().await?));
        *receiver.0.lock().unwrap_or_else(PoisonError::into_inner) =
            OddKeys { keys, bucket_url, region, client: Some(self.0.clone()) };
        Ok(HttpResponse::from_parts(head, page.into()))
    }
}

#[derive(Clone)]
pub enum Credentials {
    Aws(AwsCredentialProvider),
    /// With the account's name.
    Azure(AzureCredentialProvider, String),
    Google(GcpCredentialProvider),
}

impl OddKeys {
    pub async fn delete(&self, credentials: &Credentials) -> io::Result<()> {
        let Some(client) = &self.client else { return Ok(()) };
        for key in &self.keys {
            // As an address it would lead to another object.
            if key.split('/').any(|part| part == "." || part == "..") {
                return Err(io::Error::other(format!("the key {key:?} must be deleted by hand")));
            }
            let url = format!("{}/{}", self.bucket_url, percent_encoding::utf8_percent_encode(key, ESCAPED));
            let mut request = http::Request::delete(url).body(HttpRequestBody::empty()).map_err(io::Error::other)?;
            match (credentials, &self.region) {
                (Credentials::Aws(_), None) => {}
                (Credentials::Aws(provider), Some(region)) => {
                    AwsAuthorizer::new(&*provider.get_credential().await?, "s3", region)
                        .try_authorize(&mut request, None)?;
                }
                (Credentials::Azure(provider, account), _) => {
                    AzureAuthorizer::new(&*provider.get_credential().await?, account).try_authorize(&mut request)?;
                }
                (Credentials::Google(provider), _) => {
                    let bearer = format!("Bearer {}", provider.get_credential().await?.bearer);
                    request.headers_mut().insert("authorization", bearer.parse().map_err(io::Error::other)?);
                }
            }
            let status = client.execute(request).await.map_err(io::Error::other)?.status();
            if !status.is_success() && status != http::StatusCode::NOT_FOUND {
                return Err(io::Error::other(format!("deleting the key {key:?} was answered with {status}")));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_keys_that_cannot_be_named_are_taken_out() {
        let entry = |key: &str| format!("<Contents><Key>{key}</Key><Size>0</Size></Contents>");
        let page = ["a/b&amp;c", "a//b", "a/", "a/b&#x1;", "a/../b"].map(entry).concat()
            + r#"<Blob><Name Encoded="true">x%01</Name></Blob>"#;
        let odd = ["a//b", "a/", "a/b\u{1}", "a/../b", "x\u{1}"].map(str::to_owned);
        assert_eq!(sifted(&page), (entry("a/b&amp;c"), odd.to_vec()));
    }
}
