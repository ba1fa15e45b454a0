//! One place where runs go: an engine, the storage that it sees, and how many runs it takes.

use std::{path::Path, time::Duration};

use super::file::Entry;
use crate::model::registry::config::{DEFAULT_TARGET, EngineOptions};
use crate::model::{error::Result, location};
use crate::outside::database::runs::work::Reach;
use crate::outside::engine::{Engine, Local, Wes, WesServer};
use crate::outside::options::{Options, Transfer};

/// Marks the runs of the default target that no WES server has seen yet. It is stored, so it never changes.
pub const ANY_WES_SERVER: &str = "wes";

pub struct Target {
    pub name: String,
    pub engine: Box<dyn Engine>,
    /// Its WES server's URL, without credentials; `None` for this host.
    pub address: Option<String>,
    /// `None` for the storage that the flags name.
    pub storage_url: Option<String>,
    /// The folders on this host, besides its storage, from which the outputs that it lists are taken.
    pub output_roots: Vec<String>,
    pub max_active_runs: Option<u32>,
    pub engine_options: EngineOptions,
    pub transfer: Transfer,
    /// How long to wait for one reply.
    pub timeout: Duration,
    /// No more than its rate allows in a second, so that a cancel never queues for long.
    pub polls_at_once: usize,
    /// A run's `engine` until it is first submitted, and from then on.
    pub unsent_mark: String,
    pub sent_mark: String,
    /// Those that earlier URLs of its server have left on runs.
    former_marks: Vec<String>,
}

fn address_of(url: &str) -> String {
    location::without_credentials(url).trim_end_matches('/').to_owned()
}

impl Target {
    /// The flags' limits hold for every target that sets none. Their credentials are for the default target alone.
    pub(super) fn open(name: &str, entry: Entry, options: &Options, data_dir: &Path) -> Result<Self> {
        const MOST_POLLS_AT_ONCE: usize = 512;
        let is_default = name == DEFAULT_TARGET;
        let timeout = entry.wes_timeout.map_or(options.wes_timeout, |seconds| seconds.0);
        let concurrency = entry.wes_concurrency.map_or(options.wes_concurrency, u16::from);
        let rate = entry.wes_rate.map_or(options.wes_rate, u32::from);
        let url = if is_default { options.wes_url.clone() } else { entry.wes_url };
        let address = url.as_deref().map(address_of);
        let (engine, unsent_mark, sent_mark): (Box<dyn Engine>, _, _) = match url {
            None => {
                let local = Local::open(data_dir, &options.engine_env)?;
                let mark = local.identity().to_owned();
                (Box::new(local), mark.clone(), mark)
            }
            // Nodes may differ in their flags, so the URL is all that names this server.
            Some(url) if is_default => {
                let mark = address_of(&url);
                let Options { wes_token: token, wes_token_file: token_file, wes_header: headers, .. } = options.clone();
                let server = WesServer { url, token, token_file, headers, timeout, concurrency, rate };
                (Box::new(Wes::new(&server)?), ANY_WES_SERVER.to_owned(), mark)
            }
            Some(url) => {
                let mark = format!("target:{name}");
                let token_file = entry.wes_token_file;
                let server =
                    WesServer { url, token: None, token_file, headers: Vec::new(), timeout, concurrency, rate };
                (Box::new(Wes::new(&server)?), mark.clone(), mark)
            }
        };
        let former_urls = if is_default && address.is_some() { &options.wes_former_url[..] } else { &[] };
        Ok(Self {
            name: name.to_owned(),
            storage_url: entry.storage_url,
            output_roots: if is_default { options.wes_output_root.clone() } else { entry.wes_output_roots },
            max_active_runs: entry.max_active_runs,
            engine_options: entry.engine,
            transfer: if is_default { options.wes_transfer } else { entry.wes_transfer.unwrap_or(Transfer::Shared) },
            polls_at_once: MOST_POLLS_AT_ONCE.min(rate as usize).max(concurrency.into()),
            former_marks: former_urls.iter().map(|url| address_of(url)).collect(),
            engine,
            address,
            timeout,
            unsent_mark,
            sent_mark,
        })
    }

    pub fn is_this_host(&self) -> bool {
        self.address.is_none()
    }

    /// The runs that it may drive.
    pub fn reach(&self) -> Reach {
        let marks = [&self.sent_mark, &self.unsent_mark].into_iter().chain(&self.former_marks);
        Reach { target: self.name.clone(), engines: marks.cloned().collect() }
    }

    /// Whether a run with this `engine` is its own, so that it is never looked for on another.
    pub fn answers_to(&self, mark: &String) -> bool {
        *mark == self.sent_mark || *mark == self.unsent_mark || self.former_marks.contains(mark)
    }
}
