//! The one way in which samples are written: changes are gathered, then saved in one transaction.

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use crate::{
    model::{document, error::Result},
    outside::{
        clock::{self, Millis},
        database::{
            self, Db,
            automations::News,
            samples::Record,
            tables::{sample, sample_field, sample_file},
        },
        disk::Sighting,
    },
};

/// Nested values as dotted keys, with lists counted from 0.
pub fn flatten(value: &Value) -> IndexMap<String, Value> {
    fn walk(key: String, value: &Value, flat: &mut IndexMap<String, Value>) {
        let under = |step: &str| if key.is_empty() { step.to_owned() } else { format!("{key}.{step}") };
        match value {
            Value::Object(members) => {
                for (name, member) in members {
                    walk(under(name), member, flat);
                }
            }
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    walk(under(&index.to_string()), item, flat);
                }
            }
            scalar => {
                flat.insert(key, scalar.clone());
            }
        }
    }
    let mut flat = IndexMap::new();
    walk(String::new(), value, &mut flat);
    flat
}

pub struct Changes {
    project: String,
    /// The run that makes these changes, if one does.
    run: Option<String>,
    now: Millis,
    new_samples: Vec<sample::Model>,
    fields: IndexMap<(String, String), sample_field::Model>,
    files: IndexMap<(String, String), sample_file::Model>,
    touched: IndexSet<String>,
}

impl Changes {
    pub fn new(project: &str, run: Option<&str>) -> Self {
        Self {
            project: project.to_owned(),
            run: run.map(str::to_owned),
            now: clock::now(),
            new_samples: Vec::new(),
            fields: IndexMap::new(),
            files: IndexMap::new(),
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

    /// Whether anything changed. A run's value is written even if it is the same, to credit that run.
    pub fn set_field(&mut self, record: &Record, key: &str, value: &Value) -> bool {
        let held = record.fields.iter().find(|field| field.key == key);
        let json = value.to_string();
        if self.run.is_none() && held.is_some_and(|held| held.value == json) {
            return false;
        }
        let field = sample_field::Model {
            sample_id: record.sample.id.clone(),
            key: key.to_owned(),
            project_id: self.project.clone(),
            value: json,
            term: database::samples::term(&document::plain(value)),
            run_id: self.run.clone(),
            previous: held.map(|held| held.value.clone()),
            updated_at: self.now,
        };
        self.fields.insert((field.sample_id.clone(), field.key.clone()), field);
        self.touch(record);
        true
    }

    /// Whether the file is new to the sample, or has changed since it was added.
    pub fn add_file(&mut self, record: &Record, file: &Sighting) -> bool {
        let Sighting { location, size, modified_at } = file.clone();
        if record
            .files
            .iter()
            .any(|held| held.location == location && (held.size, held.modified_at) == (size, modified_at))
        {
            return false;
        }
        let file = sample_file::Model {
            sample_id: record.sample.id.clone(),
            location,
            size,
            modified_at,
            added_at: self.now,
            run_id: self.run.clone(),
        };
        self.files.insert((file.sample_id.clone(), file.location.clone()), file);
        self.touch(record);
        true
    }

    /// Also tells automations of samples that changed. A run's own writes trigger none, so they cannot loop.
    pub async fn save(self, db: &impl Db) -> Result<()> {
        let with_new_files: IndexSet<_> = self.files.keys().map(|(sample, _)| sample.clone()).collect();
        let with_new_fields: IndexSet<_> = self.fields.keys().map(|(sample, _)| sample.clone()).collect();
        database::insert(db, self.new_samples).await?;
        database::upsert(db, self.fields.into_values().collect()).await?;
        database::upsert(db, self.files.into_values().collect()).await?;
        database::samples::touch(db, &Vec::from_iter(self.touched), self.now).await?;
        if self.run.is_none() {
            database::automations::announce(db, &self.project, News::Files, &Vec::from_iter(with_new_files), self.now)
                .await?;
            database::automations::release_held(db, &Vec::from_iter(with_new_fields)).await?;
        }
        Ok(())
    }
}
