//! A module for RESPIRE, whose front end draws a search from `/admin/inputs`.

use axum::{Extension, extract::State, response::Response};
use serde_json::{Map, Value, json};

use crate::http::api::reply::{self, Binary};
use crate::http::common::extract::{Body, List, Who};
use crate::http::common::voice::Json;
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::samples::condition::{Condition, MOST_CONDITIONS};
use crate::model::{document, message::msg};
use crate::service::samples::download::{Download, FILE_COLUMNS, PROJECT_COLUMNS};
use crate::service::samples::survey::{self, Wanted};
use crate::service::{context::Context, samples::export};

/// Begins the `searchField` of a metadata field, so that it cannot be taken for one of the others.
const OF_METADATA: &str = "metadata:";

fn input(function: &str, field: &str, args: &Value) -> Value {
    json!({"function": function, "searchField": field, "split_download": false, "args": args})
}

/// The controls of a search.
#[utoipa::path(get, path = "/respire/admin/inputs", tag = "respire", responses((status = 200, description = "Under `inputs`.", body = Object)))]
pub async fn inputs(State(context): State<Context>, Extension(caller): Who) -> Result<Json<Value>> {
    let mut inputs = vec![
        input("textInput", "text", &json!({"label": "Search", "placeholderText": "Title, description or accession"})),
        input("numberInput", "min_samples", &json!({"label": "Least number of samples", "defaultValue": 0})),
        input("checkboxInput", "has_data", &json!({"label": "Has data"})),
    ];
    for field in survey::fields(&context, &caller).await? {
        if let Some(options) = field.choices() {
            let args = json!({"label": field.name, "options": options, "source": null});
            inputs.push(input("selectInput", &format!("{OF_METADATA}{}", field.name), &args));
        }
    }
    Ok(Json(json!({"inputs": inputs})))
}

/// A control that was left alone is absent, null or empty. One with options gives one value or a list.
fn as_wanted(search: Map<String, Value>) -> Result<Wanted> {
    let mut wanted = Wanted::default();
    for (name, value) in search {
        let given = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        let texts: Vec<_> =
            given.iter().filter(|each| !each.is_null()).map(document::plain).filter(|text| !text.is_empty()).collect();
        let fault = |message| Error::from(Problem::new(Rule::Request, message).param(&name));
        match (name.as_str(), name.strip_prefix(OF_METADATA), texts.first()) {
            (.., None) => {}
            ("text", ..) => wanted.text = texts.join(" "),
            ("min_samples", _, Some(text)) => {
                let number: f64 = text.parse().map_err(|_| fault(msg!("expected-number")))?;
                wanted.least_samples = number.ceil() as u64;
            }
            ("has_data", _, Some(text)) => {
                wanted.needs_files = text.parse().map_err(|_| fault(msg!("expected-flag")))?
            }
            (_, Some(_), _) if wanted.conditions.len() == MOST_CONDITIONS => {
                return Err(fault(msg!("too-many-fields")));
            }
            (_, Some(field), _) if !name.contains('\0') => wanted.conditions.push(Condition::among(field, texts)?),
            _ => return Err(fault(msg!("no-search-field"))),
        }
    }
    Ok(wanted)
}

/// The projects that match. `n_samples` counts the samples that have the chosen values.
#[utoipa::path(post, path = "/respire/studies/searchMetadata", tag = "respire", request_body = Object, responses((status = 200, description = "The studies.", body = Vec<Object>)))]
pub async fn search(
    State(context): State<Context>,
    Extension(caller): Who,
    Body(search): Body<Map<String, Value>>,
) -> Result<Json<Value>> {
    let study = |found: survey::Match| {
        json!({
            "accession_number": found.project.id,
            "title": found.about.title.unwrap_or(found.project.name),
            "description": found.about.description.unwrap_or_default(),
            "n_samples": found.sample_count,
        })
    };
    Ok(Json(survey::projects(&context, &caller, as_wanted(search)?).await?.into_iter().map(study).collect()))
}

/// The files and the metadata of these studies.
#[utoipa::path(post, path = "/respire/data/download", tag = "respire", request_body = Vec<String>, responses((status = 200, description = "A ZIP.", body = Binary, content_type = "application/zip")))]
pub async fn download(
    State(context): State<Context>,
    Extension(caller): Who,
    List(studies): List<String>,
) -> Result<Response> {
    let content = Download::of_projects(&context, &caller, &studies).await?.stream(&context, &caller).await?;
    Ok(reply::file("studies.zip", false, axum::body::Body::from_stream(content)))
}

fn table(name: &str, fields: impl IntoIterator<Item = (String, &'static str)>) -> Value {
    let fields: Vec<_> = fields.into_iter().map(|(name, kind)| json!({name: kind})).collect();
    json!({"db_schema": "pipeyard", "table": name, "fields": fields})
}

/// The tables of a download.
#[utoipa::path(get, path = "/respire/admin/dataStructure", tag = "respire", responses((status = 200, description = "Their fields and types.", body = Object)))]
pub async fn data_structure(State(context): State<Context>, Extension(caller): Who) -> Result<Json<Value>> {
    let typed = |name: &str| (name.to_owned(), if name == "size" { "integer" } else { "character" });
    let fields = survey::fields(&context, &caller).await?;
    let metadata = fields
        .iter()
        .map(|field| (export::column_of(&field.name), if field.is_numeric { "numeric" } else { "character" }));
    Ok(Json(json!({
        "study_metadata_table": table("projects", PROJECT_COLUMNS.map(typed)),
        "sample_metadata_table": table("samples", export::OWN_COLUMNS.map(typed).into_iter().chain(metadata)),
        "data_table": table("files", FILE_COLUMNS.map(typed)),
        "shared_key": PROJECT_COLUMNS[0],
    })))
}
