//! `projects fields` and `projects views`.

use clap::Args;
use http::Method;

use crate::cli::client::{Client, Payload};
use crate::cli::confirm::Consent;
use crate::cli::output::{self, Outcome, Output};
use crate::cli::runs::launching::inputs;
use crate::model::samples::definitions::{Definition, Definitions, FieldType, View};
use crate::model::{links, text};
use crate::service::fields::types::{FieldChange, FieldsCopy, FieldsOutcome};
use crate::service::fields::views::NewView;

#[derive(Args)]
#[command(group = clap::ArgGroup::new("definition").multiple(true).requires("field"))]
pub struct Fields {
    project: String,
    /// The field to define [default: list all]
    field: Option<String>,
    /// What its values must be
    #[arg(long = "type", value_name = "TYPE", group = "definition")]
    kind: Option<FieldType>,
    /// The values of a choice
    #[arg(long, value_name = "A,B", value_delimiter = ',', group = "definition")]
    choices: Option<Vec<String>>,
    /// What it means; an empty text removes it
    #[arg(long, value_name = "TEXT", group = "definition")]
    description: Option<String>,
    /// Demand a value; =false ends that
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", group = "definition")]
    required: Option<bool>,
    /// Its new name, in every sample
    #[arg(long, value_name = "NAME", group = "definition")]
    rename: Option<String>,
    /// Why it is renamed, for the history
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Remove its definition; its values stay
    #[arg(long, requires = "field", conflicts_with = "definition")]
    remove: bool,
    /// Take over another project's definitions
    #[arg(long, value_name = "PROJECT", conflicts_with = "field")]
    copy_from: Option<String>,
    /// Show the values that would not fit, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    consent: Consent,
}

fn table(fields: &[Definition]) -> Vec<String> {
    let row = |each: &Definition| {
        let (kind, required) = (each.r#type.map_or("-", FieldType::as_str), if each.required { "yes" } else { "" });
        [
            each.name.clone(),
            kind.to_owned(),
            required.to_owned(),
            each.choices.join(", "),
            each.description.clone().unwrap_or_default(),
        ]
    };
    output::table(["field", "type", "required", "choices", "description"], fields.iter().map(row), "No fields.")
}

fn lines(outcome: &FieldsOutcome) -> Vec<String> {
    let mut lines = table(&outcome.fields);
    lines.extend(outcome.misfits.iter().map(|misfit| format!("{}: {}: {}", misfit.sample, misfit.field, misfit.why)));
    lines.extend(
        (outcome.misfit_count > 0)
            .then(|| format!("values that do not fit, and stay as they are: {}", outcome.misfit_count)),
    );
    lines.extend((outcome.renamed > 0).then(|| format!("renamed in {}", text::count(outcome.renamed, "sample"))));
    lines.extend(outcome.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(outcome.dry_run.then(|| "Nothing was stored.".to_owned()));
    lines
}

impl Fields {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let Self { field, kind, choices, description, required, rename, reason, dry_run, consent, .. } = self;
        let project = links::project(&self.project);
        if let Some(from) = self.copy_from {
            let request = FieldsCopy { from, dry_run };
            return output.show(
                &consent
                    .call(client, Method::POST, &format!("{project}/copy-fields"), || Some(Payload::json(&request)))
                    .await?,
                lines,
            );
        }
        let Some(field) = field else {
            return output
                .show(&client.get::<Definitions>(&format!("{project}/definitions")).await?, |all| table(&all.fields));
        };
        let path = format!("{project}/fields/{}", text::url_segment(&field));
        if self.remove {
            client.delete_unless(dry_run, &path).await?;
            return output.done(format!("{field} {} any value", if dry_run { "would take" } else { "takes" }));
        }
        let only_asks =
            kind.is_none() && choices.is_none() && description.is_none() && required.is_none() && rename.is_none();
        let change = FieldChange {
            name: rename,
            r#type: kind.map(Some),
            choices,
            description: description.map(Some),
            required,
            reason,
            dry_run: dry_run || only_asks,
        };
        output.show(&consent.call(client, Method::PATCH, &path, || Some(Payload::json(&change))).await?, lines)
    }
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("content").multiple(true).requires("view"))]
pub struct Views {
    project: String,
    /// The view to save [default: list all]
    #[arg(requires = "content")]
    view: Option<String>,
    /// Its fields, in their order
    #[arg(long, value_name = "FIELDS", value_delimiter = ',', group = "content")]
    columns: Vec<String>,
    #[arg(long = "where", value_name = "CONDITION", help = inputs::WHERE_HELP, group = "content")]
    filter: Vec<String>,
    /// Sort by this field; with - in front, from the highest down
    #[arg(long, value_name = "FIELD", allow_hyphen_values = true, group = "content")]
    sort: Option<String>,
    /// Remove the view
    #[arg(long, group = "content", conflicts_with_all = ["columns", "filter", "sort"])]
    remove: bool,
    /// Check it, and save nothing
    #[arg(long)]
    dry_run: bool,
}

fn view_table(views: &[View]) -> Vec<String> {
    let row = |view: &View| {
        [view.name.clone(), view.columns.join(", "), view.r#where.join("; "), view.sort.clone().unwrap_or_default()]
    };
    output::table(["view", "columns", "where", "sort"], views.iter().map(row), "No views.")
}

impl Views {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let project = links::project(&self.project);
        let Some(name) = self.view else {
            return output.show(&client.get::<Definitions>(&format!("{project}/definitions")).await?, |all| {
                view_table(&all.views)
            });
        };
        let path = format!("{project}/views/{}", text::url_segment(&name));
        if self.remove {
            client.delete_unless(self.dry_run, &path).await?;
            return output.done(format!("{} the view {name}", if self.dry_run { "Would remove" } else { "Removed" }));
        }
        let columns = self.columns.iter().map(|column| column.trim().to_owned()).collect();
        let new = NewView { columns, r#where: self.filter, sort: self.sort, dry_run: self.dry_run };
        output.show(&client.put(&path, &new).await?, |view| view_table(std::slice::from_ref(view)))
    }
}
