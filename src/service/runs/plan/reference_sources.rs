//! The projects that references come from.

use crate::model::error::Result;
use crate::model::runs::references::References;
use crate::outside::database::samples::sample_lists::Filter;
use crate::service::access::Caller;
use crate::service::context::Context;
use crate::service::samples::{listing, projects};

/// `asked` with its projects' ids, if the caller may read them all. `own` is the launch's project.
pub async fn resolved(context: &Context, caller: &Caller, own: &str, mut asked: References) -> Result<References> {
    asked.filter.parse()?;
    if asked.projects.is_empty() && !asked.is_empty() {
        asked.projects.push(own.to_owned());
    }
    let projects = projects::find_each(context, caller, &asked.projects).await?;
    Ok(References { projects: projects.into_iter().map(|project| project.id).collect(), ..asked })
}

/// The most that there can be, for sizing and pricing batches. `asked` has been resolved.
pub async fn count_at_most(context: &Context, asked: &References) -> Result<u64> {
    let filter = Filter { conditions: asked.filter.parse()?, ..Filter::default() };
    let mut count = 0;
    for project in &asked.projects {
        count += listing::count(context, project, &filter).await?;
    }
    Ok(count)
}
