//! Keeping files and folders from the host's other accounts.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

const OTHERS: u32 = 0o077;

fn mode_of(path: &Path) -> Option<u32> {
    fs::metadata(path).ok().map(|meta| meta.mode() & 0o7777)
}

pub fn is_open(path: &Path) -> bool {
    mode_of(path).is_some_and(|mode| mode & OTHERS != 0)
}

/// Leaves what lies at `path` to its owner. It may be another's to mend, or on a read-only mount, so that fails only if
/// every account can still read it.
pub fn close(path: &Path) -> io::Result<()> {
    let Some(mode) = mode_of(path).filter(|mode| mode & OTHERS != 0) else { return Ok(()) };
    match fs::set_permissions(path, Permissions::from_mode(mode & !OTHERS)) {
        Err(cause) if mode & 0o004 != 0 => {
            let advice = format!(
                "every account can read {}, and its mode cannot be changed ({cause}); run `chmod o-rwx` on it",
                path.display()
            );
            Err(io::Error::other(advice))
        }
        _ => Ok(()),
    }
}

/// Makes the file unless it is there. One that is there is not opened, since closing it would drop SQLite's locks on it.
pub fn make_file(path: &Path) -> io::Result<()> {
    match fs::File::options().write(true).create_new(true).mode(0o600).open(path) {
        Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => Err(cause),
        _ => close(path),
    }
}

pub fn make_folder(path: &Path) -> io::Result<()> {
    fs::create_dir_all(path.with_file_name(""))?;
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    close(path)
}

/// Gives a folder that we have closed the mode that a new one would get, but lets no stranger list it. What lies in it has
/// names that cannot be guessed, so only whoever is told a path can reach it.
pub fn open_to_engine(folder: &Path) -> io::Result<()> {
    const STRANGERS_LIST_OR_WRITE: u32 = 0o006;
    fs::create_dir_all(folder)?;
    let mut mode = fs::metadata(folder)?.mode();
    if !is_open(folder) {
        let sample = tempfile::Builder::new().permissions(Permissions::from_mode(0o777)).tempdir_in(folder)?;
        mode = fs::metadata(sample.path())?.mode();
    } else if mode & STRANGERS_LIST_OR_WRITE == 0 {
        return Ok(());
    }
    fs::set_permissions(folder, Permissions::from_mode(mode & !STRANGERS_LIST_OR_WRITE))
}
