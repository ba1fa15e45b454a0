//! `projects …`.

use bytesize::ByteSize;
use clap::{Args, Subcommand};

use crate::cli::client::{Client, Payload, address};
use crate::cli::confirm::Consent;
use crate::cli::output::{self, Outcome, Output};
use crate::cli::runs::launching::inputs::{self, Pair};
use crate::http::api::Page;
use crate::model::rights::ProjectRole;
use crate::model::{links, money::Cents, text};
use crate::service::access::members::{Member, MemberChange};
use crate::service::samples::projects::{Project, ProjectChange};

/// A limit, or its removal.
#[derive(Clone)]
pub struct OrNone<T>(pub Option<T>);

pub fn or_none<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<OrNone<T>, String> {
    if text == "none" {
        return Ok(OrNone(None));
    }
    let limit = text.parse().map_err(|cause: T::Err| cause.to_string())?;
    Ok(OrNone(Some(limit)))
}

#[derive(Args)]
pub struct Limits {
    /// Dollars a month, or `none`. Past it, launches are refused
    #[arg(long, value_name = "DOLLARS", value_parser = or_none::<Cents>)]
    budget: Option<OrNone<Cents>>,
    /// Runs at once, or `none`. Past it, launches wait
    #[arg(long, value_name = "N", value_parser = or_none::<u32>)]
    max_active_runs: Option<OrNone<u32>>,
    /// How much may be uploaded, such as 200GB; `none` for the server's default
    #[arg(long, value_name = "SIZE", value_parser = or_none::<ByteSize>)]
    upload_quota: Option<OrNone<ByteSize>>,
}

#[derive(Args)]
pub struct Details {
    /// A title for catalogues; an empty one removes it
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// What it is about; an empty text removes it
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Its accession or URL in an outside database, as in bioproject=PRJNA1; an empty one removes it
    #[arg(long, value_name = "DATABASE=ID", value_parser = inputs::pair)]
    accession: Vec<Pair>,
    /// Demand a reason for changing what a sample holds; =false ends that
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    require_reason: Option<bool>,
    /// Which names are controls, and what each must meet, as in 'NTC*:reads<1000'. Repeat it; `none` removes all
    #[arg(long, value_name = "NAMES:CONDITION")]
    control: Vec<String>,
    /// The pipeline that measures the controls, and that held samples may go through. Repeat it
    #[arg(long, value_name = "PIPELINE")]
    measured_by: Vec<String>,
    /// Hold every run's results for a review; =false ends that
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    require_review: Option<bool>,
    /// Let only this version, or this preset of it, write to samples. Repeat it; `none` lets all
    #[arg(long, value_name = "PIPELINE@VERSION[:PRESET]")]
    approve: Vec<String>,
    /// The fields that the role line-list sees; `none` removes all
    #[arg(long, value_name = "FIELDS", value_delimiter = ',')]
    line_list: Vec<String>,
    #[command(flatten)]
    limits: Limits,
}

/// The values of a flag that replace a list, if it was given.
fn replacing(values: Vec<String>) -> Option<Vec<String>> {
    (!values.is_empty()).then(|| values.into_iter().filter(|value| value != "none").collect())
}

impl Details {
    fn change(self, name: Option<String>) -> ProjectChange {
        ProjectChange {
            name,
            title: self.title.map(Some),
            description: self.description.map(Some),
            accessions: self.accession.into_iter().map(|(database, id)| (database, Some(id))).collect(),
            monthly_budget: self.limits.budget.map(|limit| limit.0),
            max_active_runs: self.limits.max_active_runs.map(|limit| limit.0),
            upload_quota: self.limits.upload_quota.map(|limit| limit.0.map(|size| size.as_u64())),
            require_reason: self.require_reason,
            controls: replacing(self.control),
            measured_by: replacing(self.measured_by),
            require_review: self.require_review,
            approved: replacing(self.approve),
            line_list: replacing(self.line_list),
            ..ProjectChange::default()
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Create a project
    #[command(after_help = "Example:\n  pipeyard projects create outbreak --budget 500 --max-active-runs 8")]
    Create {
        name: String,
        #[command(flatten)]
        details: Details,
    },
    /// List your projects
    List,
    /// Show a project
    Show { project: String },
    /// Rename or describe a project, or set its limits
    Edit {
        project: String,
        /// The new name
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        details: Details,
    },
    /// Remove a project with its samples and automations; its runs stay
    Delete {
        project: String,
        #[command(flatten)]
        consent: Consent,
    },
    /// Define a project's fields, or list them
    #[command(
        after_help = "Examples:\n  pipeyard projects fields outbreak collected --type date --required\n  pipeyard projects fields outbreak province --choices MB,ON,QC\n  pipeyard projects fields food --copy-from outbreak"
    )]
    Fields(super::fields::Fields),
    /// Save a view of a project's table, or list them
    Views(super::fields::Views),
    /// Let a user into a project, by their name or email, or change their role there
    AddMember {
        project: String,
        user: String,
        /// What they may do there [default: member, or the role that they have]
        #[arg(long)]
        role: Option<ProjectRole>,
        /// Their last day, or `none`
        #[arg(long, value_name = "DATE")]
        until: Option<String>,
        /// For the role line-list, their fields in the place of the project's; `none` removes them
        #[arg(long, value_name = "FIELDS", value_delimiter = ',')]
        fields: Vec<String>,
        /// Show what they would be, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Take a user out of a project
    RemoveMember {
        project: String,
        user: String,
        /// Check it, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let membership =
            |project: &str, user: &str| format!("{}/members/{}", links::project(project), text::url_segment(user));
        match self {
            Self::Create { name, details } => output
                .show(&client.post(&address("/projects", &[]), Payload::json(&details.change(Some(name)))).await?, one),
            Self::List => {
                output.show(&client.get::<Page<Project>>(&address("/projects", &[])).await?, |page| list(&page.items))
            }
            Self::Show { project } => output.show(&client.get(&links::project(&project)).await?, one),
            Self::Edit { project, name, details } => {
                output.show(&client.patch(&links::project(&project), &details.change(name)).await?, one)
            }
            Self::Delete { project, consent } => {
                consent.delete(client, &links::project(&project)).await?;
                output.done(format!("Removed the project {project}"))
            }
            Self::Fields(command) => command.run(client, output).await,
            Self::Views(command) => command.run(client, output).await,
            Self::AddMember { project, user, role, until, fields, dry_run } => {
                let change = MemberChange { role, until, fields: replacing(fields), dry_run };
                match client.put::<Option<Member>>(&membership(&project, &user), &change).await? {
                    Some(member) => {
                        output.show(&member, |member| vec![format!("{} would be in {project}", in_short(member))])
                    }
                    None => output.done(format!("{user} is a member of {project}")),
                }
            }
            Self::RemoveMember { project, user, dry_run } => {
                client.delete_unless(dry_run, &membership(&project, &user)).await?;
                output.done(format!("{user} {} a member of {project}", if dry_run { "would not be" } else { "is not" }))
            }
        }
    }
}

fn in_short(member: &Member) -> String {
    let until = member.until.map(|end| format!(" until {}", output::time(end))).unwrap_or_default();
    format!("{} ({}{until})", member.user, member.role.as_str())
}

fn one(project: &Project) -> Vec<String> {
    let about = &project.about;
    let mut lines = list(std::slice::from_ref(project));
    for paragraph in about.title.iter().chain(&about.description) {
        lines.push(format!("\n{paragraph}"));
    }
    lines.extend(about.accessions.iter().map(|(database, accession)| format!("{database}: {accession}")));
    lines.extend(project.require_reason.then(|| "Changing what a sample holds needs a reason.".to_owned()));
    let rules = &project.rules;
    lines.extend(rules.require_review.then(|| "Every run's results are held for a review.".to_owned()));
    let lists = [
        ("Controls", &rules.controls),
        ("Measured by", &rules.measured_by),
        ("Approved", &rules.approved),
        ("Line list", &rules.line_list),
    ];
    lines.extend(
        lists.iter().filter(|(_, list)| !list.is_empty()).map(|(label, list)| format!("{label}: {}", list.join(", "))),
    );
    lines
}

fn list(projects: &[Project]) -> Vec<String> {
    let row = |project: &Project| {
        let budget = project.monthly_budget.map(|budget| format!(" of ${budget}")).unwrap_or_default();
        let cap = project.max_active_runs.map_or("-".to_owned(), |cap| cap.to_string());
        let [uploaded, quota] =
            [project.uploaded_bytes, project.upload_quota].map(|bytes| ByteSize(bytes).display().si());
        [
            project.name.clone(),
            project.sample_count.to_string(),
            format!("${}{budget}", project.spent_this_month),
            cap,
            format!("{uploaded} of {quota}"),
            Vec::from_iter(project.roles.iter().map(in_short)).join(", "),
        ]
    };
    output::table(
        ["project", "samples", "this month", "max active", "uploads", "members"],
        projects.iter().map(row),
        "No projects.",
    )
}
