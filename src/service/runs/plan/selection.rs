//! A launch's samples, when they come from a project.

use serde_json::Value;

use super::LaunchRequest;
use crate::{
    model::{
        error::Result,
        input_problem::{Problem, Rule},
        text,
    },
    outside::database::{
        self,
        samples::{Filter, Record},
        tables::sample::Column,
    },
    service::{
        context::Context,
        registry::Pipeline,
        runs::spec::RunSample,
        samples::{
            catalogue,
            fill::{Choices, Filler},
        },
    },
};

impl LaunchRequest {
    pub(super) fn choices(&self) -> Choices {
        Choices { columns: self.columns.clone(), set: self.set.clone() }
    }

    pub(super) fn selects_samples(&self) -> bool {
        !self.samples.is_empty() || !self.filter.is_empty() || self.search.is_some()
    }
}

/// The samples that the request selects, and a problem for each that it names in vain.
pub async fn select(context: &Context, project: &str, request: &LaunchRequest) -> Result<(Vec<Record>, Vec<Problem>)> {
    let db = context.database.read();
    let filter = Filter {
        search: request.search.clone(),
        name_prefix: None,
        fields: request.filter.clone().into_iter().collect(),
    };
    if request.samples.is_empty() {
        return Ok((database::samples::all(db, project, &filter).await?, Vec::new()));
    }
    let (mut records, unknown) = catalogue::resolve(db, project, &request.samples).await?;
    if filter.search.is_some() || !filter.fields.is_empty() {
        let matching: std::collections::HashSet<_> =
            database::samples::all(db, project, &filter).await?.into_iter().map(|record| record.sample.id).collect();
        records.retain(|record| matching.contains(&record.sample.id));
    }
    Ok((
        records,
        unknown
            .iter()
            .map(|key| Problem::new(Rule::UnknownSample, format!("the project has no sample {}", text::quoted(key))))
            .collect(),
    ))
}

pub fn filler<'a>(pipeline: &'a Pipeline, choices: &'a Choices) -> Result<Filler<'a>, Problem> {
    let rows =
        pipeline.samplesheet().and_then(|sheet| sheet.schema.rows.as_ref()).filter(|rows| !rows.columns.is_empty());
    Filler::new(
        rows.ok_or_else(|| {
            Problem::new(Rule::Project, "this version has no samplesheet schema, so samples cannot fill its sheet")
        })?,
        choices,
    )
}

/// A sheet made from samples.
pub struct FilledSheet {
    /// JSON rows.
    pub content: Vec<u8>,
    /// The name of each row's sample.
    pub names: Vec<String>,
    pub warnings: Vec<Problem>,
}

pub fn fill(filler: &Filler<'_>, records: &[Record], choices: &Choices) -> FilledSheet {
    let mut rows = Vec::new();
    let mut names = Vec::new();
    let mut warnings = Vec::new();
    for record in records {
        let filled = filler.fill(record);
        names.extend(filled.rows.iter().map(|_| record.sample.name.clone()));
        rows.extend(filled.rows.into_iter().map(Value::Object));
        warnings.extend(filled.warnings);
    }
    // A misspelt field would otherwise only leave its column empty.
    let keys = || records.iter().flat_map(|record| &record.fields).map(|field| field.key.as_str());
    for (column, field) in
        choices.columns.iter().filter(|(column, _)| !rows.is_empty() && rows.iter().all(|row| row[*column].is_null()))
    {
        let message = format!(
            "none of these samples has the field {}{}",
            text::quoted(field),
            text::suggestion(field, keys().take(10_000))
        );
        warnings.push(Problem::new(Rule::UnknownField, message).column(column));
    }
    FilledSheet { content: Value::Array(rows).to_string().into_bytes(), names, warnings }
}

/// Ties the sheet's samples to the project's, by id or else by name.
pub async fn identify(context: &Context, project: Option<&str>, keys: Vec<String>) -> Result<Vec<RunSample>> {
    let mut known = std::collections::HashMap::new();
    for column in [Column::Id, Column::Name] {
        let open: Vec<_> =
            keys.iter().map(String::as_str).filter(|key| project.is_some() && !known.contains_key(*key)).collect();
        for (id, name) in
            database::samples::identify(context.database.read(), project.unwrap_or_default(), column, &open).await?
        {
            let key = if matches!(column, Column::Id) { id.clone() } else { name.clone() };
            known.insert(key, (id, name));
        }
    }
    let mut samples = Vec::with_capacity(keys.len());
    for key in keys {
        samples.push(RunSample { in_project: known.remove(&key), key });
    }
    Ok(samples)
}
