//! Named choices of a project's columns, conditions and order.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::types::rewrite;
use crate::model::error::{Error, Result};
use crate::model::samples::definitions::{Definitions, View};
use crate::model::{message::msg, names, samples::field};
use crate::outside::database::tables::project;
use crate::service::{access::Caller, context::Context, samples::projects};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NewView {
    /// Without any, all.
    pub columns: Vec<String>,
    pub r#where: Vec<String>,
    /// As in a list of samples.
    pub sort: Option<String>,
    /// Whether only to check it.
    pub dry_run: bool,
}

fn no_view(name: &str, all: &Definitions) -> Error {
    Error::NotFound(msg!("no-view", name).suggesting(name, all.views.iter().map(|view| view.name.as_str())))
}

/// One that has a field which the caller may not see does not exist.
pub fn find(caller: &Caller, project: &project::Model, name: &str) -> Result<View> {
    let all = project.definitions()?.within(&caller.sight(project)?);
    all.views.iter().find(|view| view.name == name).cloned().ok_or_else(|| no_view(name, &all))
}

/// It takes the place of one of that name.
pub async fn save(context: &Context, caller: &Caller, project: &str, name: &str, new: NewView) -> Result<View> {
    let project = projects::find(context, caller, project).await?;
    let mut view = View {
        name: names::checked(msg!("the-views-name"), name)?,
        columns: new.columns,
        r#where: new.r#where,
        sort: new.sort.filter(|sort| !sort.is_empty()),
    };
    view.r#where = view.conditions()?.iter().map(ToString::to_string).collect();
    field::check_names(&view.fields())?;
    if !new.dry_run {
        let transaction = context.database.begin().await?;
        let put = |all: &mut Definitions| {
            all.views.retain(|other| other.name != view.name);
            all.views.push(view.clone());
            Ok(())
        };
        rewrite(&transaction, caller, &project.id, put).await?;
        transaction.commit().await?;
    }
    Ok(view)
}

pub async fn remove(context: &Context, caller: &Caller, project: &str, name: &str, is_dry_run: bool) -> Result<()> {
    let project = projects::find(context, caller, project).await?;
    let transaction = context.database.begin().await?;
    let take_out = |all: &mut Definitions| {
        let position = all.views.iter().position(|view| view.name == name).ok_or_else(|| no_view(name, all))?;
        all.views.remove(position);
        Ok(())
    };
    rewrite(&transaction, caller, &project.id, take_out).await?;
    if !is_dry_run {
        transaction.commit().await?;
    }
    Ok(())
}
