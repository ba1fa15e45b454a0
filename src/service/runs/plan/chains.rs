//! The price of the runs that a project's automations chain to a launch.
//!
//! It is an upper bound: every sample is taken to pass every condition. A paused automation counts, since it keeps its news.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Basis;
use crate::model::error::Result;
use crate::model::runs::references::References;
use crate::model::{money::Cents, registry::config::Settings, runs::batching};
use crate::outside::database::automation::automations::{self, News};
use crate::outside::database::tables::automation;
use crate::service::access::Caller;
use crate::service::context::Context;

/// All that matters here of an automation's spec.
#[derive(Deserialize)]
struct Saved {
    preset: Option<String>,
    #[serde(default)]
    references: References,
}

struct Link {
    listens_to: String,
    pipeline: String,
    settings: Settings,
}

pub struct Chains(Vec<Link>);

async fn settings_of(context: &Context, row: &automation::Model) -> Result<Settings> {
    let Saved { preset, references } = serde_json::from_str(&row.spec)?;
    let pipeline = context.registry.version(&row.pipeline, Some(&row.version)).await?.pipeline()?;
    let basis = Basis::of(context, &pipeline, Some(&row.project_id), preset.as_deref()).await?;
    Ok(basis.beside_references(context, &Caller::local_operator(), &row.project_id, &references).await?.setup.settings)
}

impl Chains {
    /// An automation whose version or preset is gone launches nothing, and so costs nothing.
    pub async fn of_project(context: &Context, project: &str) -> Result<Self> {
        let mut links = Vec::new();
        for row in automations::list(context.database.read(), Some(&[project.to_owned()])).await? {
            if row.listens_to.starts_with(&News::Completed("").topic())
                && let Ok(settings) = settings_of(context, &row).await
            {
                links.push(Link { listens_to: row.listens_to, pipeline: row.pipeline, settings });
            }
        }
        Ok(Self(links))
    }

    /// For runs of `pipeline` with these numbers of samples. `None` if nothing that has a price follows.
    pub fn price(&self, pipeline: &str, runs: impl IntoIterator<Item = usize>) -> Option<Cents> {
        let mut counts = BTreeMap::<usize, usize>::new();
        for size in runs {
            *counts.entry(size).or_default() += 1;
        }
        Cents::sum(counts.into_iter().map(|(size, count)| Some(self.price_of_one(pipeline, size)?.times(count))))
    }

    /// Chains have no circles, so this ends.
    fn price_of_one(&self, pipeline: &str, size: usize) -> Option<Cents> {
        let topic = News::Completed(pipeline).topic();
        let with_its_own = |link: &Link| {
            let own = batching::price(&link.settings, size, None).unwrap_or_default();
            Cents::sum([own, self.price(&link.pipeline, batching::sizes(&link.settings, size, None))])
        };
        Cents::sum(self.0.iter().filter(|link| link.listens_to == topic).map(with_its_own))
    }
}
