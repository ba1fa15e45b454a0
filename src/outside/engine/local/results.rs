//! Making an ended run's `outdir` stand by itself, so that the run's own folder can be removed.
//!
//! Nextflow publishes links into its work folder, and a relative `publishDir` lands in the launch folder. Every step
//! here can be broken off and done again.

use std::path::{Path, PathBuf};
use std::{fs, io, sync::LazyLock};

use regex::Regex;
use walkdir::WalkDir;

use super::{Local, PARAMS_FILE};
use crate::model::runs::nextflow::index_file;
use crate::model::{location, text};
use crate::outside::engine::run_script;

/// Beside a link, the folder in which its replacement is put together.
const UNFINISHED: &str = ".pipeyard-unfinished";
/// Beside the launch folder, what Sapporo serves.
pub const SAPPOROS_OUTPUTS: &str = "outputs";
const TAKES_STRAYS: &str = ".pipeyard-takes-strays";
/// Where a result from the launch folder goes if `outdir` has one of that name.
const SECOND_PLACE: &str = "launch-folder";

/// The trace that we asked for, where the pipeline names none.
static OUR_TRACE: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"^trace-\d{8}-\d+\.txt$"));

pub struct Gathering {
    pub outdir: PathBuf,
    /// What we put into the launch folder.
    pub inputs: Vec<String>,
    /// A script may leave scratch files where it starts, so they count only if it wrote nothing to `outdir`.
    pub is_nextflow: bool,
}

impl Local {
    /// True unless some result still depends on the run's folder, because we may not read it.
    pub async fn gather_results(&self, id: &str, gathering: Gathering) -> io::Result<bool> {
        let launch_folder = self.launch_folder(id);
        let work_dir = self.work_dir_of(id).and_then(|named| location::local_path(&named));
        tokio::task::spawn_blocking(move || gathering.gather(&launch_folder, work_dir)).await?
    }
}

impl Gathering {
    fn gather(&self, launch_folder: &Path, work_dir: Option<PathBuf>) -> io::Result<bool> {
        if !launch_folder.exists() {
            return Ok(true);
        }
        finish_replacing(launch_folder)?;
        let work_dir = work_dir.and_then(|folder| folder.canonicalize().ok());
        let strays = if self.takes_strays(launch_folder)? {
            self.strays(launch_folder, work_dir.as_deref())?
        } else {
            Vec::new()
        };
        let sapporos = launch_folder.with_file_name(SAPPOROS_OUTPUTS).canonicalize().ok();
        let mut links = Links {
            ours: [launch_folder.canonicalize()?].into_iter().chain(work_dir).chain(sapporos).collect(),
            all_replaced: true,
        };
        for path in strays.iter().chain([&self.outdir]) {
            links.replace_under(path)?;
        }
        for stray in &strays {
            match move_into(stray, &self.outdir) {
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => links.all_replaced = false,
                moved => moved?,
            }
        }
        if self.is_nextflow {
            strays.iter().for_each(|stray| self.mend_index_files(stray));
        }
        Ok(links.all_replaced)
    }

    /// Gives the files of `stray` that list others the new paths of those.
    fn mend_index_files(&self, stray: &Path) {
        let name = stray.file_name().unwrap_or_default();
        let [first, second] = [self.outdir.join(name), self.outdir.join(SECOND_PLACE).join(name)];
        let earlier = text::pattern(&format!("{}/", regex::escape(&stray.to_string_lossy())));
        let folder_of = |inner: &str| if second.join(inner).is_file() { &second } else { &first }.display().to_string();
        for file in [&first, &second].into_iter().flat_map(WalkDir::new).flatten() {
            let may_list = |found: fs::Metadata| {
                found.is_file() && index_file::may_be(&file.path().to_string_lossy(), found.len())
            };
            if file.metadata().is_ok_and(may_list)
                && let Some(mended) =
                    index_file::mended(&fs::read(file.path()).unwrap_or_default(), &earlier, folder_of)
            {
                // A new file, since the old one may be the work folder's too. If that fails, the old one stands.
                let draft = file.path().with_extension("pipeyard-new");
                let _ = fs::write(&draft, mended)
                    .and_then(|()| fs::rename(&draft, file.path()))
                    .or_else(|_| fs::remove_file(&draft));
            }
        }
    }

    /// Moving the first stray fills `outdir`, so the answer is kept for a second try.
    fn takes_strays(&self, launch_folder: &Path) -> io::Result<bool> {
        let decided = launch_folder.join(TAKES_STRAYS);
        if self.is_nextflow || decided.exists() {
            return Ok(true);
        }
        if !entries_of(&self.outdir)?.is_empty() {
            return Ok(false);
        }
        fs::write(decided, "").map(|()| true)
    }

    /// What the pipeline published in its launch folder, or in a folder beside that.
    fn strays(&self, launch_folder: &Path, work_dir: Option<&Path>) -> io::Result<Vec<PathBuf>> {
        let mut strays = Vec::new();
        for path in entries_of(launch_folder)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_input = name == PARAMS_FILE || self.inputs.iter().any(|input| *input == name);
            let is_nextflows = self.is_nextflow && (name == "work" || OUR_TRACE.is_match(&name));
            let holds_work = work_dir.is_some_and(|work_dir| work_dir.starts_with(&path));
            if !(name.starts_with('.') || is_input || is_nextflows || holds_work || path == self.outdir) {
                strays.push(path);
            }
        }
        let beside = entries_of(launch_folder.parent().unwrap_or(launch_folder))?;
        let is_published = |path: &PathBuf| {
            let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            let is_for_results = self.outdir.starts_with(path)
                || self.inputs.iter().any(|input| launch_folder.with_file_name(input) == *path);
            path.is_dir()
                && !is_hidden
                && !is_for_results
                && path != launch_folder
                && !work_dir.is_some_and(|work_dir| work_dir.starts_with(path))
        };
        strays.extend(beside.into_iter().filter(is_published));
        Ok(strays)
    }
}

pub fn entries_of(folder: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(cause) => Err(cause),
    }
}

struct Links {
    /// Links into these folders are replaced. Any other stays a link, and is left out of the results.
    ours: Vec<PathBuf>,
    all_replaced: bool,
}

impl Links {
    fn target_of(&self, link: &Path) -> Option<PathBuf> {
        let target = link.canonicalize().ok()?;
        let holds_the_link = link.parent()?.canonicalize().ok()?.starts_with(&target);
        (!holds_the_link && self.ours.iter().any(|folder| target.starts_with(folder))).then_some(target)
    }

    fn replace_under(&mut self, path: &Path) -> io::Result<()> {
        // Under Sapporo the run's records lie among its outputs, as links that must stay.
        if path.ends_with(run_script::FOLDER) {
            return Ok(());
        }
        let outcome = if path.is_symlink() {
            self.replace(path)
        } else if path.is_dir() {
            finish_replacing(path)
                .and_then(|()| fs::read_dir(path)?.try_for_each(|entry| self.replace_under(&entry?.path())))
        } else {
            Ok(())
        };
        match outcome {
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                self.all_replaced = false;
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn replace(&self, link: &Path) -> io::Result<()> {
        let (Some(target), Some(folder), Some(name)) = (self.target_of(link), link.parent(), link.file_name()) else {
            return Ok(());
        };
        let unfinished = folder.join(UNFINISHED);
        fs::create_dir_all(&unfinished)?;
        let copied = self.copy_tree(&target, &unfinished.join(name)).and_then(|()| fs::remove_file(link));
        finish_replacing(folder).and(copied)
    }

    /// Links within the tree follow the same rule as the link to it.
    fn copy_tree(&self, source: &Path, copy: &Path) -> io::Result<()> {
        let place_of = |path: &Path| match path.strip_prefix(source) {
            Ok(inner) if inner != Path::new("") => copy.join(inner),
            _ => copy.to_owned(),
        };
        let mut entries = WalkDir::new(source).follow_links(true).into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Err(fault) => match fault.path().filter(|path| path.is_symlink()) {
                    Some(broken) => {
                        std::os::unix::fs::symlink(broken, place_of(broken))?;
                        continue;
                    }
                    None => return Err(fault.into()),
                },
                Ok(entry) => entry,
            };
            let path = entry.path();
            let kind = entry.file_type();
            if entry.path_is_symlink() && self.target_of(path).is_none() {
                std::os::unix::fs::symlink(path.canonicalize()?, place_of(path))?;
                if kind.is_dir() {
                    entries.skip_current_dir();
                }
            } else if kind.is_dir() {
                fs::create_dir(place_of(path))?;
            } else if kind.is_file() {
                link_or_copy(&path.canonicalize()?, &place_of(path))?;
            }
        }
        Ok(())
    }
}

/// A copy takes its link's place once the link is gone, which shows that the copy is whole. Any other is dropped.
fn finish_replacing(folder: &Path) -> io::Result<()> {
    let unfinished = folder.join(UNFINISHED);
    if !unfinished.exists() {
        return Ok(());
    }
    for copy in entries_of(&unfinished)? {
        let place = folder.join(copy.file_name().unwrap_or_default());
        if place.symlink_metadata().is_err() {
            fs::rename(copy, place)?;
        }
    }
    fs::remove_dir_all(unfinished)
}

/// A second name for the same content costs no time or space, and outlives the first.
fn link_or_copy(source: &Path, copy: &Path) -> io::Result<()> {
    if fs::hard_link(source, copy).is_ok() {
        return Ok(());
    }
    fs::copy(source, copy)?;
    fs::File::open(copy)?.sync_all()
}

/// Moves a file, or each file of a folder, to the same relative path under `outdir`.
fn move_into(stray: &Path, outdir: &Path) -> io::Result<()> {
    let base = stray.parent().unwrap_or(stray);
    for entry in WalkDir::new(stray).follow_root_links(false) {
        let entry = entry?;
        if !entry.file_type().is_file() && !entry.file_type().is_symlink() {
            continue;
        }
        let relative = entry.path().strip_prefix(base).map_err(io::Error::other)?;
        let is_free =
            outdir.join(relative).symlink_metadata().is_err_and(|cause| cause.kind() == io::ErrorKind::NotFound);
        let place = if is_free { outdir.join(relative) } else { outdir.join(SECOND_PLACE).join(relative) };
        move_file(entry.path(), &place)?;
    }
    Ok(())
}

fn move_file(source: &Path, place: &Path) -> io::Result<()> {
    let folder = place.parent().unwrap_or(place);
    fs::create_dir_all(folder)?;
    match fs::rename(source, place) {
        Err(cause) if cause.kind() == io::ErrorKind::CrossesDevices => {}
        renamed => return renamed,
    }
    if let Ok(target) = fs::read_link(source) {
        std::os::unix::fs::symlink(target, place)?;
    } else {
        // Under a name that is taken, so that `finish_replacing` drops half a copy and never puts it in place.
        let unfinished = folder.join(UNFINISHED);
        let copy = unfinished.join(UNFINISHED);
        fs::create_dir_all(&unfinished)?;
        link_or_copy(source, &copy)?;
        fs::rename(&copy, place)?;
        fs::remove_dir(unfinished)?;
    }
    fs::remove_file(source)
}
