//! The operator's settings that every command shares. Each has a flag and an environment variable.

use std::{path::PathBuf, time::Duration};

use clap::{Args, ValueEnum};

use crate::model::money::Cents;
use crate::model::{error::Error, message::Message, registry::config};
use crate::model::{links, location};

#[derive(Clone, Args)]
#[command(next_help_heading = "Service options")]
pub struct Options {
    /// The pipeline registry
    #[arg(long, env = "PIPEYARD_CONFIG", value_name = "FILE", default_value = "config/pipelines/pipelines.json")]
    pub config: PathBuf,
    /// Holds the default database and storage, and local runs
    #[arg(long, env = "PIPEYARD_DATA_DIR", value_name = "DIR", default_value = ".pipeyard")]
    pub data_dir: PathBuf,
    /// postgres://… or sqlite:FILE [default: SQLite in the data folder]
    #[arg(long, env = "PIPEYARD_DATABASE_URL", value_name = "URL", hide_env_values = true)]
    pub database_url: Option<String>,
    /// How long to wait for PostgreSQL to answer one statement
    #[arg(long, env = "PIPEYARD_DATABASE_TIMEOUT", value_name = "SECONDS", default_value = "30", value_parser = seconds, hide_short_help = true)]
    pub database_timeout: Duration,
    /// A folder, s3://, az:// or gs:// [default: a folder in the data folder]
    #[arg(long, env = "PIPEYARD_STORAGE_URL", value_name = "URL")]
    pub storage_url: Option<String>,

    /// A JSON file that names further places where runs can go
    #[arg(long, env = "PIPEYARD_TARGETS", value_name = "FILE")]
    pub targets: Option<String>,
    /// The WES server's full base URL [default: run on this host]
    #[arg(long, env = "PIPEYARD_WES_URL", value_name = "URL", hide_env_values = true)]
    pub wes_url: Option<String>,
    /// A URL that the same WES server has had before; runs that were sent there are followed at --wes-url
    #[arg(
        long,
        env = "PIPEYARD_WES_FORMER_URL",
        value_name = "URL",
        value_delimiter = ',',
        hide_env_values = true,
        hide_short_help = true
    )]
    pub wes_former_url: Vec<String>,
    /// Bearer token for the WES server
    #[arg(long, env = "PIPEYARD_WES_TOKEN", value_name = "TOKEN", hide_env_values = true)]
    pub wes_token: Option<String>,
    /// A file that holds the bearer token, read again when it may have been renewed
    #[arg(long, env = "PIPEYARD_WES_TOKEN_FILE", value_name = "FILE", hide_short_help = true)]
    pub wes_token_file: Option<PathBuf>,
    /// Extra header for the WES server; repeat it, or give one a line
    #[arg(
        long,
        env = "PIPEYARD_WES_HEADER",
        value_name = "NAME: VALUE",
        value_delimiter = '\n',
        hide_env_values = true,
        hide_short_help = true
    )]
    pub wes_header: Vec<String>,
    /// How the engine gets the samplesheet
    #[arg(long, env = "PIPEYARD_WES_TRANSFER", value_name = "MODE", default_value = "shared", hide_short_help = true)]
    pub wes_transfer: Transfer,
    /// A folder on this host, besides the storage, in which the WES server leaves the outputs that it lists; repeat it
    #[arg(long, env = "PIPEYARD_WES_OUTPUT_ROOT", value_name = "DIR", value_delimiter = ',', hide_short_help = true)]
    pub wes_output_root: Vec<String>,
    /// How long to wait for one WES reply
    #[arg(long, env = "PIPEYARD_WES_TIMEOUT", value_name = "SECONDS", default_value = "30", value_parser = seconds, hide_short_help = true)]
    pub wes_timeout: Duration,
    /// The most status requests in flight
    #[arg(long, env = "PIPEYARD_WES_CONCURRENCY", value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..), hide_short_help = true)]
    pub wes_concurrency: u16,
    /// The most WES requests a second
    #[arg(long, env = "PIPEYARD_WES_RATE", value_name = "N", default_value_t = 500, value_parser = clap::value_parser!(u32).range(1..), hide_short_help = true)]
    pub wes_rate: u32,
    /// How long a dead process's work waits for another to take it over
    #[arg(long, env = "PIPEYARD_LEASE_SECONDS", value_name = "SECONDS", default_value = "15", value_parser = seconds, hide_short_help = true)]
    pub lease_seconds: Duration,
    /// Nextflow's -profile for pipelines whose entry names none, such as docker or singularity
    #[arg(long, env = "PIPEYARD_NEXTFLOW_PROFILE", value_name = "NAME", value_parser = profile)]
    pub nextflow_profile: Option<String>,
    /// A variable that local pipelines may see although it looks like a secret
    #[arg(long, env = "PIPEYARD_ENGINE_ENV", value_name = "NAME", value_delimiter = ',', hide_short_help = true)]
    pub engine_env: Vec<String>,

    /// GitHub's REST API, or that of a GitHub Enterprise
    #[arg(
        long,
        env = "PIPEYARD_GITHUB_API_URL",
        value_name = "URL",
        default_value = "https://api.github.com",
        hide_short_help = true
    )]
    pub github_api_url: String,
    /// Token for GitHub [default: GITHUB_TOKEN]
    #[arg(long, env = "PIPEYARD_GITHUB_TOKEN", value_name = "TOKEN", hide_env_values = true, hide_short_help = true)]
    pub github_token: Option<String>,
    /// The most GitHub requests in flight
    #[arg(long, env = "PIPEYARD_GITHUB_CONCURRENCY", value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=100), hide_short_help = true)]
    pub github_concurrency: u16,

    /// A folder or URL prefix under which members' paths must lie; PROJECT=PATH gives it to one project; repeat it
    #[arg(long, env = "PIPEYARD_DATA_ROOT", value_name = "[PROJECT=]PATH", value_delimiter = ',', value_parser = DataRoot::parse, hide_short_help = true)]
    pub data_root: Vec<DataRoot>,
    /// A data root whose files are everyone's, whichever project holds them, as reference data is; repeat it
    #[arg(long, env = "PIPEYARD_COMMON_DATA_ROOT", value_name = "PATH", value_delimiter = ',', value_parser = DataRoot::at, hide_short_help = true)]
    pub common_data_root: Vec<DataRoot>,
    /// How much a project may upload, unless it has a quota of its own
    #[arg(
        long,
        env = "PIPEYARD_DEFAULT_UPLOAD_QUOTA",
        value_name = "SIZE",
        default_value = "500GB",
        hide_short_help = true
    )]
    pub default_upload_quota: bytesize::ByteSize,
    /// Dollars a month for all the projects that one member makes, unless she has a budget of her own
    #[arg(long, env = "PIPEYARD_MEMBER_BUDGET", value_name = "DOLLARS", hide_short_help = true)]
    pub member_budget: Option<Cents>,
    /// Keep members to the projects that operators make
    #[arg(long, env = "PIPEYARD_REQUIRE_PROJECT", hide_short_help = true, value_parser = clap::builder::FalseyValueParser::new())]
    pub require_project: bool,
    /// The address at which people reach this service, for links and sign-in
    #[arg(long, env = "PIPEYARD_PUBLIC_URL", value_name = "URL", hide_short_help = true)]
    pub public_url: Option<url::Url>,
    /// smtp://HOST:PORT, with ?tls=required for STARTTLS, or smtps://USER:PASSWORD@HOST
    #[arg(long, env = "PIPEYARD_SMTP_URL", value_name = "URL", hide_env_values = true, hide_short_help = true)]
    pub smtp_url: Option<String>,
    /// The sender of notifications
    #[arg(
        long,
        env = "PIPEYARD_MAIL_FROM",
        value_name = "ADDRESS",
        default_value = "pipeyard@localhost",
        hide_short_help = true
    )]
    pub mail_from: String,
    /// A webhook that hears of every run's end
    #[arg(long, env = "PIPEYARD_WEBHOOK_URL", value_name = "URL", hide_env_values = true, hide_short_help = true)]
    pub webhook_url: Option<String>,
    /// The key that signs webhooks
    #[arg(
        long,
        env = "PIPEYARD_WEBHOOK_SECRET",
        value_name = "SECRET",
        hide_env_values = true,
        hide_short_help = true
    )]
    pub webhook_secret: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Transfer {
    /// It lies in storage that the engine sees too
    Shared,
    /// It is sent with the request
    Attach,
}

#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct DataRoot {
    /// The name or the id of the one project that it is for.
    pub project: Option<String>,
    /// An absolute path, or a URL.
    pub place: String,
}

impl DataRoot {
    fn parse(text: &str) -> std::io::Result<Self> {
        match text.split_once('=').filter(|(project, _)| !project.contains('/')) {
            Some((project, place)) => Ok(Self { project: Some(project.trim().to_owned()), ..Self::at(place)? }),
            None => Self::at(text),
        }
    }

    fn at(place: &str) -> std::io::Result<Self> {
        let is_relative = location::is_relative(place) && !place.trim().is_empty();
        let place = if is_relative { std::path::absolute(place)?.display().to_string() } else { place.to_owned() };
        Ok(Self { project: None, place })
    }
}

/// Parses a positive number of seconds, up to a month.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| (0.05..=2_678_400.0).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "expected a number of seconds, from 0.05 up to a month".to_owned())
}

fn profile(text: &str) -> Result<String, Message> {
    config::check_engine_parameter("-profile", text).map(|()| text.to_owned())
}

impl Options {
    /// The address of the page that shows what `link` leads to, for a message.
    pub fn public_page(&self, link: &str) -> Option<String> {
        Some(self.public_url.as_ref()?.join(link.strip_prefix(links::API).unwrap_or(link)).ok()?.into())
    }

    /// The data folder's absolute path, once it exists.
    pub fn prepared_data_dir(&self) -> Result<PathBuf, Error> {
        let real = std::fs::create_dir_all(&self.data_dir).and_then(|()| self.data_dir.canonicalize());
        real.map_err(|cause| Error::Config(format!("cannot use the data folder {}: {cause}", self.data_dir.display())))
    }

    /// What pipeyard keeps outside its storage, and nobody else may read.
    pub fn private_paths(&self) -> impl Iterator<Item = PathBuf> {
        let database = self
            .sqlite_file()
            .into_iter()
            .flat_map(|file| ["", "-wal", "-shm"].map(|ending| PathBuf::from(format!("{}{ending}", file.display()))));
        let paths = database.chain(["local", "checkouts"].map(|folder| self.data_dir.join(folder)));
        paths.filter_map(|path| std::path::absolute(path).ok())
    }

    /// `None` if `--database-url` names another kind of database.
    pub fn sqlite_file(&self) -> Option<PathBuf> {
        let Some(url) = &self.database_url else { return Some(self.data_dir.join("pipeyard.db")) };
        let path = url.strip_prefix("sqlite://").or_else(|| url.strip_prefix("sqlite:"))?;
        path.split('?').next().map(PathBuf::from)
    }

    /// Where the database is looked for, without any password.
    pub fn database_place(&self) -> String {
        if let Some(file) = self.sqlite_file() {
            return std::path::absolute(&file).unwrap_or(file).display().to_string();
        }
        // The query may hold a password too.
        let url = self.database_url.as_deref().unwrap_or_default();
        location::without_credentials(url.split('?').next().unwrap_or(url))
    }

    pub fn no_database(&self) -> String {
        let advice = "run this in the service's folder, or give --data-dir or --database-url";
        format!("there is no pipeyard database at {}; {advice}", self.database_place())
    }

    /// The same, with an empty database and storage that last as long as the folder is kept.
    pub fn in_scratch_folder(self) -> Result<(Self, tempfile::TempDir), Error> {
        let folder =
            tempfile::tempdir().map_err(|cause| Error::Config(format!("cannot make a temporary folder: {cause}")))?;
        Ok((Self { data_dir: folder.path().to_owned(), database_url: None, storage_url: None, ..self }, folder))
    }

    /// Fills in `GITHUB_TOKEN`, and takes an empty value, as compose files pass them, for none.
    pub fn completed(mut self) -> Self {
        self.github_token =
            self.github_token.filter(|token| !token.is_empty()).or_else(|| std::env::var("GITHUB_TOKEN").ok());
        for option in [
            &mut self.database_url,
            &mut self.storage_url,
            &mut self.targets,
            &mut self.wes_url,
            &mut self.wes_token,
            &mut self.nextflow_profile,
            &mut self.github_token,
            &mut self.smtp_url,
            &mut self.webhook_url,
            &mut self.webhook_secret,
        ] {
            option.take_if(|value| value.is_empty());
        }
        for list in [&mut self.wes_header, &mut self.wes_former_url, &mut self.wes_output_root] {
            list.retain(|value| !value.trim().is_empty());
        }
        for roots in [&mut self.data_root, &mut self.common_data_root] {
            roots.retain(|root| !root.place.trim().is_empty());
        }
        self
    }
}
