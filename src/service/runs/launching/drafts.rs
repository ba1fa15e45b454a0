//! What each user has entered into the launch form, and not yet launched. Only the form knows what is in a draft.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::model::error::{Error, Result};
use crate::model::{message::msg, text};
use crate::outside::clock::{self, DAY, Millis};
use crate::outside::database::{runs::drafts, tables::form_draft};
use crate::service::{access::Caller, context::Context};

const LIFE: Millis = 30 * DAY;
const MOST_OF_A_USER: u64 = 50;

/// The form that takes up an unfinished draft, in whichever version.
#[derive(Serialize, Deserialize)]
pub struct Form {
    pub pipeline: String,
    pub mode: String,
    pub subject: Option<String>,
}

#[derive(Deserialize)]
pub struct Revision {
    /// The name of the user for whom the page was drawn.
    user: String,
    /// `None` once it has been launched or dropped.
    form: Option<Form>,
    revision: i64,
    /// The revision that the page began with.
    base: i64,
    draft: Value,
}

impl Form {
    fn digest(&self) -> String {
        text::digest([json!(self).to_string().as_str()])
    }
}

/// A limited token's drafts are apart from its user's, which may be about other projects.
fn owner(caller: &Caller) -> String {
    caller.limit.as_ref().and(caller.token_id.clone()).or(caller.user_id.clone()).unwrap_or_default()
}

/// One that comes after a later revision changes nothing. False if another page has written to the draft since this one began.
pub async fn save(context: &Context, caller: &Caller, id: &str, given: Revision) -> Result<bool> {
    if given.user != caller.name || id.len() > 100 || id.contains(char::is_control) {
        return Err(Error::Conflict(msg!("draft-of-another")));
    }
    let row = form_draft::Model {
        owner: owner(caller),
        id: id.to_owned(),
        form: given.form.as_ref().map(Form::digest),
        revision: given.revision,
        content: given.draft.to_string(),
        saved_at: clock::now(),
    };
    let transaction = context.database.begin().await?;
    if let Some(stored) = drafts::find(&transaction, &row.owner, Some(id), "").await?
        && stored.revision > given.base
        && stored.content.parse::<Value>()?["writer"] != given.draft["writer"]
    {
        return Ok(false);
    }
    drafts::prune(&transaction, &row.owner, MOST_OF_A_USER, clock::now() - LIFE).await?;
    drafts::put(&transaction, row).await?;
    transaction.commit().await?;
    Ok(true)
}

/// The one with this id, or else the last that she left unfinished in `form`. Not one of a project that she can no longer read.
pub async fn find(context: &Context, caller: &Caller, id: Option<&str>, form: &Form) -> Result<Option<Value>> {
    let id = id.filter(|id| !id.contains(char::is_control));
    let Some(row) = drafts::find(context.database.read(), &owner(caller), id, &form.digest()).await? else {
        return Ok(None);
    };
    let draft: Value = row.content.parse()?;
    let is_open = draft["project"].as_str().is_none_or(|project| caller.sees(Some(project)));
    Ok((is_open && row.saved_at > clock::now() - LIFE).then(|| json!({"id": row.id, "draft": draft})))
}
