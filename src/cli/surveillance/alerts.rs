//! `alerts …`.

use clap::{Args, Subcommand};

use crate::cli::client::{Client, Payload, address};
use crate::cli::output::{self, Outcome, Output};
use crate::cli::runs::Paging;
use crate::cli::runs::launching::inputs;
use crate::http::api::Page;
use crate::model::links;
use crate::model::samples::condition::Conditions;
use crate::service::notify::Notify;
use crate::service::surveillance::alerts::{Alert, AlertMessage};
use crate::service::surveillance::clusters::Spec;

fn days(text: &str) -> Result<u16, String> {
    const DAY: u32 = 86_400;
    let seconds = Some(inputs::seconds(text)?).filter(|seconds| seconds % DAY == 0);
    seconds
        .and_then(|seconds| (seconds / DAY).try_into().ok())
        .ok_or_else(|| "expected days or weeks, as in 60d or 8w".to_owned())
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("of").required(true).multiple(true), after_help = "Example:\n  pipeyard alerts add listeria --group-by address --level 2 --min-count 3 --within 60d --email epi@example.org\n\nAlerts are sent while `pipeyard serve` runs.")]
pub struct Add {
    /// The projects whose samples count
    #[arg(value_name = "PROJECT", group = "of")]
    projects: Vec<String>,
    /// The same; repeat it
    #[arg(long, value_name = "NAME", group = "of")]
    project: Vec<String>,
    /// A name for the alert
    #[arg(long)]
    name: Option<String>,
    #[arg(long = "where", value_name = "CONDITION", value_parser = inputs::condition, help = inputs::WHERE_HELP)]
    filter: Vec<String>,
    /// The field whose values make the groups
    #[arg(long, value_name = "FIELD")]
    group_by: String,
    /// Only so many first parts of an address such as 1.2.3
    #[arg(long, value_name = "N")]
    level: Option<usize>,
    /// How many samples make a cluster
    #[arg(long, value_name = "N", default_value_t = 2)]
    min_count: usize,
    /// Only samples whose date lies at most so far back, as in 60d
    #[arg(long, value_name = "DAYS", value_parser = days)]
    within: Option<u16>,
    /// The field that has that date [default: collection_date]
    #[arg(long, value_name = "FIELD", requires = "within")]
    date_field: Option<String>,
    /// Send its messages here
    #[arg(long, value_name = "ADDRESS")]
    email: Vec<String>,
    /// Post them here, signed (operators only)
    #[arg(long, value_name = "URL")]
    webhook: Vec<String>,
    /// Show what it would report today, and store nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Save an alert, and show what it would report today
    Add(Box<Add>),
    /// List your alerts
    List,
    /// Show what one has said, the newest first
    Messages {
        alert: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// Remove one, by id or name
    Remove { alert: String },
}

impl Add {
    async fn run(self, client: &Client, output: Output) -> Outcome {
        let spec = Spec {
            name: self.name,
            projects: [self.projects, self.project].concat(),
            filter: Conditions::Written(self.filter),
            group_by: self.group_by,
            level: self.level,
            min_count: self.min_count,
            within_days: self.within,
            date_field: self.date_field,
            notify: Notify { emails: self.email, webhooks: self.webhook },
        };
        let alert: Alert = client
            .post(&address(if self.dry_run { "/alerts/check" } else { "/alerts" }, &[]), Payload::json(&spec))
            .await?;
        output::warn(&alert.warnings);
        output.show(&alert, |alert| {
            let today: Vec<_> =
                alert.today.iter().flatten().map(|finding| format!("  {}", finding.describe())).collect();
            let title = if today.is_empty() {
                "Today it would report nothing."
            } else {
                "Today it would report these. Each gives a message once it grows:"
            };
            [if self.dry_run { Vec::new() } else { list(std::slice::from_ref(alert)) }, vec![title.to_owned()], today]
                .concat()
        })
    }
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::Add(add) => add.run(client, output).await,
            Self::List => {
                output.show(&client.get::<Page<Alert>>(&address("/alerts", &[])).await?, |page| list(&page.items))
            }
            Self::Messages { alert, paging } => {
                let page: Page<AlertMessage> =
                    client.get(&paging.address(&format!("{}/messages", links::alert(&alert)), &[])).await?;
                let row = |message: &AlertMessage| [output::time(message.at), message.finding.describe().to_string()];
                output.show(&page, |page| {
                    output::more(
                        output::table(["time", ""], page.items.iter().map(row), "It has said nothing yet."),
                        &page.next_cursor,
                    )
                })
            }
            Self::Remove { alert } => {
                client.delete(&links::alert(&alert)).await?;
                output.done(format!("Removed the alert {alert}"))
            }
        }
    }
}

fn list(alerts: &[Alert]) -> Vec<String> {
    let row = |alert: &Alert| {
        let level = alert.level.map(|level| format!(", level {level}")).unwrap_or_default();
        let within = alert.within_days.map(|days| format!(" within {days} days")).unwrap_or_default();
        let state = if alert.projects_lost == 0 {
            "active".to_owned()
        } else {
            format!("has lost {} of its {} projects", alert.projects_lost, alert.projects.len())
        };
        [
            alert.id.clone(),
            alert.name.clone(),
            format!("{}{level}", alert.group_by),
            format!("{}{within}", alert.min_count),
            state,
        ]
    };
    output::table(["id", "name", "groups", "count", "state"], alerts.iter().map(row), "No alerts.")
}
