//! Noting in the history how `pipelines.json` has changed since it was last read. Nobody can tell who has edited it.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use crate::model::history::{Actor, Kind};
use crate::model::{error::Result, location, registry::config::Config, text};
use crate::outside::database::history::{self, Entry, Filter, Pages, Recorded};
use crate::outside::database::{Database, Db, IDS_PER_QUERY, Window};
use crate::outside::secrets::MASK;

/// One pipeline's entry in one file. The history knows all entries of a file by its path.
struct Pipeline<'a> {
    file: &'a str,
    id: &'a str,
    description: &'a Value,
}

impl Recorded for Pipeline<'_> {
    fn entry(&self) -> Entry<'_> {
        let (id, description) = (self.file.to_owned(), self.description.clone());
        Entry { kind: Kind::Pipeline, project: None, id, name: self.id, description }
    }
}

/// The history is never pruned, so it must not keep what may be a secret.
fn mask(value: &mut Value, is_secret: bool) {
    match value {
        Value::Object(members) => {
            members.iter_mut().for_each(|(name, member)| mask(member, is_secret || name == "env"))
        }
        Value::Array(items) => items.iter_mut().for_each(|item| mask(item, is_secret)),
        _ if is_secret => *value = MASK.into(),
        Value::String(text) if location::is_url(text) => *text = location::without_secrets(text),
        _ => {}
    }
}

fn described(mut entry: Value) -> Value {
    // It shows an edit of what is masked.
    let digest = text::digest([entry.to_string()])[..8].to_owned();
    mask(&mut entry, false);
    json_patch::merge(&mut entry, &json!({"digest": digest}));
    entry
}

async fn last_noted(db: &impl Db, file: &str) -> Result<IndexMap<String, Value>> {
    let mut entries = IndexMap::new();
    let mut pages = Pages::of(Filter::of_subject(None, file), Window::first(IDS_PER_QUERY as u64));
    while let Some(rows) = pages.next(db).await? {
        for row in rows {
            if !entries.contains_key(&row.subject_name) {
                entries.insert(row.subject_name.clone(), row.items()?.pop().unwrap_or_default().new);
            }
        }
    }
    entries.retain(|_, entry| !entry.is_null());
    Ok(entries)
}

pub async fn note(database: &Database, config: &Config) -> Result<()> {
    let file = &std::path::absolute(&config.file).unwrap_or_default().display().to_string();
    let ids: IndexSet<_> = config.versions.iter().map(|version| &version.id).collect();
    let entry = |id: &String| config.document.at(&[id]).map_or(Value::Null, |entry| described(entry.to_value()));
    let now: IndexMap<_, _> = ids.into_iter().map(|id| (id.clone(), entry(id))).collect();
    if last_noted(database.read(), file).await? == now {
        return Ok(());
    }
    let transaction = database.begin().await?;
    let before = last_noted(&transaction, file).await?;
    for id in before.keys().chain(now.keys()).collect::<IndexSet<_>>() {
        let [old, new] = [&before, &now].map(|all| all.get(id).map(|description| Pipeline { file, id, description }));
        history::note(&transaction, &Actor::unknown(), old.as_ref(), new.as_ref()).await?;
    }
    Ok(transaction.commit().await?)
}
