//! The files under a folder, in pieces, since there may be millions.

use std::io;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use futures::stream::BoxStream;
use futures::{StreamExt, stream};

use crate::outside::clock::{self, Millis};

/// Files are in order within one piece.
pub(super) const PIECE_FILES: usize = 50_000;

pub type Listings = BoxStream<'static, io::Result<Listing>>;

pub struct Listed {
    /// Below the folder.
    pub path: String,
    pub size: u64,
    /// `None` in a bucket, where any copy has the time of its copying.
    pub modified_at: Option<Millis>,
}

#[derive(Default)]
pub struct Listing {
    pub files: Vec<Listed>,
    /// Links that lead outside, or nowhere.
    pub refused: Vec<String>,
    /// Keys in a bucket that cannot be asked for.
    pub unnameable: Vec<String>,
}

struct Walk {
    folder: PathBuf,
    entries: walkdir::IntoIter,
}

impl Walk {
    /// `None` after the last. This blocks.
    fn next_piece(&mut self) -> io::Result<Option<Listing>> {
        if !self.folder.try_exists()? {
            return Ok(None);
        }
        let real_folder = self.folder.canonicalize()?;
        let relative = |path: &Path| path.strip_prefix(&self.folder).unwrap_or(path).to_string_lossy().into_owned();
        let mut listing = Listing::default();
        while listing.files.len() + listing.refused.len() < PIECE_FILES
            && let Some(entry) = self.entries.next()
        {
            let entry = match entry {
                Err(fault) if fault.path().is_some_and(Path::is_symlink) => {
                    listing.refused.extend(fault.path().map(relative));
                    continue;
                }
                entry => entry?,
            };
            let stays = || entry.path().canonicalize().is_ok_and(|target| target.starts_with(&real_folder));
            if entry.path().to_str().is_none() || (entry.depth() > 0 && entry.path_is_symlink() && !stays()) {
                listing.refused.push(relative(entry.path()));
                if entry.file_type().is_dir() {
                    self.entries.skip_current_dir();
                }
            } else if entry.file_type().is_file() {
                let found = entry.metadata()?;
                let modified_at = found.modified()?.duration_since(UNIX_EPOCH).ok().map(clock::millis);
                listing.files.push(Listed { path: relative(entry.path()), size: found.len(), modified_at });
            }
        }
        listing.files.sort_unstable_by(|a, b| a.path.split('/').cmp(b.path.split('/')));
        listing.refused.sort_unstable();
        Ok((!(listing.files.is_empty() && listing.refused.is_empty())).then_some(listing))
    }
}

/// A folder that does not exist is empty.
pub fn list_folder(folder: PathBuf) -> Listings {
    let walk = Walk { entries: walkdir::WalkDir::new(&folder).follow_links(true).into_iter(), folder };
    let next = async |mut walk: Walk| {
        tokio::task::spawn_blocking(move || Ok(walk.next_piece()?.map(|piece| (piece, walk)))).await?
    };
    stream::try_unfold(walk, next).boxed()
}
