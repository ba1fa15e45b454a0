//! The one way in which samples are written: changes are gathered, then saved in one transaction.

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::found::Found;
use crate::model::{document, error::Result, samples::field};
use crate::outside::clock::{self, Millis};
use crate::outside::database::automation::automations::{self, News};
use crate::outside::database::samples::{Record, field_sets, fields, search};
use crate::outside::database::tables::{sample, sample_field, sample_file};
use crate::outside::database::{self, Db};
use crate::outside::disk;
use crate::service::access::Caller;

/// Who makes a change. A path that a member has written stays confined to the data roots, whoever launches it.
#[derive(Clone, Copy, PartialEq)]
pub enum Author<'a> {
    Operator,
    Member,
    Run(&'a str),
}

impl Author<'_> {
    pub fn of(caller: &Caller) -> Self {
        if caller.is_operator() { Self::Operator } else { Self::Member }
    }
}

pub struct Changes {
    project: String,
    /// The run that makes these changes, if one does.
    run: Option<String>,
    by_member: Option<bool>,
    now: Millis,
    new_samples: Vec<sample::Model>,
    /// By sample and folded name.
    fields: IndexMap<(String, String), sample_field::Model>,
    /// The keys to remove from each sample.
    cleared: IndexMap<String, Vec<String>>,
    files: IndexMap<(String, String), sample_file::Model>,
    /// Files that are as they were, and of which we now know more.
    better_known: Vec<sample_file::Model>,
    touched: IndexSet<String>,
}

impl Changes {
    pub fn new(project: &str, author: Author<'_>) -> Self {
        let (run, by_member) = match author {
            Author::Run(id) => (Some(id.to_owned()), None),
            person => (None, Some(person == Author::Member)),
        };
        Self {
            project: project.to_owned(),
            run,
            by_member,
            now: clock::now(),
            new_samples: Vec::new(),
            fields: IndexMap::new(),
            cleared: IndexMap::new(),
            files: IndexMap::new(),
            better_known: Vec::new(),
            touched: IndexSet::new(),
        }
    }

    pub fn add_sample(&mut self, name: &str) -> Record {
        let sample = sample::Model {
            id: database::new_id(),
            project_id: self.project.clone(),
            name: name.to_owned(),
            created_at: self.now,
            updated_at: self.now,
        };
        self.new_samples.push(sample.clone());
        Record { sample, fields: Vec::new(), files: Vec::new() }
    }

    pub fn touch(&mut self, record: &Record) {
        if record.sample.updated_at != self.now {
            self.touched.insert(record.sample.id.clone());
        }
    }

    /// Whether anything changed. A run's value is written even if it is the same, to credit that run; but only once, so
    /// that a collection that is repeated keeps `previous`.
    pub fn set_field(&mut self, record: &Record, key: &str, value: &Value) -> bool {
        let held = record.field(key);
        let json = value.to_string();
        if held.is_some_and(|held| held.value == json && (self.run.is_none() || held.run_id == self.run)) {
            self.vouch_for(record, key);
            return false;
        }
        let term = field::term(&document::plain(value));
        let field = sample_field::Model {
            sample_id: record.sample.id.clone(),
            key: key.to_owned(),
            project_id: self.project.clone(),
            value: json,
            rank: Some(field::rank(&term)),
            term,
            merged: held.and_then(|held| held.merged.clone()),
            run_id: self.run.clone(),
            previous: held.map(|held| held.value.clone()),
            updated_at: self.now,
            by_member: self.by_member,
        };
        self.fields.insert((field.sample_id.clone(), field::fold(key)), field);
        self.touch(record);
        true
    }

    /// Removes a field, and those that were nested in it. A field that is also set keeps its new value.
    pub fn clear_field(&mut self, record: &Record, key: &str) {
        for held in record.fields_under(key) {
            self.cleared.entry(record.sample.id.clone()).or_default().push(held.key.clone());
            self.touch(record);
        }
    }

    /// For a value that comes again in a sheet. That may be an export which nobody has read, so a run's value stays the run's.
    pub fn confirm_field(&mut self, record: &Record, key: &str) {
        if record.field(key).is_some_and(|held| held.run_id.is_none()) {
            self.vouch_for(record, key);
        }
    }

    /// An operator who gives a value again vouches for it, unless it is known to be a member's.
    fn vouch_for(&mut self, record: &Record, key: &str) {
        if let Some(held) = record.field(key)
            && self.by_member == Some(false)
            && held.by_member.is_none()
        {
            let field = sample_field::Model { by_member: Some(false), ..held.clone() };
            self.fields.insert((field.sample_id.clone(), field::fold(key)), field);
        }
    }

    /// Whether the file is new to the sample, or has changed since it was added. What has been learnt of it is kept either way.
    pub fn add_file(&mut self, record: &Record, file: &Found) -> bool {
        let sample_id = record.sample.id.clone();
        let file =
            sample_file::Model { sample_id, added_at: self.now, run_id: self.run.clone(), ..file.clone().into_row() };
        if let Some(held) = record.file(&file.location)
            && (held.size, held.modified_at) == (file.size, file.modified_at)
        {
            if file.reads.is_some() && file.reads != held.reads {
                self.better_known.push(sample_file::Model { reads: file.reads, ..held.clone() });
            }
            return false;
        }
        self.files.insert((file.sample_id.clone(), file.location.clone()), file);
        self.touch(record);
        true
    }

    /// Also tells automations of samples that changed. A run's own writes trigger none, so they cannot loop.
    pub async fn save(self, db: &impl Db) -> Result<()> {
        let with_new_files: IndexSet<_> = self.files.keys().map(|(sample, _)| sample.clone()).collect();
        let mut with_new_fields: IndexSet<_> = self.fields.keys().map(|(sample, _)| sample.clone()).collect();
        with_new_fields.extend(self.cleared.keys().cloned());
        let mut with_new_text = with_new_fields.clone();
        with_new_text.extend(self.new_samples.iter().map(|sample| sample.id.clone()));
        database::insert(db, self.new_samples).await?;
        for (sample, keys) in self.cleared {
            fields::delete(db, &sample, &keys).await?;
        }
        fields::save(db, &self.project, self.fields.into_values().collect()).await?;
        database::upsert(db, self.better_known).await?;
        database::upsert(db, with_real_paths(self.files.into_values().collect()).await?).await?;
        let with_new_text = Vec::from_iter(with_new_text);
        search::index(db, &with_new_text).await?;
        field_sets::index(db, &with_new_text).await?;
        database::samples::touch(db, &Vec::from_iter(self.touched), self.now).await?;
        if self.run.is_none() {
            automations::announce(db, &self.project, News::Files, &Vec::from_iter(with_new_files), self.now).await?;
            automations::release_held(db, &Vec::from_iter(with_new_fields)).await?;
        }
        Ok(())
    }
}

async fn with_real_paths(mut files: Vec<sample_file::Model>) -> Result<Vec<sample_file::Model>> {
    if files.is_empty() {
        return Ok(files);
    }
    let look = move || {
        for file in &mut files {
            file.real_path = Some(disk::real_path(&file.location));
        }
        files
    };
    Ok(tokio::task::spawn_blocking(look).await?)
}
