//! Changes to anything but a sample. Whoever sees a project sees its notes, so they hold no secret.

use serde_json::{Value, json};

use super::{Ids, Item};
use crate::model::history::{Actor, Decision, Kind, Source};
use crate::model::{error::Result, message::Message, money::Cents};
use crate::outside::clock::{self, Millis};
use crate::outside::database::tables::{alert, automation, change, deleted_run, member, preset, project, token, user};
use crate::outside::database::{Db, inserts::insert_guarded, new_id};

/// Something as the history shows it.
pub struct Entry<'a> {
    pub kind: Kind,
    pub project: Option<&'a str>,
    pub id: String,
    pub name: &'a str,
    pub description: Value,
}

pub trait Recorded: Sync {
    fn entry(&self) -> Entry<'_>;
}

/// Call it in the transaction that makes, changes or removes the thing. What has not changed is not noted.
pub async fn note<T: Recorded>(db: &impl Db, actor: &Actor, old: Option<&T>, new: Option<&T>) -> Result<()> {
    let row = row(actor, old, new)?.map(|row| {
        let id = new_id();
        change::Model { batch: id.clone(), id, at: clock::now(), source: Source::Edit.as_str().to_owned(), ..row }
    });
    insert_guarded(db, Vec::from_iter(row)).await
}

/// The same for what an earlier release has done.
pub async fn note_past<T: Recorded>(
    db: &impl Db,
    actor: &Actor,
    at: Millis,
    old: Option<&T>,
    new: Option<&T>,
) -> Result<()> {
    let row = row(actor, old, new)?.map(|row| {
        let id = Ids::default().next_at(at);
        change::Model { batch: id.clone(), id, at, source: Source::Upgrade.as_str().to_owned(), ..row }
    });
    insert_guarded(db, Vec::from_iter(row)).await
}

fn row<T: Recorded>(actor: &Actor, old: Option<&T>, new: Option<&T>) -> Result<Option<change::Model>> {
    let Some(subject) = new.or(old).map(T::entry) else { return Ok(None) };
    let [old, new] = [old, new].map(|thing| thing.map_or(Value::Null, |thing| thing.entry().description));
    if old == new {
        return Ok(None);
    }
    Ok(Some(change::Model {
        project_id: subject.project.map(str::to_owned),
        subject: subject.kind.as_str().to_owned(),
        subject_name: subject.name.to_owned(),
        run_id: matches!(subject.kind, Kind::Run | Kind::Review).then(|| subject.id.clone()),
        subject_id: subject.id,
        actor_id: actor.id.clone(),
        actor_name: actor.name.clone(),
        items: serde_json::to_string(&[Item::new(subject.kind, old, new)])?,
        ..change::Model::default()
    }))
}

/// `own`, with those members of the JSON map `stored` that say something.
fn with_members(mut own: Value, stored: Option<&str>) -> Value {
    let stored: serde_json::Map<_, _> = stored.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
    if let Some(members) = own.as_object_mut() {
        for (name, value) in stored {
            members.entry(name).or_insert(value);
        }
        members.retain(|_, value| ![Value::Null, json!({}), json!([])].contains(value));
    }
    own
}

impl Recorded for project::Model {
    fn entry(&self) -> Entry<'_> {
        let own = json!({
            "name": self.name,
            "monthly_budget": self.monthly_budget_cents.map(Cents),
            "max_active_runs": self.max_active_runs,
            "upload_quota": self.upload_quota,
            "require_reason": self.requires_reason.filter(|is_required| *is_required),
        });
        let description = [&self.about, &self.rules, &self.fields]
            .into_iter()
            .fold(own, |own, stored| with_members(own, stored.as_deref()));
        Entry { kind: Kind::Project, project: Some(&self.id), id: self.id.clone(), name: &self.name, description }
    }
}

/// What has been decided of a review or a sequencing run.
pub struct Decided<'a> {
    pub kind: Kind,
    pub project: &'a str,
    pub id: &'a str,
    pub name: &'a str,
    pub state: &'a str,
    pub decision: &'a Decision,
}

impl Recorded for Decided<'_> {
    fn entry(&self) -> Entry<'_> {
        let own = json!({"state": self.state, "reason": self.decision.reason, "except": self.decision.except});
        Entry {
            kind: self.kind,
            project: Some(self.project),
            id: self.id.to_owned(),
            name: self.name,
            description: with_members(own, None),
        }
    }
}

/// An alert, in the history of one of its projects.
impl Recorded for (&alert::Model, &String) {
    fn entry(&self) -> Entry<'_> {
        let (alert, project) = self;
        let description =
            with_members(json!({"name": alert.name, "projects": null, "notify": null}), Some(&alert.spec));
        Entry { kind: Kind::Alert, project: Some(project), id: alert.id.clone(), name: &alert.name, description }
    }
}

pub struct Membership<'a> {
    pub place: &'a member::Model,
    /// Her name.
    pub user: &'a str,
}

impl Recorded for Membership<'_> {
    fn entry(&self) -> Entry<'_> {
        let Self { place, user } = self;
        let fields = place.fields.as_deref().and_then(|json| json.parse::<Value>().ok());
        let own = json!({"id": place.user_id, "name": user, "role": place.role, "until": place.ends_at.map(clock::datetime), "fields": fields});
        Entry {
            kind: Kind::Member,
            project: Some(&place.project_id),
            id: place.user_id.clone(),
            name: user,
            description: with_members(own, None),
        }
    }
}

impl Recorded for user::Model {
    fn entry(&self) -> Entry<'_> {
        let own = json!({"name": self.name, "role": self.role, "email": self.email, "oidc_subject": self.oidc_subject, "monthly_budget": self.monthly_budget_cents.map(Cents)});
        Entry {
            kind: Kind::User,
            project: None,
            id: self.id.clone(),
            name: &self.name,
            description: with_members(own, None),
        }
    }
}

/// With the name of its user.
impl Recorded for (&token::Model, &str) {
    fn entry(&self) -> Entry<'_> {
        let (token, user) = self;
        let own = json!({"id": token.id, "user": user, "label": token.label, "expires_at": clock::datetime(token.expires_at), "project": token.project_id, "role": token.role});
        Entry {
            kind: Kind::Token,
            project: None,
            id: token.id.clone(),
            name: user,
            description: with_members(own, None),
        }
    }
}

impl Recorded for preset::Model {
    fn entry(&self) -> Entry<'_> {
        let description = with_members(json!({"name": self.name, "pipeline": self.pipeline}), Some(&self.choices));
        let id = format!("{}/{}", self.pipeline, self.name);
        Entry { kind: Kind::Preset, project: Some(&self.project_id), id, name: &self.name, description }
    }
}

impl Recorded for automation::Model {
    fn entry(&self) -> Entry<'_> {
        let spec: Value = self.spec.parse().unwrap_or_default();
        let paused = self.paused.as_deref().map(|why| Message::from_column(why).to_string());
        // A webhook's URL may be a secret.
        let webhooks = spec["notify"]["webhooks"].as_array().map(Vec::len).filter(|count| *count > 0);
        let emails = &spec["notify"]["emails"];
        let own = json!({"name": self.name, "paused": paused, "emails": emails, "webhooks": webhooks, "notify": null, "project": null});
        let description = with_members(own, Some(&self.spec));
        Entry {
            kind: Kind::Automation,
            project: Some(&self.project_id),
            id: self.id.clone(),
            name: &self.name,
            description,
        }
    }
}

impl Recorded for deleted_run::Model {
    fn entry(&self) -> Entry<'_> {
        let making: Value = self.making.as_deref().and_then(|json| json.parse().ok()).unwrap_or_default();
        let own = json!({"name": making["name"], "pipeline": self.pipeline, "version": making["version"], "sample_count": self.sample_count});
        let (project, id) = (self.project_id.as_deref(), self.id.clone());
        Entry { kind: Kind::Run, project, id, name: &self.id, description: with_members(own, None) }
    }
}
