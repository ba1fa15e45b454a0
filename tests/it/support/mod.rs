//! A scratch installation, and stand-ins for what it talks to. Everything listens on loopback.

pub mod archive;
mod fast_clock;
pub mod github;
mod lab;
mod nextflow;
mod reads;
pub mod relay;
mod server;
pub mod tus;
pub mod wes;
pub mod xlsx;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

pub use fast_clock::on_a_fast_clock;
pub use lab::{Lab, faults, new_postgres_database, new_postgres_database_with};
pub use nextflow::id_of;
pub use reads::{fastq_column, illumina, unaligned_bam};
pub use server::{Reply, Server, http_client, send};

/// Generous, because it only bounds how long a failing test takes.
const PATIENCE: Duration = Duration::from_secs(90);

pub static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());

/// A path in the repository.
pub fn repo(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The address of something that `scripts/with-services` provides. Its absence fails the test.
pub fn service(name: &str) -> String {
    std::env::var(format!("TEST_{name}"))
        .unwrap_or_else(|_| panic!("TEST_{name} is not set; run this test under scripts/with-services"))
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// Serves `router` until the tests end, and gives its address.
pub fn listen(router: axum::Router) -> String {
    let listener = RUNTIME.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    RUNTIME.spawn(async { axum::serve(listener, router).await });
    url
}

/// Asserts that a value's text holds each of some pieces.
#[macro_export]
macro_rules! assert_has {
    ($value:expr, $($piece:expr),+ $(,)?) => {{
        let value = serde_json::json!($value);
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        $(assert!(text.contains(&$piece.to_string()), "expected {:?} in: {text}", $piece);)+
    }};
}

/// One member of each item of a list.
pub fn each(list: &serde_json::Value, member: &str) -> Vec<String> {
    list.as_array().unwrap_or_else(|| panic!("not a list: {list}")).iter().map(|item| plain(&item[member])).collect()
}

pub fn keys(object: &serde_json::Value) -> Vec<&str> {
    object.as_object().unwrap_or_else(|| panic!("not an object: {object}")).keys().map(String::as_str).collect()
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// Text as it is, and any other value as JSON.
fn plain(value: &serde_json::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
