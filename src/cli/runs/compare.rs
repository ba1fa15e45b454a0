//! `runs compare`.

use clap::Args;

use crate::cli::client::{Client, address};
use crate::cli::output::{self, Failure, Outcome, Output};
use crate::model::{links, text};
use crate::service::runs::finding::compare::{Comparison, FieldAgreement, Setting};

#[derive(Args)]
#[command(
    after_help = "Examples:\n  pipeyard runs compare OLD NEW --tolerance 1% --tolerance st=0\n  pipeyard runs compare OLD NEW --csv > differences.csv"
)]
pub struct Command {
    a: String,
    b: String,
    /// How far numbers may differ: 0.5, or 1% of A's value; FIELD=0.5 is for one field. Repeat it
    #[arg(long, value_name = "AMOUNT")]
    tolerance: Vec<String>,
    /// Print the differences in results as CSV
    #[arg(long)]
    csv: bool,
    /// Exit with status 1 unless both runs have the same samples, and all their results agree
    #[arg(long, conflicts_with = "csv")]
    check: bool,
}

impl Command {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        for id in [&self.a, &self.b] {
            client.current_run(id).await?;
        }
        let mut query = vec![("with", Some(self.b.as_str())), ("format", self.csv.then_some("csv"))];
        query.extend(self.tolerance.iter().map(|amount| ("tolerance", Some(amount.as_str()))));
        let address = address(&format!("{}/compare", links::run(&self.a)), &query);
        if self.csv {
            return output.content("csv", &client.bytes(&address).await?);
        }
        let comparison: Comparison = client.get(&address).await?;
        output.show(&comparison, lines)?;
        let has_same_samples = comparison.samples.only_in_a.is_empty() && comparison.samples.only_in_b.is_empty();
        Failure::unless(
            !self.check || (has_same_samples && comparison.difference_count == 0 && !comparison.fields.is_empty()),
        )
    }
}

fn settings(title: &str, settings: &[Setting]) -> Vec<String> {
    let line = |each: &Setting| format!("{}: {} → {}", each.name, output::brief(&each.a), output::brief(&each.b));
    let heading = format!("{title}:{}", if settings.is_empty() { " the same" } else { "" });
    [vec![heading], output::first_of(settings.iter().map(line), settings.len())].concat()
}

fn lines(comparison: &Comparison) -> Vec<String> {
    let Comparison { samples, differences, difference_count, .. } = comparison;
    let mut lines = vec![format!("A: {}\nB: {}\n", comparison.a, comparison.b)];
    lines.extend(settings("Version", &comparison.version));
    lines.extend(settings("Parameters", &comparison.params));
    for (title, differing) in [("Software", &comparison.software), ("Reference data", &comparison.reference_data)] {
        if !differing.is_empty() {
            lines.extend(settings(title, differing));
        }
    }
    lines.push(format!("Samples: {} in both", samples.in_both));
    for (side, names) in [("A", &samples.only_in_a), ("B", &samples.only_in_b)] {
        if !names.is_empty() {
            lines.push(format!(
                "  {} only in {side}: {}",
                names.len(),
                text::one_line(&text::shorten(&names.join(", "), 300))
            ));
        }
    }
    let inputs = samples.inputs.iter().map(|each| format!("{}, {}: {} → {}", each.sample, each.column, each.a, each.b));
    lines.extend(output::first_of(inputs, samples.inputs.len()));

    // Rounded down, so that 100% means all.
    let row = |field: &FieldAgreement| {
        let percent = (field.agreeing * 1_000 / field.compared.max(1)) as f64 / 10.0;
        [field.field.clone(), format!("{} of {}", field.agreeing, field.compared), format!("{percent}%")]
    };
    lines.push(String::new());
    lines.extend(output::table(["field", "agree", "share"], comparison.fields.iter().map(row), "No results."));
    lines.push(format!("\n{} in results", text::count(*difference_count, "difference")));
    let values = differences.iter().map(|each| {
        format!("{}, {}: {} → {}", each.sample, each.field, output::brief(&each.a), output::brief(&each.b))
    });
    lines.extend(output::first_of(values, *difference_count));
    lines.extend(comparison.notes.iter().map(|note| format!("note: {note}")));
    lines
}
