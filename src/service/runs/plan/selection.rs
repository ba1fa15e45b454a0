//! A launch's samples, when they come from a project.

use std::collections::HashSet;

use serde_json::Value;

use super::LaunchRequest;
use crate::{
    model::{
        error::Result,
        input_problem::{Problem, Rule},
        limits, text,
    },
    outside::database::{
        self, IDS_PER_QUERY,
        samples::{Filter, Pages, Record},
        tables::sample::Column,
    },
    service::{
        context::Context,
        registry::Pipeline,
        runs::spec::RunSample,
        samples::{
            fill::{Choices, Filler},
            selection::Selection,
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
pub async fn select(
    context: &Context,
    project: &str,
    request: &LaunchRequest,
    pipeline: &Pipeline,
) -> Result<(Vec<Record>, Vec<Problem>)> {
    let db = context.database.read();
    let filter = Filter {
        search: request.search.clone(),
        name_prefix: None,
        fields: request.filter.clone().into_iter().collect(),
    };
    let choices = request.choices();
    let filler = filler(pipeline, &choices).ok();
    let is_used = |key: &str| filler.as_ref().is_some_and(|filler| filler.uses_field(key));
    if request.samples.is_empty() {
        // The project then only says where the run belongs.
        if filler.is_none() {
            return Ok((Vec::new(), Vec::new()));
        }
        return Ok((Selection::of_filter(db, project, &filter, is_used).await?, Vec::new()));
    }
    let (mut records, unknown) = Selection::of_keys(db, project, &request.samples, is_used).await?;
    if filter.search.is_some() || !filter.fields.is_empty() {
        let mut matching = HashSet::new();
        let mut pages = Pages::of(db, project, &filter, IDS_PER_QUERY).await?;
        while let Some(page) = pages.next(db).await? {
            matching.extend(page.into_iter().map(|record| record.sample.id));
        }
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

pub fn fill(filler: &Filler<'_>, records: &[Record], choices: &Choices) -> Result<FilledSheet, Problem> {
    let mut sheet = FilledSheet { content: b"[".to_vec(), names: Vec::new(), warnings: Vec::new() };
    let mut empty_columns = choices.columns.clone();
    for record in records {
        let filled = filler.fill(record);
        sheet.warnings.extend(filled.warnings);
        for mut row in filled.rows {
            empty_columns.retain(|column, _| row[column].is_null());
            // The first row gives the sheet all its columns, in their order.
            if !sheet.names.is_empty() {
                row.retain(|_, value| !value.is_null());
                sheet.content.push(b',');
            }
            sheet.content.extend(Value::Object(row).to_string().into_bytes());
            sheet.names.push(record.sample.name.clone());
            if sheet.content.len() > limits::UPLOAD_BYTES {
                let most = limits::in_mib(limits::UPLOAD_BYTES);
                return Err(Problem::new(
                    Rule::Limit,
                    format!("these samples fill a sheet larger than {most}; choose fewer"),
                ));
            }
        }
    }
    sheet.content.push(b']');
    // A misspelt field would otherwise only leave its column empty.
    let keys = || records.iter().flat_map(|record| &record.fields).map(|field| field.key.as_str());
    if !records.is_empty() {
        for (column, field) in &empty_columns {
            let hint = text::suggestion(field, keys().take(10_000));
            let message = format!("none of these samples has the field {}{hint}", text::quoted(field));
            sheet.warnings.push(Problem::new(Rule::UnknownField, message).column(column));
        }
    }
    Ok(sheet)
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
