//! Which of a run's results a person will want to open first.

use glob::{MatchOptions, Pattern};
use indexmap::IndexSet;

use crate::model::{document, location};

const MOST_REPORTS: usize = 10;

/// The reports among `paths`: those that the pipeline's `tower.yml` names, then other pages and PDFs.
pub fn among(paths: &[&str], tower_yml: &str) -> Vec<String> {
    let within_names = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let mut reports = IndexSet::<&str>::new();
    for glob in globs_in(tower_yml) {
        reports.extend(paths.iter().filter(|path| glob.matches_with(path, within_names)).take(MOST_REPORTS));
    }
    let mut pages: Vec<_> = paths.iter().filter(|path| matches!(&*location::extension(path), "html" | "pdf")).collect();
    pages.sort_by_cached_key(|path| {
        let is_about_the_engine = path.starts_with("pipeline_info/");
        let is_called_report = location::file_name(path).to_lowercase().contains("report");
        (is_about_the_engine, !is_called_report, path.matches('/').count())
    });
    reports.extend(pages.into_iter().take(MOST_REPORTS));
    reports.into_iter().take(MOST_REPORTS).map(str::to_owned).collect()
}

/// A glob may match at any depth.
fn globs_in(tower_yml: &str) -> Vec<Pattern> {
    let listed = document::parse_yaml(tower_yml).map(|root| root.to_value()).unwrap_or_default();
    let globs = listed["reports"].as_object().into_iter().flat_map(|reports| reports.keys()).take(100);
    globs.filter_map(|glob| Pattern::new(&format!("**/{}", glob.trim_start_matches("**/"))).ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_reports_lead_and_the_engines_own_come_last() {
        let paths = [
            "fastqc/a.html",
            "multiqc/data/a.txt",
            "multiqc/multiqc_report.html",
            "pipeline_info/execution_report.html",
            "typing/st.tsv",
        ];
        let by_name = ["multiqc/multiqc_report.html", "fastqc/a.html", "pipeline_info/execution_report.html"];
        assert_eq!(among(&paths, ""), by_name);
        assert_eq!(among(&paths, "reports: ["), by_name);
        assert_eq!(among(&paths, "reports:\n  \"*.tsv\":\n    display: Types\n")[..2], ["typing/st.tsv", by_name[0]]);
    }
}
