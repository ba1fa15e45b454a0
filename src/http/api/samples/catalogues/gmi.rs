//! The Global Microbial Identifier's draft API. Its "run" is a set of reads, and its "analysis" is a run of ours.

use axum::extract::{FromRequest, Path, Query, Request, State};
use axum::{Extension, response::Response};
use indexmap::IndexMap;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};
use utoipa::IntoParams;

use super::gmi_manners::Exchange;
use crate::http::common::extract::{Body, Who};
use crate::model::error::{Error, Result};
use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::{location, samples::about, text};
use crate::outside::clock::{self, Millis};
use crate::outside::database::tables::{project, run};
use crate::outside::{
    database::Window, database::runs::run_lists::Filter as RunFilter, database::samples::Record,
    database::samples::sample_lists::Filter,
};
use crate::service::samples::editing::{self, SampleChange};
use crate::service::samples::projects::{self, ProjectChange};
use crate::service::samples::read_sets::{self, ReadSet};
use crate::service::samples::record::{self, Sample};
use crate::service::{context::Context, runs::finding, samples::listing};

const PAGE: u64 = 1_000;
/// A sample's own members. A metadata field of such a name is shown with `metadata.` in front.
const OF_A_SAMPLE: [&str; 2] = ["sampleName", "links"];

type Object = Map<String, Value>;

#[derive(Deserialize, IntoParams)]
pub struct StudyPath {
    study: String,
}

#[derive(Deserialize, IntoParams)]
pub struct SamplePath {
    study: String,
    sample: String,
}

#[derive(Deserialize, IntoParams)]
pub struct PartPath {
    study: String,
    sample: String,
    id: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Onward {
    /// As the link `next` has it.
    cursor: Option<String>,
}

fn link(rel: &str, href: impl Into<String>) -> Value {
    let rel = if matches!(rel, "self" | "next") { rel.to_owned() } else { format!("http://www.g-m-i.org/links/{rel}") };
    json!({"rel": rel, "href": href.into()})
}

/// The list at `path`, with its items under the last word of that.
fn collection(exchange: &Exchange, path: &str, items: Vec<Value>, next: Option<String>) -> Value {
    let mut links = vec![link("self", exchange.href(path))];
    links.extend(
        next.map(|cursor| link("next", exchange.href(&format!("{path}?cursor={}", text::url_segment(&cursor))))),
    );
    json!({"links": links, location::file_name(path): items})
}

fn study_path(project: &str) -> String {
    format!("/gmi/studies/{project}")
}

fn sample_path(project: &str, sample: &str) -> String {
    format!("{}/samples/{sample}", study_path(project))
}

fn last_change(project: &project::Model) -> Millis {
    project.changed_at.unwrap_or(project.created_at)
}

/// The web addresses in a list, each of which is a text or has an `href`.
fn addresses(list: &Value) -> impl Iterator<Item = &str> {
    let texts = list.as_array().into_iter().flatten().filter_map(|item| item.as_str().or(item["href"].as_str()));
    texts.filter(|text| about::is_web_address(text))
}

fn show_study(exchange: &Exchange, project: &project::Model) -> Result<Value> {
    let about = projects::about(project)?;
    let mut study = Value::from(about.properties);
    if !study["description"].is_object() {
        study["description"] = json!({});
    }
    study["description"]["internal-name"] = project.name.clone().into();
    study["description"]["title"] = about.title.into();
    study["description"]["description"] = about.description.into();
    let identifier =
        |text: String| if about::is_web_address(&text) { json!({"href": text}) } else { json!({"accession": text}) };
    study["external-database-identifiers"] =
        about.accessions.into_iter().map(|(database, text)| (database, identifier(text))).collect();

    let own = exchange.href(&study_path(&project.id));
    let mut links = vec![link("self", &own), link("study/samples", format!("{own}/samples"))];
    links.extend(addresses(&study["submitter"]).map(|href| link("submitter", href)));
    links.extend(addresses(&study["description"]["related-studies"]).map(|href| link("study/related-studies", href)));
    links.extend(addresses(&study["related-resources"]).map(|href| link("related-resources", href)));
    study["links"] = links.into();
    Ok(study)
}

fn show_sample(exchange: &Exchange, sample: Sample) -> Value {
    let own = exchange.href(&sample_path(&sample.project, &sample.id));
    let links = [
        link("self", &own),
        link("study", exchange.href(&study_path(&sample.project))),
        link("sample/runs", format!("{own}/runs")),
        link("sample/analyses", format!("{own}/analyses")),
    ];
    let mut shown = json!({"sampleName": sample.name, "links": links});
    for (key, value) in sample.metadata {
        shown[if OF_A_SAMPLE.contains(&key.as_str()) { format!("metadata.{key}") } else { key }] = value;
    }
    shown
}

fn links_of_part(exchange: &Exchange, record: &Record, kind: &str, id: &str) -> [Value; 2] {
    let sample = exchange.href(&sample_path(&record.sample.project_id, &record.sample.id));
    [link("self", format!("{sample}/{kind}/{id}")), link("sample", sample)]
}

fn show_run(exchange: &Exchange, record: &Record, set: &ReadSet) -> Value {
    json!({"links": links_of_part(exchange, record, "runs", &set.id), "paired": set.paired, "files": set.files})
}

fn show_analysis(exchange: &Exchange, record: &Record, run: &run::Model) -> Value {
    let links = links_of_part(exchange, record, "analyses", &run.id);
    let written = record.files.iter().filter(|file| file.run_id.as_ref() == Some(&run.id));
    let files: Vec<_> = written
        .map(|file| json!({"name": location::file_name(&file.location), "size": file.size, "location": location::without_secrets(&file.location)}))
        .collect();
    json!({"links": links, "id": run.id, "pipeline": run.pipeline, "version": run.version, "state": run.state, "created": clock::datetime(run.created_at), "files": files})
}

fn invalid(field: &str, message: Message) -> Error {
    Problem::new(Rule::Request, message).param(field).into()
}

/// Takes a member out of what the client has sent.
fn take<T: DeserializeOwned>(object: &mut Object, field: &str, expected: Message) -> Result<Option<T>> {
    serde_json::from_value(object.shift_remove(field).unwrap_or_default())
        .map_err(|_| invalid(field, msg!("expected", expected)))
}

/// A service's refusal, under GMI's name for the field. One that names no field is about `name`.
fn blaming(error: Error, name: &str) -> Error {
    match error {
        Error::Conflict(message) => invalid(name, message),
        Error::Refused { mut errors, warnings } => {
            for problem in &mut errors {
                problem.param = match problem.column.take().or(problem.param.take()).as_deref() {
                    None if problem.rule == Rule::Name.as_str() => Some(name.to_owned()),
                    Some("accessions") => Some("external-database-identifiers".to_owned()),
                    Some("properties") => Some("additional-properties".to_owned()),
                    other => other.map(str::to_owned),
                };
            }
            Error::Refused { errors, warnings }
        }
        other => other,
    }
}

/// What has no place in a project is kept among its properties, and comes back as it was sent.
fn as_project(mut study: Object) -> Result<ProjectChange> {
    /// A title may be longer than a name.
    const NAME_FROM_TITLE_CHARS: usize = 150;
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Identifier {
        Address { href: String },
        Accession { accession: String },
    }
    let identifiers: Option<IndexMap<String, Identifier>> =
        take(&mut study, "external-database-identifiers", msg!("gmi-identifiers"))?;
    let mut accessions = IndexMap::new();
    for (database, Identifier::Address { href: text } | Identifier::Accession { accession: text }) in
        identifiers.unwrap_or_default()
    {
        accessions.insert(database, Some(text));
    }
    let mut described: Object = take(&mut study, "description", msg!("an-object"))?.unwrap_or_default();
    let title: Option<String> = take(&mut described, "title", msg!("type-text"))?;
    let description = take(&mut described, "description", msg!("type-text"))?;
    let name_from_title = title.as_ref().map(|title| text::shorten(title, NAME_FROM_TITLE_CHARS).into_owned());
    let name = take(&mut described, "internal-name", msg!("type-text"))?.or(name_from_title);
    study.shift_remove("links");
    study.insert("description".to_owned(), described.into());
    Ok(ProjectChange {
        name,
        title: Some(title),
        description: Some(description),
        accessions,
        properties: study,
        ..ProjectChange::default()
    })
}

/// Where a client begins.
#[utoipa::path(get, path = "/gmi", tag = "gmi", responses((status = 200, description = "A link to the studies.")))]
pub async fn root(exchange: Exchange) -> Response {
    exchange.reply(
        "root",
        None,
        &json!({"links": [link("self", exchange.href("/gmi")), link("studies", exchange.href("/gmi/studies"))]}),
    )
}

/// The caller's projects.
#[utoipa::path(get, path = "/gmi/studies", tag = "gmi", responses((status = 200, description = "The studies.")))]
pub async fn studies(State(context): State<Context>, Extension(caller): Who, exchange: Exchange) -> Result<Response> {
    let projects = projects::visible(&context, &caller).await?;
    let studies = projects.iter().map(|project| show_study(&exchange, project)).collect::<Result<_>>()?;
    Ok(exchange.reply("study", None, &collection(&exchange, "/gmi/studies", studies, None)))
}

/// Creates a project.
#[utoipa::path(post, path = "/gmi/studies", tag = "gmi", request_body(content = Object, content_type = "application/vnd.gmi.study-v1+json"), responses((status = 201, description = "The study.")))]
pub async fn create_study(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    request: Request,
) -> Result<Response> {
    if let Some(objection) = exchange.objection_to_new("study") {
        return Ok(objection);
    }
    let Body::<Object>(study) = Body::from_request(request, &()).await?;
    let described = study.get("description").unwrap_or(&Value::Null);
    let is_named_by_title = described["internal-name"].is_null() && !described["title"].is_null();
    let project = projects::create(&context, &caller, as_project(study)?, None)
        .await
        .map_err(|error| blaming(error, if is_named_by_title { "title" } else { "internal-name" }))?;
    Ok(exchange.created("study", &study_path(&project.id), &show_study(&exchange, &project)?))
}

/// One project.
#[utoipa::path(get, path = "/gmi/studies/{study}", tag = "gmi", params(StudyPath), responses((status = 200, description = "The study.")))]
pub async fn study(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<StudyPath>,
) -> Result<Response> {
    let project = projects::find(&context, &caller, &path.study).await?;
    Ok(exchange.reply("study", Some(last_change(&project)), &show_study(&exchange, &project)?))
}

/// A project's samples.
#[utoipa::path(get, path = "/gmi/studies/{study}/samples", tag = "gmi", params(StudyPath, Onward), responses((status = 200, description = "A page of samples.")))]
pub async fn samples(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<StudyPath>,
    Query(Onward { cursor }): Query<Onward>,
) -> Result<Response> {
    let project = projects::find(&context, &caller, &path.study).await?;
    let page = listing::page(&context, &project.id, &Filter::default(), None, &Window { cursor, limit: PAGE }).await?;
    let changes = page.items.iter().map(|sample| sample.updated_at.timestamp_millis()).chain([last_change(&project)]);
    // A full page gains its link onward when a later sample comes.
    let modified = if page.next_cursor.is_none() { changes.max() } else { None };
    let samples = page.items.into_iter().map(|sample| show_sample(&exchange, sample)).collect();
    Ok(exchange.reply(
        "sample",
        modified,
        &collection(&exchange, &format!("{}/samples", study_path(&project.id)), samples, page.next_cursor),
    ))
}

/// Adds a sample. Every member but `sampleName` is metadata.
#[utoipa::path(post, path = "/gmi/studies/{study}/samples", tag = "gmi", params(StudyPath), request_body(content = Object, content_type = "application/vnd.gmi.sample-v1+json"), responses((status = 201, description = "The sample.")))]
pub async fn create_sample(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<StudyPath>,
    request: Request,
) -> Result<Response> {
    if let Some(objection) = exchange.objection_to_new("sample") {
        return Ok(objection);
    }
    let Body::<Object>(mut metadata) = Body::from_request(request, &()).await?;
    let name = take(&mut metadata, "sampleName", msg!("type-text"))?;
    metadata.shift_remove("links");
    let new = SampleChange { name, metadata, ..SampleChange::default() };
    let sample =
        editing::save(&context, &caller, &path.study, None, new).await.map_err(|error| blaming(error, "sampleName"))?;
    Ok(exchange.created("sample", &sample_path(&sample.project, &sample.id), &show_sample(&exchange, sample)))
}

/// One sample.
#[utoipa::path(get, path = "/gmi/studies/{study}/samples/{sample}", tag = "gmi", params(SamplePath), responses((status = 200, description = "The sample.")))]
pub async fn sample(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<SamplePath>,
) -> Result<Response> {
    let record = record::record(&context, &caller, &path.study, &path.sample).await?;
    Ok(exchange.reply("sample", Some(record.sample.updated_at), &show_sample(&exchange, record.into())))
}

/// A sample's sets of reads.
#[utoipa::path(get, path = "/gmi/studies/{study}/samples/{sample}/runs", tag = "gmi", params(SamplePath), responses((status = 200, description = "The sets.")))]
pub async fn runs(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<SamplePath>,
) -> Result<Response> {
    let record = record::record(&context, &caller, &path.study, &path.sample).await?;
    let sets = read_sets::of(&record).iter().map(|set| show_run(&exchange, &record, set)).collect();
    let own = format!("{}/runs", sample_path(&record.sample.project_id, &record.sample.id));
    Ok(exchange.reply("run", Some(record.sample.updated_at), &collection(&exchange, &own, sets, None)))
}

/// One set of reads.
#[utoipa::path(get, path = "/gmi/studies/{study}/samples/{sample}/runs/{id}", tag = "gmi", params(PartPath), responses((status = 200, description = "The set.")))]
pub async fn run(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<PartPath>,
) -> Result<Response> {
    let record = record::record(&context, &caller, &path.study, &path.sample).await?;
    let set = read_sets::of(&record).into_iter().find(|set| set.id == path.id);
    let set = set.ok_or_else(|| Error::NotFound(msg!("no-read-set")))?;
    Ok(exchange.reply("run", Some(record.sample.updated_at), &show_run(&exchange, &record, &set)))
}

/// The runs that a sample was in.
#[utoipa::path(get, path = "/gmi/studies/{study}/samples/{sample}/analyses", tag = "gmi", params(SamplePath, Onward), responses((status = 200, description = "A page of them, the newest first.")))]
pub async fn analyses(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<SamplePath>,
    Query(Onward { cursor }): Query<Onward>,
) -> Result<Response> {
    let record = record::record(&context, &caller, &path.study, &path.sample).await?;
    let filter = RunFilter::of_sample(&record.sample, caller.visible_projects());
    let (runs, next) = finding::page(&context, &filter, &Window { cursor, limit: PAGE }).await?;
    let analyses = runs.iter().map(|run| show_analysis(&exchange, &record, run)).collect();
    let own = format!("{}/analyses", sample_path(&record.sample.project_id, &record.sample.id));
    Ok(exchange.reply("analysis", None, &collection(&exchange, &own, analyses, next)))
}

/// One of them, with the files that it gave the sample.
#[utoipa::path(get, path = "/gmi/studies/{study}/samples/{sample}/analyses/{id}", tag = "gmi", params(PartPath), responses((status = 200, description = "The analysis.")))]
pub async fn analysis(
    State(context): State<Context>,
    Extension(caller): Who,
    exchange: Exchange,
    Path(path): Path<PartPath>,
) -> Result<Response> {
    let record = record::record(&context, &caller, &path.study, &path.sample).await?;
    let run = record::run_of(&context, &caller, &record, &path.id).await?;
    let modified = run.ended_at.map(|time| time.max(record.sample.updated_at));
    Ok(exchange.reply("analysis", modified, &show_analysis(&exchange, &record, &run)))
}
