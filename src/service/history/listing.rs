//! Lists of changes, the newest first.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};
use futures::{Stream, StreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use crate::model::error::{Error, Result};
use crate::model::history::{Actor, Kind, Source};
use crate::model::message::{Message, msg};
use crate::model::samples::sight::Sight;
use crate::model::samples::{field, sheet};
use crate::model::{document, location, text};
use crate::outside::clock;
use crate::outside::database::history::{self, Filter, Item, Pages, Winner};
use crate::outside::database::tables::{change, sample_file};
use crate::outside::database::{self, Db, IDS_PER_QUERY, Window};
use crate::service::{access::Caller, context::Context, samples::projects};

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = HistoryItem)]
pub struct Change {
    /// Up to its dot, it names all that one write did to one sample.
    pub id: String,
    /// It names the whole edit, import or undo. For a write-back it is the run's id.
    pub batch: String,
    pub at: DateTime<Utc>,
    /// For a write-back, whoever launched the run.
    pub actor: Actor,
    pub source: Source,
    pub run: Option<String>,
    pub project: Option<String>,
    /// The sample's id.
    pub sample: Option<String>,
    /// The name that the sample, or whatever else has changed, had then.
    pub name: String,
    pub kind: Kind,
    /// The metadata field; for any other kind, its name after `@`.
    pub field: String,
    /// Null for nothing. A file stands as its location, and a sample as its name.
    pub old: Value,
    pub new: Value,
    /// False for a result that has lost to what the sample had.
    pub applied: bool,
    /// The reason that was given for it, or why it was not applied.
    #[schema(value_type = Option<String>)]
    pub reason: Option<Message>,
}

impl Change {
    pub(super) fn of(row: &change::Model, position: usize, item: Item) -> Self {
        let why_lost = item.lost_to.as_ref().map(|winner| match winner {
            Winner::Person => msg!("lost-to-person"),
            Winner::Run(id) => msg!("lost-to-run", id),
            Winner::Deletion => msg!("lost-to-deletion"),
            Winner::Type => msg!("lost-to-type"),
        });
        Self {
            id: format!("{}.{position}", row.id),
            batch: row.batch.clone(),
            at: clock::datetime(row.at),
            actor: row.actor(),
            source: row.source.parse().unwrap_or(Source::Edit),
            run: row.run_id.clone(),
            project: row.project_id.clone(),
            sample: (row.subject == Kind::Sample.as_str()).then(|| row.subject_id.clone()),
            name: row.subject_name.clone(),
            kind: item.kind,
            applied: item.is_applied(),
            field: item.field.unwrap_or_else(|| format!("@{}", item.kind.as_str())),
            old: item.old,
            new: item.new,
            reason: why_lost.or_else(|| row.reason.as_ref().map(Message::verbatim)),
        }
    }

    /// Its old and its new value for people. Of two descriptions, only the members that differ.
    pub fn in_short(&self) -> [String; 2] {
        let short = |own: &Value, other: &Value| match own {
            Value::Null => String::new(),
            Value::Object(members) => {
                let differing = members.iter().filter(|(name, member)| other.get(name) != Some(member));
                differing
                    .map(|(name, member)| format!("{name}={}", document::plain(member)))
                    .collect::<Vec<_>>()
                    .join(", ")
            }
            value => document::plain(value),
        };
        [short(&self.old, &self.new), short(&self.new, &self.old)]
    }
}

/// Which changes are meant. All that is given must hold. An empty value, as a form sends it, is no condition.
#[derive(Debug, Clone, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Criteria {
    /// By id or name. It may have been deleted.
    pub sample: Option<String>,
    /// A metadata field, or a kind of change such as `@file`, `@name`, `@sample` or `@member`.
    pub field: Option<String>,
    /// The id of a user, or the name that they had.
    pub by: Option<String>,
    /// Then or later: a time, a day or a month in UTC, or an age such as `30d` or `12h`.
    pub since: Option<String>,
    /// One import, undo or write-back.
    pub batch: Option<String>,
}

/// Criteria, as the database and the items are asked for them.
pub struct Query {
    rows: Filter,
    field: Option<String>,
    /// The id and the location of the one file that is meant.
    file: Option<(String, String)>,
    sight: Sight,
}

fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().map(text::trim).filter(|value| !value.is_empty())
}

impl Query {
    /// Without a project, it is the whole server's history.
    pub async fn of(context: &Context, caller: &Caller, project: Option<&str>, criteria: &Criteria) -> Result<Self> {
        let db = context.database.read();
        let (project, sight) = match project {
            Some(id) if caller.is_operator() && history::knows_project(db, id).await? => {
                (Some(id.to_owned()), Sight::All)
            }
            Some(key) => {
                let row = projects::find(context, caller, key).await?;
                let sight = caller.sight(&row)?;
                (Some(row.id), sight)
            }
            None => caller.require_operator(msg!("act-servers-history")).map(|()| (None, Sight::All))?,
        };
        let places = match (given(&criteria.sample), &project) {
            (Some(key), Some(project)) => places_of(db, project, key).await?,
            (Some(_), None) => return Err(Error::Malformed(msg!("history-of-sample-needs-project"))),
            (None, _) => BTreeSet::new(),
        };
        let since = given(&criteria.since).map(|written| clock::period(written, &Utc)).transpose();
        let since = since.map_err(|why| Error::Malformed(msg!("in-filter-part", name = "since", why)))?;
        let field = given(&criteria.field).map(str::to_owned);
        let holding =
            field.as_deref().map(|field| match field.strip_prefix('@').filter(|kind| kind.parse::<Kind>().is_ok()) {
                Some(kind) => format!(r#""kind":"{kind}""#),
                None => format!(r#""field":{}"#, Value::from(field)),
            });
        let rows = Filter {
            project: project.filter(|_| places.is_empty()),
            subject_id: None,
            places,
            batch: given(&criteria.batch).map(str::to_owned),
            actor: given(&criteria.by).map(str::to_owned),
            since: since.map(|period| period.start),
            holding,
            only_with_losses: false,
        };
        Ok(Self { rows, field, file: None, sight })
    }

    /// Only the changes to this file, wherever it has lain, and to others at its location.
    pub fn of_file(self, file: &sample_file::Model) -> Self {
        Self { file: Some((file.id(), file.location.clone())), ..self }
    }

    fn shows(&self, item: &Item) -> bool {
        let is_listed =
            item.field.as_ref().map_or(matches!(item.kind, Kind::Name | Kind::Sample), |key| self.sight.shows(key));
        self.sight == Sight::All || (item.is_applied() && is_listed)
    }

    /// Those of its changes that come before the one at `end`, the last first.
    fn changes_in(&self, row: &change::Model, end: usize) -> Result<impl Iterator<Item = Change>> {
        let is_of_file = |(_, item): &(usize, Item)| {
            let is_it = |(id, location): &(String, String)| {
                item.file.as_ref() == Some(id) || item.old == *location || item.new == *location
            };
            self.file.as_ref().is_none_or(is_it)
        };
        let items = row
            .items()?
            .into_iter()
            .enumerate()
            .take(end)
            .rev()
            .filter(is_of_file)
            .filter(|(_, item)| self.shows(item));
        let is_wanted =
            |change: &Change| self.field.as_ref().is_none_or(|field| field::is_same_name(field, &change.field));
        let as_seen = |change: Change| match self.sight {
            Sight::All => change,
            // A reason may speak of any field.
            Sight::LineList(_) => Change { run: None, reason: None, ..change },
        };
        Ok(items.map(|(position, item)| Change::of(row, position, item)).filter(is_wanted).map(as_seen))
    }

    pub async fn page(&self, context: &Context, window: &Window) -> Result<(Vec<Change>, Option<String>)> {
        let db = context.database.read();
        let wanted = window.limit as usize + 1;
        let mut changes = Vec::new();
        let mut rows_before = None;
        if let Some(cursor) = &window.cursor {
            let (id, position) = split_id(cursor).ok_or_else(|| Error::Malformed(msg!("bad-cursor")))?;
            if let Some(row) = self.rows.find(db, id).await? {
                changes.extend(self.changes_in(&row, position)?.take(wanted));
            }
            rows_before = Some(id.to_owned());
        }
        let mut pages = Pages::of(self.rows.clone(), Window { cursor: rows_before, limit: wanted as u64 });
        while changes.len() < wanted
            && let Some(rows) = pages.next(db).await?
        {
            for row in &rows {
                if changes.len() < wanted {
                    changes.extend(self.changes_in(row, usize::MAX)?.take(wanted - changes.len()));
                }
            }
        }
        let bytes_of = |change: &Change| change.old.to_string().len() + change.new.to_string().len();
        Ok(window.within_page_size(&changes, bytes_of).close(changes, |change| change.id.clone()))
    }

    /// All of them, safe to open in a spreadsheet and to pass on.
    pub fn into_csv(self, context: &Context) -> impl Stream<Item = Result<Vec<u8>>> + use<> {
        let pages = Pages::of(self.rows.clone(), Window::first(IDS_PER_QUERY as u64));
        let lines =
            stream::try_unfold((self, pages, context.database.read().clone()), |(query, mut pages, db)| async move {
                let Some(rows) = pages.next(&db).await? else { return Ok(None) };
                let mut lines = Vec::new();
                for row in &rows {
                    lines.extend(sheet::spreadsheet_rows(query.changes_in(row, usize::MAX)?.map(cells)));
                }
                Ok(Some((lines, (query, pages, db))))
            });
        stream::iter([Ok([sheet::BYTE_ORDER_MARK, &sheet::spreadsheet_rows([COLUMNS.map(str::to_owned)])].concat())])
            .chain(lines)
    }
}

/// The id of a change's row, and its position there.
pub(super) fn split_id(id: &str) -> Option<(&str, usize)> {
    let (row, position) = id.split_once('.')?;
    Some((row, position.parse().ok()?))
}

/// Where the history has a sample. It follows one that is in the project to wherever it was before.
async fn places_of(db: &impl Db, project: &str, key: &str) -> Result<BTreeSet<(String, String)>> {
    if let Some((id, _)) = database::samples::identify_keys(db, project, &[key]).await?.remove(key)
        && let Some(sample) = database::samples::rows_by_id(db, &[&id]).await?.remove(&id)
    {
        return Ok(sample.places());
    }
    let id = history::sample_once_known_as(db, project, key)
        .await?
        .ok_or_else(|| Error::NotFound(msg!("no-sample", name = key)))?;
    Ok([(project.to_owned(), id)].into())
}

const COLUMNS: [&str; 15] = [
    "id", "at", "actor_id", "actor", "source", "run", "project", "sample", "name", "field", "old", "new", "applied",
    "reason", "batch",
];

fn cells(change: Change) -> Vec<String> {
    let text = |value: &Value| {
        if value.is_null() { String::new() } else { location::unsigned(&document::plain(value)).into_owned() }
    };
    let cells: [String; COLUMNS.len()] = [
        change.id,
        change.at.to_rfc3339_opts(chrono::SecondsFormat::Millis, true),
        change.actor.id.unwrap_or_default(),
        change.actor.name,
        change.source.as_str().to_owned(),
        change.run.unwrap_or_default(),
        change.project.unwrap_or_default(),
        change.sample.unwrap_or_default(),
        change.name,
        change.field,
        text(&change.old),
        text(&change.new),
        change.applied.to_string(),
        change.reason.map(|reason| reason.to_string()).unwrap_or_default(),
        change.batch,
    ];
    cells.into()
}
