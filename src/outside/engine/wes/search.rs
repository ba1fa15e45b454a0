//! Finding a run whose submission was never answered.
//!
//! Servers' tag filters are missing or misleading, so this lists every run and compares the tags
//! itself. One listing then serves all doubtful runs.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use futures::{StreamExt, stream};
use regex::Regex;
use reqwest::Method;
use serde_json::Value;

use super::http::{Fault, Http};
use super::{RUN_TAG, run_id_in};
use crate::model::message::{Message, msg};
use crate::model::{document, text};
use crate::outside::clock::{self, Millis};
use crate::outside::engine::{Search, Setback};

const PAGE_SIZE: &str = "500";
const DETAILS_AT_ONCE: usize = 4;
/// Sweeps in which a run could not be read, after which an operator should hear of it.
const TRIES_FOR_DETAIL: u32 = 4;

/// Our `outdir` names the run too, which helps where a server drops tags.
static IN_OUTDIR: LazyLock<Regex> = LazyLock::new(|| text::pattern(r#"/runs/([0-9a-f-]{36})/output\\?""#));

#[derive(Default)]
pub struct Memory {
    /// Whose each run on the server is: our run's id, or `None` for someone else's.
    owners: HashMap<String, Option<String>>,
    failures: HashMap<String, u32>,
    latest: Option<Latest>,
}

struct Latest {
    began: Millis,
    /// After the clock is set back, an old sweep would pass for a new one, and a run for one that never started.
    clock: clock::Reading,
    sweep: Result<Sweep, Setback>,
}

struct Sweep {
    /// The server's ids for each of our run ids.
    ours: HashMap<String, Vec<String>>,
    /// Why finding nothing would prove nothing.
    blind_spot: Option<Blind>,
}

enum Blind {
    ForNow(Setback),
    ForGood(Message),
}

impl Memory {
    pub async fn find(&mut self, http: &Http, run_id: &str, not_before: Millis) -> Result<Search, Setback> {
        let latest = match self.latest.take() {
            Some(latest) if latest.began >= not_before && !latest.clock.is_outdated() => latest,
            _ => Latest { began: clock::now(), clock: clock::Reading::take(), sweep: self.sweep(http).await },
        };
        let began = latest.began;
        let found = latest.sweep.as_ref().map_err(Setback::clone).and_then(|sweep| {
            match (sweep.ours.get(run_id), &sweep.blind_spot) {
                (None, Some(Blind::ForNow(setback))) => Err(setback.clone()),
                (None, Some(Blind::ForGood(why))) => Ok(Search::Impossible(why.clone())),
                (matches, _) => Ok(Search::Complete { began, matches: matches.cloned().unwrap_or_default() }),
            }
        });
        self.latest = Some(latest);
        found
    }

    async fn sweep(&mut self, http: &Http) -> Result<Sweep, Setback> {
        let (listed, mut blind_spot) = match self.list(http).await {
            Ok(listed) => (listed, None),
            Err(fault) if matches!(fault.status(), Some(400 | 403..=405 | 501)) || matches!(fault, Fault::TooLarge) => {
                (Vec::new(), Some(Blind::ForGood(msg!("wes-cannot-list", why = Setback::from(fault).cause))))
            }
            Err(fault) => return Err(fault.into()),
        };
        let unfamiliar: Vec<_> = listed.iter().filter(|id| !self.owners.contains_key(*id)).cloned().collect();
        let fetch = |id: String| async move { (http.json(Method::GET, &["runs", &id], &[]).await, id) };
        let mut details = stream::iter(unfamiliar).map(fetch).buffer_unordered(DETAILS_AT_ONCE);
        while let Some((detail, id)) = details.next().await {
            match detail.map(|run| owner_in_request(&run["request"])) {
                Ok(Some(owner)) => {
                    self.owners.insert(id, owner);
                }
                Ok(None) => blind_spot = Some(Blind::ForGood(msg!("wes-hides-run", id))),
                Err(Fault::TooLarge) => blind_spot = Some(Blind::ForGood(msg!("wes-run-too-large", id))),
                Err(fault) if fault.status() == Some(404) => {}
                Err(fault) => {
                    let failures = *self.failures.entry(id.clone()).and_modify(|count| *count += 1).or_insert(1);
                    let setback = Setback::from(fault);
                    blind_spot = Some(match failures {
                        ..TRIES_FOR_DETAIL => Blind::ForNow(setback),
                        _ => Blind::ForGood(msg!("wes-run-unreadable", id, why = setback.cause)),
                    });
                }
            }
        }
        let mut ours = HashMap::<_, Vec<_>>::new();
        // Listings are newest first, and the oldest match is the one to keep.
        for id in listed.into_iter().rev() {
            if let Some(Some(owner)) = self.owners.get(&id) {
                ours.entry(owner.clone()).or_default().push(id);
            }
        }
        Ok(Sweep { ours, blind_spot })
    }

    /// The ids of all runs, following every page. Tags that the listing shows are remembered.
    async fn list(&mut self, http: &Http) -> Result<Vec<String>, Fault> {
        let mut ids = indexmap::IndexSet::new();
        let mut tokens = HashSet::new();
        let mut size = Some(PAGE_SIZE);
        let mut token = None::<String>;
        loop {
            let query: Vec<_> = size
                .map(|size| ("page_size", size))
                .into_iter()
                .chain(token.as_deref().map(|token| ("page_token", token)))
                .collect();
            let page = match http.json(Method::GET, &["runs"], &query).await {
                Err(fault) if fault.status() == Some(400) && token.is_some() => {
                    return Err(Fault::Lost("it forgot its page token".to_owned()));
                }
                Err(fault) if fault.status() == Some(400) && size.take().is_some() => continue,
                page => page?,
            };
            for entry in page["runs"].as_array().or(page["workflows"].as_array()).ok_or(Fault::Garbled)? {
                let id = run_id_in(entry).ok_or(Fault::Garbled)?;
                if entry["tags"].as_object().is_some_and(|tags| !tags.is_empty()) {
                    self.owners.insert(id.to_owned(), entry["tags"][RUN_TAG].as_str().map(str::to_owned));
                }
                ids.insert(id.to_owned());
            }
            token = Some(&page["next_page_token"]).filter(|next| !next.is_null() && *next != "").map(document::plain);
            match &token {
                None => return Ok(ids.into_iter().collect()),
                Some(next) if !tokens.insert(next.clone()) => return Err(Fault::Garbled),
                Some(_) => {}
            }
        }
    }
}

/// `None` if the request shows too little to tell.
fn owner_in_request(request: &Value) -> Option<Option<String>> {
    // Some servers give the form's fields back as JSON text.
    let tags = request["tags"].as_str().and_then(|text| text.parse().ok()).unwrap_or_else(|| request["tags"].clone());
    let params = &request["workflow_params"];
    let by_outdir = || Some(IN_OUTDIR.captures(&params.to_string())?[1].to_owned());
    (!tags.is_null() || !params.is_null()).then(|| tags[RUN_TAG].as_str().map(str::to_owned).or_else(by_outdir))
}
