//! Telling paths from URLs, and tidying them without touching the disk.

use std::path::{Component, Path, PathBuf};
use std::{borrow::Cow, sync::LazyLock};

use regex::{Captures, Regex};

use super::limits;
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::msg;
use crate::model::text;

pub const GLOB_SIGNS: [char; 4] = ['*', '?', '{', '['];

/// Whether `text` begins with a scheme, as `s3://bucket/key` does.
pub fn is_url(text: &str) -> bool {
    let scheme = text.bytes().take_while(|b| b.is_ascii_alphanumeric() || b"+-.".contains(b)).count();
    scheme > 0 && text[scheme..].starts_with("://")
}

pub fn is_file_url(text: &str) -> bool {
    text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("file:/"))
}

/// The file on this host that `text` names, unless it is a remote URL.
pub fn local_path(text: &str) -> Option<PathBuf> {
    if is_file_url(text) {
        return url::Url::parse(text).ok()?.to_file_path().ok();
    }
    (!is_url(text)).then(|| PathBuf::from(text))
}

/// Whether Nextflow fills `text` in, as it does `${projectDir}/assets/logo.png`.
pub fn is_engine_relative(text: &str) -> bool {
    let name = text.strip_prefix("${").or_else(|| text.strip_prefix('$'));
    let name = name.and_then(|name| name.split(['}', '/']).next());
    matches!(name, Some("projectDir" | "baseDir" | "launchDir"))
}

/// Whether Nextflow would take it for a glob.
pub fn may_be_pattern(location: &str) -> bool {
    location.contains(GLOB_SIGNS)
}

/// For a pattern, the folder in which it begins to look.
pub fn without_pattern(location: &str) -> &str {
    location.split_once(GLOB_SIGNS).map_or(location, |(start, _)| &start[..start.rfind('/').unwrap_or(0)])
}

/// Whether `text` is a path that means nothing without a folder to start from.
pub fn is_relative(text: &str) -> bool {
    !text.starts_with('/') && !text.starts_with("file:/") && !is_url(text) && !is_engine_relative(text)
}

/// `relative` under `folder`. `..` is kept, since only the disk knows what it means after a link.
pub fn join(folder: &str, relative: &str) -> String {
    let mut relative = relative;
    while let Some(rest) = relative.strip_prefix("./") {
        relative = rest;
    }
    format!("{}/{relative}", folder.trim_end_matches('/'))
}

/// As in `C:\reads\a.fq`, `C:/reads/a.fq` and `\\server\share\a.fq`.
fn is_on_windows(text: &str) -> bool {
    matches!(text.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\' | b'/', ..] | [b'\\', b'\\', ..])
}

fn starts_at_home(text: &str) -> bool {
    text == "~" || (text.starts_with('~') && text.contains('/'))
}

/// `text` with `home` in the place of a leading `~/`.
pub fn with_home(home: Option<&str>, text: &str) -> String {
    match (home, text.strip_prefix("~/")) {
        (Some(home), Some(rest)) => join(home, rest),
        _ => text.to_owned(),
    }
}

/// The fault of a path that means something only on its writer's own computer.
pub fn why_unusable(path: &str) -> Option<Problem> {
    let message = if is_on_windows(path) {
        msg!("windows-path", path)
    } else if starts_at_home(path) {
        msg!("home-path", path)
    } else {
        return None;
    };
    Some(Problem::new(Rule::Path, message))
}

/// `text` under `base`, if it is a relative path and there is a base.
pub fn resolve(base: Option<&str>, text: &str) -> String {
    match base {
        Some(base) if is_relative(text) && !is_on_windows(text) && !starts_at_home(text) => join(base, text),
        _ => text.to_owned(),
    }
}

/// `path` as plain segments, or `None` if it is empty, absolute or climbs out of its folder.
pub fn inside(path: &str) -> Option<String> {
    let mut segments = Vec::new();
    for component in Path::new(path).components() {
        match component {
            Component::Normal(name) => segments.push(name.to_str()?),
            Component::CurDir => {}
            Component::ParentDir => {
                segments.pop()?;
            }
            Component::RootDir | Component::Prefix(_) => return None,
        }
    }
    let sound = !segments.is_empty() && !path.chars().any(char::is_control);
    sound.then(|| segments.join("/"))
}

/// The last segment of a path or URL.
pub fn file_name(location: &str) -> &str {
    let path = if is_url(location) { location.split('?').next().unwrap_or(location) } else { location };
    path.rsplit('/').next().unwrap_or(path)
}

/// The lower-case ending of a file's name, without the dot.
pub fn extension(name: &str) -> String {
    file_name(name).rsplit_once('.').map(|(_, ending)| ending.to_lowercase()).unwrap_or_default()
}

/// `url` without a user name or password, so that it can be shown and stored.
pub fn without_credentials(url: &str) -> String {
    match url::Url::parse(url) {
        // An ssh user name is part of the address, and no secret.
        Ok(mut parsed)
            if parsed.password().is_some() || (parsed.scheme() != "ssh" && !parsed.username().is_empty()) =>
        {
            let _ = parsed.set_password(None);
            let _ = parsed.set_username("");
            parsed.into()
        }
        Ok(_) => url.to_owned(),
        // A password with a `/` or `#` in it is the likeliest reason why a URL cannot be parsed.
        Err(_) => match (url.split_once("://"), url.rsplit_once('@')) {
            (Some((scheme, _)), Some((_, place))) => format!("{scheme}://{place}"),
            _ => url.to_owned(),
        },
    }
}

/// A URL without what may differ between two that name one file: its query, its escapes and a last `/`.
pub fn plain_url(url: &str) -> String {
    let Ok(url) = url::Url::parse(url) else { return url.to_owned() };
    let path = percent_encoding::percent_decode_str(url.path()).decode_utf8_lossy().replace('\0', "");
    format!("{}://{}{}", url.scheme(), url.authority(), path.trim_end_matches('/'))
}

/// Whether `inner` is `outer` or lies below it. Both are spelt in one way.
pub fn lies_in(inner: &str, outer: &str) -> bool {
    inner.strip_prefix(outer.trim_end_matches('/')).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The folders that a path lies in, the outermost first.
pub fn folders_of(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(end, _)| &path[..end])
}

/// The absolute paths and the buckets' URLs in any text: itself, and what a pipeline might split it into.
pub fn named_in(text: &str) -> impl Iterator<Item = &str> {
    const SEPARATORS: &[char] = &[',', ';', ' ', '\t', '\n', '=', '"', '\'', '[', ']', '{', '}', '(', ')', '|'];
    let is_place = |piece: &&str| {
        let is_url = (is_url(piece) || is_file_url(piece)) && !piece.starts_with("http");
        (is_url || piece.starts_with('/')) && piece.len() <= limits::LOCATION_BYTES && !piece.contains('\0')
    };
    // A path in a list may have spaces of its own.
    let splits = text.contains(SEPARATORS).then_some([&[',', ';', '{', '}', '|'], SEPARATORS]);
    let pieces = splits.into_iter().flatten().flat_map(|separators| text.split(separators));
    let search_path =
        text.starts_with('/').then(|| text.split(':')).into_iter().flatten().filter(move |piece| *piece != text);
    [text].into_iter().chain(pieces).chain(search_path).map(str::trim).filter(is_place)
}

/// A password or a token before a URL's host, or a member of its query whose name suggests a signature or a credential.
static SIGNATURE: LazyLock<Regex> = LazyLock::new(|| {
    let name = r"(?i:[\w.-]*(?:sig|token|secret|pass|key|credential|auth|policy|hmac|jwt)[\w.-]*)";
    text::pattern(&format!(r#"(://(?:[^\s/:@"']*:)?)[^\s/@"']+(@)|([?&]{name}=)[^\s&"'`,<>\\]+"#))
});
static URL: LazyLock<Regex> = LazyLock::new(|| text::pattern(r#"://[^\s"'`<>]+"#));

/// Any text, with each URL in it made useless to whoever it is passed on to.
pub fn unsigned(text: &str) -> Cow<'_, str> {
    if !text.contains("://") {
        return text.into();
    }
    URL.replace_all(text, |url: &Captures<'_>| {
        // That is every git server's account, and no secret.
        if url[0].starts_with("://git@") {
            url[0].to_owned()
        } else {
            SIGNATURE.replace_all(&url[0], "${1}${3}REDACTED${2}").into_owned()
        }
    })
}

/// A file's location without a password or a query, since any part of that may be what signs it.
pub fn without_secrets(location: &str) -> String {
    let end = location.find('?').filter(|_| is_url(location)).unwrap_or(location.len());
    without_credentials(&location[..end])
}
