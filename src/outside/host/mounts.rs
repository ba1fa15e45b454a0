//! Telling a network mount from a local disk. Only Linux says which a folder is on.

use std::path::Path;

const OVER_A_NETWORK: [&str; 17] = [
    "nfs", "nfs4", "cifs", "smb3", "smbfs", "lustre", "gpfs", "beegfs", "ceph", "afs", "panfs", "wekafs", "gfs2",
    "ocfs2", "9p", "pvfs2", "fuse",
];
/// Any other program that offers a file system is taken to fetch it from elsewhere, as sshfs and rclone do.
const LOCAL_FUSE: [&str; 5] = ["fuse-overlayfs", "gocryptfs", "encfs", "mergerfs", "bindfs"];

/// The type of the file system that holds `folder`, if other hosts may share it.
pub fn network_type(folder: &Path) -> Option<String> {
    let mounts = std::fs::read("/proc/self/mounts").ok()?;
    network_type_among(&String::from_utf8_lossy(&mounts), &folder.canonicalize().ok()?).map(str::to_owned)
}

fn network_type_among<'m>(mounts: &'m str, real: &Path) -> Option<&'m str> {
    let holding = mounts.lines().filter_map(|line| {
        let [_, place, kind, ..] = line.split(' ').collect::<Vec<_>>()[..] else { return None };
        let place = place.replace("\\040", " ");
        real.starts_with(&place).then_some((place.len(), kind))
    });
    // Of two mounts in one place, the later covers the earlier.
    let (_, kind) = holding.max_by_key(|(depth, _)| *depth)?;
    let is_shared =
        kind.strip_prefix("fuse.").map_or(OVER_A_NETWORK.contains(&kind), |program| !LOCAL_FUSE.contains(&program));
    is_shared.then_some(kind)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_and_latest_mount_decides() {
        let mounts = "/dev/a / ext4 rw 0 0\nauto /home autofs rw 0 0\nnas:/home /home nfs4 rw 0 0\n\
            /dev/b /home/ana/local xfs rw 0 0\nana@x: /mnt/my\\040lab fuse.sshfs rw 0 0\nx /box fuse.fuse-overlayfs rw 0 0\n";
        let kind = |path: &str| network_type_among(mounts, Path::new(path));
        assert_eq!(["/home/ana", "/mnt/my lab/x"].map(kind), [Some("nfs4"), Some("fuse.sshfs")]);
        assert_eq!(["/homes", "/home/ana/local/x", "/box/x", "/"].map(kind), [None; 4]);
    }
}
