//! Which repositories Nextflow can pull by itself.

/// The hosts that Nextflow knows without an entry in its `scm` file.
const KNOWN_HOSTS: [&str; 5] = ["github.com", "gitlab.com", "bitbucket.org", "dev.azure.com", "try.gitea.io"];

/// Why a Nextflow on another host would fail to pull `url`, if it would.
pub fn obstacle_to_pulling(url: &str) -> Option<String> {
    let parsed = url::Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https" | "file"));
    let Some(parsed) = parsed else {
        return Some("it pulls only over http and https".to_owned());
    };
    let host = parsed.host_str()?;
    if !parsed.username().is_empty() {
        return Some("the credentials in it are not sent, so it needs its own in its `scm` file".to_owned());
    }
    if !KNOWN_HOSTS.contains(&host) {
        return Some(format!("it does not know the host {host}, unless its `scm` file names a provider for it"));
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
            assert!(obstacle_to_pulling(url).is_some_and(|why| why.contains(words)), "{url}");
        }
    }
}
