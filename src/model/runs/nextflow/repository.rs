//! Which repositories Nextflow can pull by itself.

use crate::model::message::{Message, msg};

/// The hosts that Nextflow knows without an entry in its `scm` file.
const KNOWN_HOSTS: [&str; 5] = ["github.com", "gitlab.com", "bitbucket.org", "dev.azure.com", "try.gitea.io"];

/// Why a Nextflow on another host would fail to pull `url`, if it would.
pub fn obstacle_to_pulling(url: &str) -> Option<Message> {
    let parsed = url::Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https" | "file"));
    let Some(parsed) = parsed else {
        return Some(msg!("pulls-only-http"));
    };
    let host = parsed.host_str()?;
    if !parsed.username().is_empty() {
        return Some(msg!("pulls-without-credentials"));
    }
    if !KNOWN_HOSTS.contains(&host) {
        return Some(msg!("pulls-known-hosts", host));
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_hosts_over_http_and_files_can_be_pulled() {
        for url in ["https://github.com/lab/p", "https://gitlab.com/lab/p.git", "file:///srv/p.git"] {
            assert_eq!(obstacle_to_pulling(url), None, "{url}");
        }
        let cases = [
            ("ssh://git@github.com/lab/p", "only over http"),
            ("git://example.org/p", "only over http"),
            ("git@github.com:lab/p.git", "only over http"),
            ("https://git.example.org/lab/p", "the host git.example.org"),
            ("https://token@github.com/lab/p", "credentials"),
        ];
        for (url, words) in cases {
            assert!(obstacle_to_pulling(url).is_some_and(|why| why.to_string().contains(words)), "{url}");
        }
    }
}
