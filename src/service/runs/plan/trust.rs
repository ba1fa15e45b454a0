//! Which of a launch's paths must lie under a data root. That depends on who supplied each, not on who launches.
//!
//! That is why each metadata field records whether a member wrote it.

use std::collections::HashMap;
use std::collections::HashSet;

use serde_json::Value;

use super::Order;
use crate::model::{document, document::Node, error::Result, location, text};
use crate::outside::database::samples::{Record, projects};
use crate::outside::database::{self, Db};
use crate::outside::disk;
use crate::service::access::{Caller, Role};

/// Where a sheet or a parameter came from.
#[derive(Clone, Copy, PartialEq)]
pub enum Supplier {
    Launcher,
    /// `pipelines.json`, or a preset that an operator has saved.
    Config,
    /// A preset that a member has saved.
    Member,
    /// The project's samples, whose values have many authors.
    Samples,
}

#[derive(Default)]
pub struct Trust {
    pub launcher_is_operator: bool,
    /// The values that operators wrote.
    vouched_for: HashSet<String>,
    /// Whether a member may have written any value that is not vouched for, a sample's name included.
    members_can_write: bool,
    /// The project's files, each with where it led when it was added. A member may have named any of them.
    files: HashMap<String, Option<String>>,
}

impl Trust {
    pub fn without_project(caller: &Caller) -> Self {
        Self { launcher_is_operator: caller.is_operator(), ..Self::default() }
    }

    /// With `only_samples`, the launch has no sheet but the one that `order.samples` fill. An automation plans many such
    /// launches in a row, so they must not each read the whole project. `members_constants` are the values that a member's
    /// preset gives to columns.
    pub async fn in_project(
        db: &impl Db,
        caller: &Caller,
        project: &str,
        order: &Order,
        only_samples: bool,
        members_constants: &[String],
    ) -> Result<Self> {
        let mut trust = Self::without_project(caller);
        let base = order.request.base_dir.as_deref();
        trust.members_can_write = !members_constants.is_empty();
        trust.add_project(db, project).await?;
        for record in order.samples.iter().flatten() {
            trust.add(record, base)?;
        }
        if caller.is_operator() {
            for constant in order.request.set.values().filter(|constant| !members_constants.contains(constant)) {
                trust.vouch_for(&constant.as_str().into(), base);
            }
        }

        match (caller.is_operator(), only_samples) {
            (true, _) => {}
            (false, true) => {
                let mut named: Vec<_> = order.request.set.values().cloned().collect();
                if let Some(params) = &order.request.params {
                    named.extend(texts_in(&params.get().parse().unwrap_or_default()));
                }
                let named: Vec<_> = named.iter().map(String::as_str).collect();
                let files = database::samples::files_among(db, project, &named).await?;
                trust.files.extend(files.into_iter().map(|file| (file.location, file.real_path)));
            }
            (false, false) => {
                trust.files.extend(database::samples::locations(db, project).await?);
                trust.vouched_for.extend(operators_texts(db, project).await?);
            }
        }
        Ok(trust)
    }

    /// For a project whose samples fill the sheet.
    pub async fn add_project(&mut self, db: &impl Db, project: &str) -> Result<()> {
        self.members_can_write = self.members_can_write
            || !self.launcher_is_operator
            || projects::find(db, project).await?.is_some_and(|row| row.has_members_text.is_some())
            || projects::has_member_with_role(db, project, Role::Member.as_str()).await?;
        Ok(())
    }

    pub fn add(&mut self, record: &Record, base: Option<&str>) -> Result<()> {
        self.files.extend(record.files.iter().map(|file| (file.location.clone(), file.real_path.clone())));
        for field in &record.fields {
            match field.by_member {
                Some(true) => self.members_can_write = true,
                Some(false) => self.vouch_for(&field.value.parse()?, base),
                None => {}
            }
        }
        Ok(())
    }

    /// Only an operator's `base` is trusted, or a member could lead an operator's relative path anywhere.
    fn vouch_for(&mut self, value: &Value, base: Option<&str>) {
        for text in texts_in(value) {
            if self.launcher_is_operator {
                self.vouched_for.insert(location::resolve(base, &text));
            }
            self.vouched_for.insert(text);
        }
    }

    /// A file of the project was checked when it was added, and that holds until it is made a link. This blocks.
    pub fn confines(&self, value: &str, supplier: Supplier) -> bool {
        let is_as_added = |then: &Option<String>| then.as_ref().is_none_or(|then| *then == disk::real_path(value));
        self.may_be_a_members(value, supplier)
            && (supplier == Supplier::Member || !self.files.get(value).is_some_and(is_as_added))
    }

    pub fn may_be_a_members(&self, value: &str, supplier: Supplier) -> bool {
        match supplier {
            Supplier::Config => false,
            Supplier::Member => true,
            Supplier::Launcher => !self.launcher_is_operator && !self.vouched_for.contains(value),
            Supplier::Samples => self.members_can_write && !self.vouched_for.contains(value),
        }
    }
}

async fn operators_texts(db: &impl Db, project: &str) -> Result<HashSet<String>> {
    let mut texts = HashSet::new();
    for value in database::samples::operators_values_with_signs(db, project).await? {
        texts.extend(texts_in(&value.parse()?));
    }
    Ok(texts)
}

/// Each text in a value, as a cell would have it. A text that is a JSON list may become that list's items.
fn texts_in(value: &Value) -> Vec<String> {
    let mut texts = Vec::new();
    for whole in document::texts_in(value).into_iter().map(text::trim) {
        texts.push(whole.to_owned());
        if let Value::Array(items) = Node::from_argument(whole).to_value() {
            texts.extend(items.iter().filter_map(Value::as_str).map(str::to_owned));
        }
    }
    texts
}
