//! Which of a repository's tags are releases, and which is the newest.

/// The parts of a name such as `1.10.2` or `v3`. `None` for any other name, such as `dev` or `2.0-rc1`.
fn number(name: &str) -> Option<Vec<u64>> {
    let digits = name.strip_prefix(['v', 'V']).unwrap_or(name).split('.');
    let part = |part: &str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.parse().ok() } else { None };
    let mut parts: Vec<u64> = digits.map(part).collect::<Option<_>>()?;
    while parts.len() > 1 && parts.last() == Some(&0) {
        parts.pop();
    }
    Some(parts)
}

/// The releases among `names`, the newest first. Beside names with a point, a bare number is a date or a commit.
pub fn newest_first<'n>(names: impl IntoIterator<Item = &'n str>) -> Vec<&'n str> {
    let mut releases: Vec<_> = names.into_iter().filter(|name| number(name).is_some()).collect();
    if releases.iter().any(|name| name.contains('.')) {
        releases.retain(|name| name.contains('.'));
    }
    releases.sort_by_cached_key(|name| std::cmp::Reverse(number(name)));
    releases
}

pub fn newest_release<'n>(names: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    newest_first(names).into_iter().next()
}

/// A pre-release such as `2.0-rc1` or `2.0dev` comes just before its release.
fn place(name: &str) -> Option<(Vec<u64>, bool)> {
    if let Some(number) = number(name) {
        return Some((number, true));
    }
    let digits = name.strip_prefix(['v', 'V']).unwrap_or(name);
    let start = digits.split(|c: char| !c.is_ascii_digit() && c != '.').next()?.trim_end_matches('.');
    if start.contains('.') { Some((number(start)?, false)) } else { None }
}

/// The newest of the releases and pre-releases among `names`.
pub fn newest<'n>(names: &[&'n str]) -> Option<&'n str> {
    let release = newest_release(names.iter().copied());
    let pre_releases = names.iter().copied().filter(|name| place(name).is_some_and(|(_, is_release)| !is_release));
    pre_releases.chain(release).max_by_key(|name| place(name))
}

pub fn is_newer(name: &str, than: &str) -> bool {
    place(name) > place(than)
}

/// The same, but a branch is neither older nor newer than a release.
pub fn is_later_release(name: &str, than: &str) -> bool {
    place(than).is_some() && is_newer(name, than)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn releases_are_ordered_by_their_numbers() {
        for (tags, expected) in [
            ("1.9.0 1.10.0 v1.10.1 1.2", "v1.10.1 1.10.0 1.9.0 1.2"),
            ("2.0.0-rc1 2.0.0dev dev latest 1.0 20260102 1..2 +1.0", "1.0"),
            ("v1 v10 v2", "v10 v2 v1"),
            ("main", ""),
        ] {
            assert_eq!(newest_first(tags.split(' ')).join(" "), expected);
        }
        assert!(is_newer("1.10", "v1.9.9") && !is_newer("1.0.0", "1.0"));
        assert!(is_newer("3.0.0", "3.0.0-rc1") && !is_newer("2.9", "3.0dev"));
        assert_eq!([newest(&["main", "2.0", "3.0.0-rc1"]), newest(&["main", "12ab34f"])], [Some("3.0.0-rc1"), None]);
    }
}
