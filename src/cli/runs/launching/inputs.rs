//! The flags that describe a launch, shared by the commands that make or save one.

use std::path::{Path, PathBuf};

use bytes::Bytes;
use clap::Args;
use indexmap::IndexMap;
use reqwest::multipart::{Form, Part};
use serde_json::value::RawValue;
use tokio::io::AsyncReadExt;

use super::deep_check;
use crate::cli::client::{Client, Payload};
use crate::cli::output::Failure;
use crate::model::document::{self, Kind, Node};
use crate::model::message::{Message, msg};
use crate::model::runs::references::References;
use crate::model::samples::condition::{Condition, Conditions};
use crate::model::{
    error::Error, input_problem::Problem, limits, links, location, registry::schema::ParamsSchema, samples::sheet,
    text_file,
};
use crate::outside::{disk, storage};
use crate::service::registry::view::{self, PipelineVersion};
use crate::service::{notify::Notify, runs::plan::LaunchRequest, samples::fill::WhichReads};

pub type Pair = (String, String);

pub fn pair(text: &str) -> Result<Pair, String> {
    text.split_once('=')
        .map(|(key, value)| (key.trim().to_owned(), value.to_owned()))
        .ok_or_else(|| "expected KEY=VALUE".to_owned())
}

pub const WHERE_HELP: &str = "Only samples whose metadata meets this: FIELD=VALUE (or !=, <, <=, >, >=, ~ for contains), \
                              'FIELD in A,B', 'FIELD not in A,B', 'FIELD under 1.2', 'FIELD missing' or 'FIELD present'";

pub const PATTERN_HELP: &str =
    "Read the names or paths of files with this regular expression; its named groups are sample, read, lane and chunk";

pub fn condition(text: &str) -> Result<String, Message> {
    Condition::parse(text).map(|_| text.to_owned()).map_err(|fault| fault.message)
}

/// Refuses a key that stands twice, since one of its values would be lost.
pub fn distinct(flag: &str, pairs: &[Pair]) -> Result<IndexMap<String, String>, Failure> {
    let mut map = IndexMap::new();
    for (key, value) in pairs {
        if map.get(key).is_some_and(|earlier| earlier != value) {
            return Err(Failure::usage(format!("{flag} gives `{key}` two values; keep one")));
        }
        map.insert(key.clone(), value.clone());
    }
    Ok(map)
}

pub fn absolute(path: impl AsRef<Path>) -> Result<String, Failure> {
    let path = path.as_ref();
    if let Some(url) = path.to_str().filter(|path| location::is_url(path)) {
        return Ok(url.to_owned());
    }
    let absolute =
        std::path::absolute(path).map_err(|cause| Failure::invalid(format!("{}: {cause}", path.display())))?;
    absolute.into_os_string().into_string().map_err(|_| Failure::invalid(format!("{} is not UTF-8", path.display())))
}

/// The folder against which a sheet's relative paths resolve. A pipe has none, so it gets the working folder.
pub fn folder_of(sheet: &Path) -> Result<String, Failure> {
    absolute(
        sheet
            .parent()
            .filter(|folder| sheet.is_file() && !folder.as_os_str().is_empty() && !sheet.starts_with("/dev"))
            .unwrap_or(Path::new(".")),
    )
}

/// A file to send as one part of a request, as often as needed.
pub struct Attachment {
    path: PathBuf,
    /// That of a pipe, which can be read only once. A file is streamed.
    content: Option<Bytes>,
}

fn unreadable(path: &Path, cause: std::io::Error) -> Failure {
    Failure::invalid(format!("cannot read {}: {cause}", path.display()))
}

impl Attachment {
    pub async fn of(path: PathBuf) -> Result<Self, Failure> {
        const LIMIT: u64 = limits::UPLOAD_BYTES as u64;
        let meta = tokio::fs::metadata(&path).await.map_err(|cause| unreadable(&path, cause))?;
        let mut content = None;
        if !meta.is_file() && !meta.is_dir() {
            let mut bytes = Vec::new();
            let read = async { tokio::fs::File::open(&path).await?.take(LIMIT + 1).read_to_end(&mut bytes).await };
            read.await.map_err(|cause| unreadable(&path, cause))?;
            content = Some(Bytes::from(bytes));
        }
        if !meta.is_dir() && content.as_ref().map_or(meta.len(), |bytes| bytes.len() as u64) <= LIMIT {
            return Ok(Self { path, content });
        }
        if let Some(fault) = sheet::fault_if_fastq(&path.to_string_lossy(), &[]) {
            return Err(Error::from(fault).into());
        }
        Err(Failure::invalid(format!(
            "{} is a folder, or larger than {}",
            path.display(),
            limits::in_mib(limits::UPLOAD_BYTES)
        )))
    }

    pub async fn part(&self) -> Result<Part, Failure> {
        let plain = |c: char| if c.is_ascii_graphic() && !"\"\\;".contains(c) { c } else { '_' };
        let name: String = self.path.file_name().unwrap_or_default().to_string_lossy().chars().map(plain).collect();
        let (content, length) = match &self.content {
            Some(bytes) => (storage::stream_of(bytes.clone()), bytes.len() as u64),
            None => {
                let open = async {
                    Ok((storage::stream_file(&self.path).await?, tokio::fs::metadata(&self.path).await?.len()))
                };
                open.await.map_err(|cause| unreadable(&self.path, cause))?
            }
        };
        Ok(Part::stream_with_length(reqwest::Body::wrap_stream(content), length).file_name(name))
    }
}

/// What `~` stands for in the user's sheets and parameters.
pub fn home_dir() -> Option<String> {
    std::env::var("HOME").ok().filter(|home| home.starts_with('/'))
}

/// Parameters, and how a sheet is filled from samples: what a preset can hold.
#[derive(Args)]
pub struct Settings {
    /// Start from this preset, the operator's or the project's; what else you give is laid over it
    #[arg(long, value_name = "NAME")]
    pub preset: Option<String>,
    /// A parameter; `a.b.c=1` sets a nested one, and a list or map is given as JSON
    #[arg(long = "param", short, value_name = "KEY=VALUE", value_parser = pair)]
    pub params: Vec<Pair>,
    /// Parameters as JSON or YAML; each file is laid over those before it, and --param over them all
    #[arg(long, value_name = "FILE")]
    pub params_file: Vec<PathBuf>,
    /// Fill a column from this metadata field, or from @id, @name or @file (the newest file that fits)
    #[arg(long = "column", value_name = "COL=FIELD", value_parser = pair)]
    pub columns: Vec<Pair>,
    /// Give a column this value in every row
    #[arg(long, value_name = "COL=VALUE", value_parser = pair)]
    pub set: Vec<Pair>,
    /// Which reads to use of a sample that was sequenced several times [default: the newest, with a warning]
    #[arg(long, value_name = "WHICH")]
    pub reads: Option<WhichReads>,
    /// Add this project's samples to the sheet as references, which get no results; repeat it
    #[arg(long, value_name = "PROJECT")]
    reference_project: Vec<String>,
    /// Only references that meet this, as for --where
    #[arg(long, value_name = "CONDITION", value_parser = condition)]
    reference_where: Vec<String>,
    /// Give a column this value in every reference's row; --set is for the queries
    #[arg(long, value_name = "COL=VALUE", value_parser = pair)]
    reference_set: Vec<Pair>,
}

impl Settings {
    /// The files and then `--param` as one map, for a request that takes no uploads.
    pub async fn all_params(
        &self,
        client: &Client,
        pipeline: &str,
        version: &str,
    ) -> Result<Option<Box<RawValue>>, Failure> {
        let mut params = Node::empty_map();
        for file in &self.params_file {
            let read = || document::parse(&text_file::decode(&disk::read(file)?)?.text);
            let in_file = |fault: Problem| Problem {
                message: msg!("in-file", file = %file.display(), what = fault.message),
                ..fault
            };
            let layer = read().map_err(|fault| Error::from(in_file(fault)))?;
            if layer.kind != Kind::Null {
                params.overlay(layer);
            }
        }
        let Kind::Map(mut members) = params.kind else {
            return Err(Failure::invalid("the parameters must be a map of names to values"));
        };
        members.extend(param_nodes(client, pipeline, version, &self.params).await?);
        Ok(raw_params(*members))
    }

    pub fn references(&self) -> Result<References, Failure> {
        Ok(References {
            projects: self.reference_project.clone(),
            filter: Conditions::Written(self.reference_where.clone()),
            set: distinct("--reference-set", &self.reference_set)?,
        })
    }

    pub fn columns(&self) -> Result<IndexMap<String, String>, Failure> {
        distinct("--column", &self.columns)
    }

    pub fn constants(&self) -> Result<IndexMap<String, String>, Failure> {
        distinct("--set", &self.set)
    }
}

#[derive(Args)]
pub struct Allow {
    /// Let this one rule pass, where you know better; the run records who allowed it. Repeat it
    #[arg(long = "allow", value_name = "RULE", value_delimiter = ',')]
    pub rules: Vec<String>,
}

/// Those, with which samples to launch and whom to tell.
#[derive(Args)]
pub struct Choices {
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long = "where", value_name = "CONDITION", value_parser = condition, help = WHERE_HELP)]
    pub filter: Vec<String>,
    /// Send mail here when a run ends
    #[arg(long, value_name = "ADDRESS")]
    pub email: Vec<String>,
    /// Post a signed message here when a run ends (operators only)
    #[arg(long, value_name = "URL")]
    pub webhook: Vec<String>,
    /// Hold the results until someone else approves them
    #[arg(long)]
    pub review: bool,
    #[command(flatten)]
    pub allow: Allow,
}

impl Choices {
    pub fn conditions(&self) -> Conditions {
        Conditions::Written(self.filter.clone())
    }

    pub fn notify(&self) -> Notify {
        Notify { emails: self.email.clone(), webhooks: self.webhook.clone() }
    }
}

/// The values of `--param`. One that looks like JSON is a list or map, unless its parameter takes text.
pub async fn param_nodes(
    client: &Client,
    pipeline: &str,
    version: &str,
    params: &[Pair],
) -> Result<IndexMap<String, Node>, Failure> {
    let mut schema = None;
    if params.iter().any(|(_, value)| value.starts_with(['[', '{'])) {
        let document = client.get(&format!("{}/schema", links::version(pipeline, version))).await?;
        schema = ParamsSchema::compile(&document).ok();
    }
    let mut nodes = IndexMap::new();
    for (key, value) in distinct("--param", params)? {
        let node = match &schema {
            Some(schema) if !takes_text(schema, &key) => Node::from_argument(&value),
            _ => Node::new(Kind::Bare(value)),
        };
        nodes.insert(key, node);
    }
    Ok(nodes)
}

/// `key` is a parameter's name, or the steps to a nested one with dots between.
fn takes_text(schema: &ParamsSchema, key: &str) -> bool {
    let nested = || key.split('.').try_fold(&schema.shape, |property, step| property.child(step));
    schema.property(key).or_else(nested).is_some_and(|property| property.types.string)
}

/// Parameters as JSON in which numbers keep their spelling.
pub fn raw_params(params: IndexMap<String, Node>) -> Option<Box<RawValue>> {
    RawValue::from_string(Node::new(Kind::Map(Box::new(params))).to_json()).ok()
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("of_samples").args(["filter", "columns", "set", "reads", "reference_project", "reference_where", "reference_set", "review"]).multiple(true).requires("project"))]
pub struct Inputs {
    /// ID or ID@VERSION
    #[arg(value_name = "PIPELINE")]
    pub pipeline: String,
    /// The samplesheet: CSV, TSV, XLSX, JSON or YAML. Or the folder or glob, for a pipeline that takes one
    #[arg(long, short, value_name = "FILE")]
    input: Option<String>,
    /// Launch in this project; without --input, its samples fill the sheet
    #[arg(long, value_name = "NAME")]
    project: Option<String>,
    /// Only these samples, by name or id
    #[arg(long, value_name = "SAMPLE", num_args = 1.., requires = "project", conflicts_with = "input")]
    sample: Vec<String>,
    #[command(flatten)]
    choices: Choices,
    /// Write the results' metadata and files back to the project's samples
    #[arg(long, requires = "project")]
    update_samples: bool,
    /// For a launch without a sheet, the number of samples to price and limit it by
    #[arg(long, value_name = "N")]
    samples: Option<u32>,
    /// An option for the engine, such as --engine-param=-profile=docker (operators only)
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair, allow_hyphen_values = true)]
    engine_param: Vec<Pair>,
    /// Do not look for the files that the launch names
    #[arg(long)]
    no_file_checks: bool,
    /// Read the files to their end now, and not only as the run starts
    #[arg(long, conflicts_with = "no_file_checks")]
    deep_checks: bool,
    /// Refuse the launch for warnings too
    #[arg(long)]
    strict: bool,
}

/// A launch that can be sent more than once.
pub struct Prepared {
    request: String,
    /// By the name of their part.
    files: Vec<(String, Attachment)>,
}

impl Inputs {
    pub async fn prepare(
        &self,
        client: &Client,
        name: Option<String>,
        labels: Vec<String>,
    ) -> Result<Prepared, Failure> {
        let version: PipelineVersion = client.version(&self.pipeline).await?;
        let form: view::Form = client.get(&version.links["form"]).await?;
        let mut params = param_nodes(client, &version.id, &version.version, &self.choices.settings.params).await?;
        if let Some(input) = &self.input
            && params.insert(form.input.clone(), Node::new(Kind::Text(input.clone()))).is_some()
        {
            return Err(Failure::usage(format!("--input and --param {} name the same thing; keep one", form.input)));
        }
        // Sheets are uploaded, so that a server on another host can check them.
        let takes_sheet = |param: &String, path: &str| {
            let is_table = form.samplesheet.is_some() || matches!(location::extension(path).as_str(), "csv" | "xlsx");
            form.other_sheets.contains_key(param) || (*param == form.input && is_table)
        };
        let mut files = Vec::new();
        for (param, value) in &params {
            let Some(named) = value.scalar() else { continue };
            let path = PathBuf::from(location::with_home(
                home_dir().as_deref(),
                if named == "-" { "/dev/stdin" } else { named },
            ));
            if takes_sheet(param, named) && path.metadata().is_ok_and(|meta| !meta.is_dir()) {
                files.push((param.clone(), path));
            }
        }
        for (param, _) in &files {
            params.shift_remove(param);
        }
        let request = LaunchRequest {
            name,
            labels,
            preset: self.choices.settings.preset.clone(),
            params: raw_params(params),
            file_checks: !self.no_file_checks,
            deep_checks: self.deep_checks,
            strict: self.strict,
            allow: self.choices.allow.rules.clone(),
            home_dir: home_dir(),
            reads: self.choices.settings.reads,
            references: self.choices.settings.references()?,
            review: self.choices.review,
            base_dir: Some(absolute(".")?),
            sheet_dirs: files
                .iter()
                .map(|(param, path)| Ok((param.clone(), folder_of(path)?)))
                .collect::<Result<_, Failure>>()?,
            sample_count: self.samples,
            project: self.project.clone(),
            samples: self.sample.clone(),
            filter: self.choices.conditions(),
            columns: self.choices.settings.columns()?,
            set: self.choices.settings.constants()?,
            update_samples: self.update_samples,
            engine_parameters: distinct("--engine-param", &self.engine_param)?,
            notify: self.choices.notify(),
            pipeline: version.id,
            version: Some(version.version),
            ..LaunchRequest::default()
        };
        for (path, number) in self.choices.settings.params_file.iter().zip(1..) {
            files.push((if number == 1 { "params".to_owned() } else { format!("params:{number}") }, path.clone()));
        }
        let mut prepared =
            Prepared { request: serde_json::to_string(&request).map_err(Error::from)?, files: Vec::new() };
        for (part, path) in files {
            prepared.files.push((part, Attachment::of(path).await?));
        }
        if self.deep_checks {
            deep_check::read_files(client, prepared.payload().await?).await?;
        }
        Ok(prepared)
    }
}

impl Prepared {
    pub async fn payload(&self) -> Result<Payload, Failure> {
        let mut form = Form::new().text("request", self.request.clone());
        for (name, file) in &self.files {
            form = form.part(name.clone(), file.part().await?);
        }
        Ok(Payload::multipart(form))
    }
}

/// A span of time such as `90s`, `10m`, `2h`, `60d` or `8w`.
pub fn seconds(text: &str) -> Result<u32, String> {
    let units = [('s', 1), ('m', 60), ('h', 3_600), ('d', 86_400), ('w', 604_800)];
    let seconds =
        units.into_iter().find_map(|(unit, length)| text.strip_suffix(unit)?.parse::<u32>().ok()?.checked_mul(length));
    seconds.ok_or_else(|| "expected a number and s, m, h, d or w, as in 10m or 60d".to_owned())
}
