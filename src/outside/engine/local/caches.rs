//! The images and Conda environments that a target's runs share.
//!
//! Nextflow fills these folders. In `uses`, a file for each commit lists what its runs have taken from them.

use std::collections::HashSet;
use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{is_on_path, results::entries_of};

const FOLDERS: [(&str, &str); 3] =
    [("NXF_APPTAINER_CACHEDIR", "images"), ("NXF_SINGULARITY_CACHEDIR", "images"), ("NXF_CONDA_CACHEDIR", "conda")];
const CONDA_PROGRAMS: [&str; 3] = ["conda", "mamba", "micromamba"];
/// The endings of what lies beside an image or an environment, and goes with it.
const COMPANIONS: [&str; 2] = [".build", ".lock"];

#[derive(Clone)]
pub struct Caches {
    root: PathBuf,
}

impl Caches {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    /// Names our folders where `env` names none, and puts the wrapper of Conda, in `bin`, first on its `PATH`.
    pub(super) fn add_to(&self, env: &mut Vec<(OsString, OsString)>, bin: &Path) -> io::Result<()> {
        for (name, folder) in FOLDERS {
            if !env.iter().any(|(set, _)| set == name) {
                fs::create_dir_all(self.root.join(folder))?;
                env.push((name.into(), self.root.join(folder).into()));
            }
        }
        let Some((_, path)) = env.iter_mut().rfind(|(name, _)| name == "PATH") else { return Ok(()) };
        for program in CONDA_PROGRAMS.into_iter().filter(|program| is_on_path(program, Some(path.clone()))) {
            fs::create_dir_all(bin)?;
            fs::write(bin.join(program), include_str!("conda.sh"))?;
            fs::set_permissions(bin.join(program), fs::Permissions::from_mode(0o755))?;
        }
        if bin.exists() {
            let folders = [bin.to_owned()].into_iter().chain(std::env::split_paths(path));
            *path = std::env::join_paths(folders).map_err(io::Error::other)?;
        }
        Ok(())
    }

    pub(super) fn list_of_uses(&self, commit: &str) -> io::Result<PathBuf> {
        fs::create_dir_all(self.root.join("uses"))?;
        Ok(self.root.join("uses").join(commit.replace(|c: char| !c.is_ascii_alphanumeric(), "_")))
    }

    pub(super) fn commits_but(&self, given_up: &[String]) -> io::Result<HashSet<String>> {
        let gone = given_up.iter().map(|commit| self.list_of_uses(commit)).collect::<io::Result<Vec<_>>>()?;
        let kept = entries_of(&self.root.join("uses"))?.into_iter().filter(|list| !gone.contains(list));
        Ok(kept.filter_map(|list| Some(list.file_name()?.to_str()?.to_owned())).collect())
    }

    pub fn is_empty(&self) -> bool {
        FOLDERS.iter().all(|(_, folder)| entries_of(&self.root.join(folder)).is_ok_and(|entries| entries.is_empty()))
    }

    /// Removes what no run of these commits has used, and counts the images and environments among it. What no run has
    /// used at all may be on its way, and goes only if `is_idle`. This blocks.
    pub fn prune(&self, commits: &HashSet<String>, is_idle: bool) -> io::Result<usize> {
        let kept_lists = commits.iter().map(|commit| self.list_of_uses(commit)).collect::<io::Result<HashSet<_>>>()?;
        let (mut needed, mut given_up) = (HashSet::new(), HashSet::new());
        let lists = entries_of(&self.root.join("uses"))?;
        for list in &lists {
            let names = if kept_lists.contains(list) { &mut needed } else { &mut given_up };
            names.extend(fs::read_to_string(list)?.lines().map(str::to_owned));
        }
        let mut removed = 0;
        for folder in ["images", "conda"] {
            let mut paths = entries_of(&self.root.join(folder))?;
            // An environment's link goes before what it leads to.
            paths.sort();
            for path in paths {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let owner = COMPANIONS.iter().find_map(|ending| name.strip_suffix(ending));
                let key = owner.unwrap_or(&name).trim_start_matches('.');
                if needed.contains(key) || !(is_idle || given_up.contains(key)) {
                    continue;
                }
                if path.symlink_metadata()?.is_dir() {
                    fs::remove_dir_all(&path)?
                } else {
                    fs::remove_file(&path)?
                }
                removed += usize::from(owner.is_none());
            }
        }
        lists.iter().filter(|list| !kept_lists.contains(*list)).try_for_each(fs::remove_file)?;
        Ok(removed)
    }
}
