//! Changing an automation. Its marks stay, so nothing that it has launched is launched again, whatever its version.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_with::{rust::double_option, skip_serializing_none};
use utoipa::ToSchema;

use super::history::note;
use super::manage::{self, Automation};
use super::repeats;
use super::spec::{Spec, Trigger};
use crate::model::allowance::Allowed;
use crate::model::document::{self, Kind, Node};
use crate::model::error::{Error, Result};
use crate::model::runs::references::References;
use crate::model::{input_problem::Rule, message::msg, names, samples::condition::Conditions};
use crate::outside::database;
use crate::outside::database::automation::automations::{self, Switch};
use crate::outside::{clock, database::samples::projects, database::tables::automation};
use crate::service::{access::Caller, context::Context, notify::Notify, runs::plan::saved, samples::fill::WhichReads};

/// What is left out stays as it is.
#[skip_serializing_none]
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AutomationChange {
    pub name: Option<String>,
    /// Another version of the same pipeline.
    pub version: Option<String>,
    /// Of the same type, and for the same folder or pipeline.
    pub trigger: Option<Trigger>,
    /// Null removes it.
    #[serde(deserialize_with = "double_option::deserialize")]
    pub preset: Option<Option<String>>,
    /// Laid over its parameters. Null, or an empty text, removes one.
    #[schema(value_type = Option<Object>)]
    pub params: Option<Box<RawValue>>,
    /// Where relative paths in `params` start. Those that it has already keep their meaning.
    pub base_dir: Option<String>,
    /// They replace its conditions.
    #[serde(rename = "where")]
    pub filter: Option<Conditions>,
    /// Laid over its choices. An empty text removes one.
    pub columns: IndexMap<String, String>,
    /// The same for the values that every row gets.
    pub set: IndexMap<String, String>,
    pub reads: Option<WhichReads>,
    /// They replace its references.
    pub references: Option<References>,
    pub review: Option<bool>,
    /// With 0 it gathers no more.
    pub gather_seconds: Option<u32>,
    pub update_samples: Option<bool>,
    /// It replaces its addresses and webhooks.
    pub notify: Option<Notify>,
    /// They replace its addresses, and its webhooks stay.
    pub emails: Option<Vec<String>>,
    /// They replace the rules that it lets pass.
    pub allow: Option<Vec<String>>,
    /// With true, `params`, `columns`, `set` and `reads` replace what it has, as a form's do.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub replace: bool,
}

/// Other triggers keep other marks, and would launch old samples again.
fn watches_the_same(old: &Trigger, new: &Trigger) -> bool {
    match (old, new) {
        (Trigger::Files, Trigger::Files) => true,
        (Trigger::Schedule { all_samples: old, .. }, Trigger::Schedule { all_samples: new, .. }) => old == new,
        (Trigger::Folder { path: old, .. }, Trigger::Folder { path: new, .. })
        | (Trigger::After { pipeline: old }, Trigger::After { pipeline: new }) => old == new,
        _ => false,
    }
}

fn members_of(params: Option<&RawValue>) -> Result<IndexMap<String, Node>> {
    match params.map(|params| document::parse_json(params.get())).transpose()?.map(|root| root.without_lines().kind) {
        Some(Kind::Map(members)) => Ok(*members),
        None | Some(Kind::Null) => Ok(IndexMap::new()),
        _ => Err(Error::refused(Rule::Type, msg!("params-not-map"))),
    }
}

impl AutomationChange {
    async fn apply(self, context: &Context, spec: &mut Spec) -> Result<()> {
        if self.trigger.as_ref().is_some_and(|trigger| !watches_the_same(&spec.trigger, trigger)) {
            return Err(Error::refused(Rule::Trigger, msg!("other-trigger")));
        }
        if self.replace {
            spec.params = None;
            spec.reads = None;
            spec.columns.clear();
            spec.set.clear();
        }
        spec.name = self.name.or(spec.name.take());
        spec.version = self.version.or(spec.version.take());
        spec.trigger = self.trigger.unwrap_or(spec.trigger.clone());
        spec.preset = self.preset.unwrap_or(spec.preset.take());
        spec.filter = self.filter.unwrap_or(spec.filter.clone());
        spec.reads = self.reads.or(spec.reads);
        spec.references = self.references.unwrap_or(spec.references.clone());
        spec.review = self.review.unwrap_or(spec.review);
        spec.gather_seconds = self.gather_seconds.or(spec.gather_seconds).filter(|seconds| *seconds > 0);
        spec.update_samples = self.update_samples.unwrap_or(spec.update_samples);
        spec.notify = self.notify.unwrap_or(spec.notify.clone());
        if let Some(emails) = self.emails {
            spec.notify.emails = emails;
        }
        for column in self.columns.keys().chain(self.set.keys()) {
            spec.columns.shift_remove(column);
            spec.set.shift_remove(column);
        }
        spec.columns.extend(self.columns.into_iter().filter(|(_, field)| !field.is_empty()));
        spec.set.extend(self.set.into_iter().filter(|(_, value)| !value.is_empty()));

        if self.params.is_some() {
            let pipeline = context.registry.version(&spec.pipeline, spec.version.as_deref()).await?.pipeline()?;
            let changes =
                saved::with_full_paths(&pipeline, members_of(self.params.as_deref())?, self.base_dir.as_deref());
            let mut params = pipeline.nest_params([members_of(spec.params.as_deref())?, changes]);
            if let Kind::Map(members) = &mut params.kind {
                members.retain(|_, value| !value.is_blank());
            }
            spec.params = Some(RawValue::from_string(params.to_json())?);
        }
        Ok(())
    }
}

/// Whose rights it runs with after the edit. A member must not borrow an operator's, and an operator who moves a
/// member's automation to a new version does not vouch for all that it holds.
async fn owner_after_edit(context: &Context, editor: &Caller, row: &automation::Model) -> Result<Caller> {
    match manage::checked_owner(context, row).await? {
        Ok(owner) if editor.is_operator() => Ok(owner),
        _ => Ok(editor.clone()),
    }
}

pub async fn edit(context: &Context, caller: &Caller, id: &str, change: AutomationChange) -> Result<Automation> {
    let old = manage::find(context, caller, id).await?;
    let mut spec: Spec = serde_json::from_str(&old.spec)?;
    let name = change.name.as_ref().map(|name| names::checked(msg!("the-automations-name"), name)).transpose()?;
    let name = name.unwrap_or(old.name.clone());
    // Such a name describes the trigger, so it must follow that.
    let has_default_name = name == manage::default_name(&spec.pipeline, &spec.trigger);
    let has_new_trigger = change.trigger.is_some();
    let was_a_repeat = |others: &[automation::Model]| {
        Ok::<_, Error>(repeats::refuse(&old.id, &serde_json::from_str(&old.spec)?, others).is_err())
    };
    spec.allowed = match &change.allow {
        Some(rules) => caller.allow(Allowed::default(), rules)?,
        None => caller.inherit(spec.allowed),
    };
    change.apply(context, &mut spec).await?;
    let owner = owner_after_edit(context, caller, &old).await?;
    if !owner.is_operator() && spec.needs_an_operator() {
        return Err(Error::Forbidden(msg!("edit-needs-operator")));
    }
    let left_out = manage::take_out_exported(context, &owner, &mut spec).await?;
    manage::refuse_faults(context, &owner, &mut spec).await?;

    let row = automation::Model {
        name: if has_default_name { manage::default_name(&spec.pipeline, &spec.trigger) } else { name },
        version: spec.version.clone().unwrap_or_default(),
        spec: serde_json::to_string(&spec)?,
        created_by: owner.user_id.unwrap_or_default(),
        ..old.clone()
    };
    let mut message = msg!("edited-by", name = caller.name);
    if row.version != old.version {
        message = msg!("moved-by", name = caller.name, old = old.version, new = row.version);
    }
    let transaction = context.database.begin().await?;
    projects::lock(&transaction, &row.project_id).await?;
    let others = automations::list(&transaction, Some(std::slice::from_ref(&row.project_id))).await?;
    if others.iter().any(|other| other.name == row.name && other.id != row.id) {
        return Err(manage::name_taken(&row.name));
    }
    if !was_a_repeat(&others)? {
        repeats::refuse(&row.id, &spec, &others)?;
    }
    if !automations::save_edit(&transaction, &row, &old.spec, clock::now()).await? {
        return Err(Error::Conflict(msg!("edited-meanwhile")));
    }
    automations::end_waits_of(&transaction, &row.id).await?;
    if has_new_trigger {
        automations::set_next_fire(&transaction, &row.id, manage::next_fire(&spec.trigger)?).await?;
    }
    database::history::note(&transaction, &caller.actor(), Some(&old), Some(&row)).await?;
    automations::switch(&transaction, &caller.actor(), &row.id, Switch::Reinstate).await?;
    automations::retry_held(&transaction, &row.project_id).await?;
    note(&transaction, &row.id, "edited", message, None).await?;
    transaction.commit().await?;
    context.wake();

    let mut warnings = manage::doubts_about(context, &spec).await?;
    warnings.extend(left_out);
    Ok(Automation { warnings, ..manage::view(context, manage::find(context, caller, &row.id).await?).await? })
}
