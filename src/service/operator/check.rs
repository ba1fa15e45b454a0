//! `check`: the findings in `pipelines.json`, and the projects' presets that no longer fit it.

use std::sync::Arc;

use crate::model::{document, error::Result, text};
use crate::service::registry::finding::{CheckReport, Finding, Level, Mistake};
use crate::service::registry::{Snapshot, lint};
use crate::service::{context::Context, presets};

pub async fn of_file(context: &Context, snapshot: Arc<Snapshot>) -> Result<CheckReport> {
    let services = context.clone();
    Ok(tokio::task::spawn_blocking(move || lint::check(&snapshot, &services.targets)).await?)
}

pub async fn report(context: &Context, snapshot: Arc<Snapshot>) -> Result<CheckReport> {
    let mut report = of_file(context, snapshot.clone()).await?;
    for preset in presets::broken(context).await? {
        let Ok(version) = snapshot.find(&preset.pipeline, None) else { continue };
        let place = version.declaration.version_path();
        let [name, project] = [&preset.name, &preset.project].map(|name| text::quoted(name));
        report.warnings.push(Finding {
            level: Level::Warning,
            rule: Mistake::BadPreset.as_str().to_owned(),
            file: snapshot.config.file.display().to_string(),
            line: snapshot.config.document.line_of(&place),
            path: document::json_path(&place),
            pipeline: preset.pipeline,
            versions: vec![version.declaration.version.clone()],
            message: format!("it cannot use the preset {name} of the project {project}: {}", preset.cause),
        });
    }
    report.warnings.sort_by_key(|finding| finding.line);
    Ok(report)
}
