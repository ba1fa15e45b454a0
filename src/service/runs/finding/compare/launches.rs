//! What a run was launched with, in a form that can be held against another's.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{Match, Side};
use crate::model::{samples::sheet, text};
use crate::service::samples::flatten;

const MOST_INPUTS_LISTED: usize = 1_000;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct InputDifference {
    pub sample: String,
    pub column: String,
    /// The different values of the sample's rows, with commas between.
    pub a: String,
    pub b: String,
}

pub(super) fn code_and_engine(Side { run, spec, .. }: &Side) -> IndexMap<String, Value> {
    let own = [
        ("pipeline", json!(run.pipeline)),
        ("version", json!(run.version)),
        ("commit", json!(run.commit)),
        ("engine_version", json!(run.engine_version)),
        ("target", json!(run.target)),
        ("preset", json!(run.preset)),
    ];
    let options = spec.engine.parameters.iter().map(|(name, value)| (format!("engine {name}"), json!(value)));
    own.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(options).collect()
}

impl Side {
    fn sheet(&self, param: &str) -> Option<(&str, &str)> {
        let name = self.spec.sheets.get(param)?;
        self.files.iter().find(|file| file.name == *name).map(|file| (name.as_str(), file.content.as_str()))
    }
}

/// Without the paths that are each run's own.
pub(super) fn params(side: &Side) -> IndexMap<String, Value> {
    let spec = &side.spec;
    let mut params = spec.params.clone();
    params.retain(|name, _| !spec.sheets.contains_key(name) && !spec.outdir_params.contains(name));
    for param in spec.sheets.keys().filter(|param| **param != spec.input) {
        let digest = side
            .sheet(param)
            .map_or("that is pruned".to_owned(), |(_, content)| text::digest([content])[..12].to_owned());
        params.insert(param.clone(), format!("the sheet {digest}").into());
    }
    flatten(&params.clone().into()).unwrap_or_else(|_| params.into_iter().collect())
}

struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    /// The column that names the samples.
    identity: usize,
    by_key: HashMap<String, Vec<usize>>,
}

impl Table {
    fn of(side: &Side) -> Option<Self> {
        let (name, content) = side.sheet(&side.spec.input)?;
        let mut rows = sheet::clean_table(name, content, false)?;
        let header = rows.remove(0);
        // The schema that said which column this is may be gone, but the run knows its samples.
        let first_key = &side.samples.first()?.key;
        let identity = rows.first()?.iter().position(|cell| cell == first_key)?;
        let joined = format!("runs/{}/", side.first_of_line);
        let mut by_key = HashMap::<_, Vec<_>>::new();
        for (position, row) in rows.iter_mut().enumerate() {
            by_key.entry(row.get(identity)?.clone()).or_default().push(position);
            for cell in row {
                if let Some((_, within_run)) = cell.split_once(&joined) {
                    *cell = within_run.to_owned();
                }
            }
        }
        Some(Self { header, rows, identity, by_key })
    }

    /// Empty if the sheet has no such column.
    fn values(&self, key: &str, column: &String) -> String {
        let Some(column) = self.header.iter().position(|name| name == column) else { return String::new() };
        let rows = self.by_key.get(key).into_iter().flatten();
        let values: IndexSet<_> = rows.filter_map(|row| self.rows[*row].get(column)).map(String::as_str).collect();
        Vec::from_iter(values).join(", ")
    }
}

/// `None` if a samplesheet cannot be read.
pub(super) fn inputs(sides: &[Side; 2], matches: &[Match<'_>]) -> Option<Vec<InputDifference>> {
    let (first, second) = (Table::of(&sides[0])?, Table::of(&sides[1])?);
    let mut columns: IndexSet<_> = first.header.iter().chain(&second.header).collect();
    columns.retain(|column| ![&first.header[first.identity], &second.header[second.identity]].contains(column));
    let mut differences = Vec::new();
    for Match { names, keys } in matches {
        for &column in &columns {
            let (a, b) = (first.values(keys[0], column), second.values(keys[1], column));
            if a != b && [a.as_str(), b.as_str()] != *names && differences.len() < MOST_INPUTS_LISTED {
                differences.push(InputDifference { sample: names[1].to_owned(), column: column.clone(), a, b });
            }
        }
    }
    Some(differences)
}
