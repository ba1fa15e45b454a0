//! A run's archive, described as a Workflow Run RO-Crate.

use serde_json::{Value, json};

use super::view::Run;
use crate::model::runs::provenance::ReferenceData;
use crate::model::{document, input_problem::Rule, text};
use crate::outside::zipping::Entry;
use crate::service::{runs::State, runs::spec::Spec};

const WORKFLOW_CRATE: &str = "https://w3id.org/workflowhub/workflow-ro-crate/1.0";
/// The id, name and version of each.
const PROFILES: [(&str, &str, &str); 3] = [
    ("https://w3id.org/ro/wfrun/process/0.5", "Process Run Crate", "0.5"),
    ("https://w3id.org/ro/wfrun/workflow/0.5", "Workflow Run Crate", "0.5"),
    (WORKFLOW_CRATE, "Workflow RO-Crate", "1.0"),
];

fn reference(id: impl AsRef<str>) -> Value {
    json!({"@id": id.as_ref()})
}

fn language_url(spec: &Spec) -> &str {
    match spec.engine.workflow_type.as_str() {
        _ if spec.engine.is_nextflow() => "https://www.nextflow.io/",
        "CWL" => "https://www.commonwl.org/",
        "WDL" => "https://openwdl.org/",
        "SMK" => "https://snakemake.github.io/",
        _ => "https://pubs.opengroup.org/onlinepubs/9799919799/utilities/sh.html",
    }
}

/// `main_workflow` names the entry that holds the code. Without one, this is only a Process Run Crate.
pub fn describe(run: &Run, spec: &Spec, entries: &[Entry], main_workflow: Option<&str>) -> Value {
    let profiles = if main_workflow.is_some() { &PROFILES[..] } else { &PROFILES[..1] };
    let file_id = |entry: &Entry| text::url_path(&entry.name);
    let under = |folder: &'static str| {
        entries.iter().filter(move |entry| entry.name.starts_with(folder)).map(|entry| reference(file_id(entry)))
    };
    let repository =
        if spec.from_folder { format!("file://{}", text::url_path(&spec.source)) } else { spec.source.clone() };
    let workflow = main_workflow.map_or_else(|| format!("{repository}#{}", run.commit), text::url_path);
    let mut formats = vec![reference("https://w3id.org/ro/crate/1.1")];
    let workflow_types = ["File", "SoftwareSourceCode", "ComputationalWorkflow"];
    if main_workflow.is_some() {
        formats.push(reference(WORKFLOW_CRATE));
    }
    let param_ids = |prefix: &str| {
        spec.params.keys().map(|name| reference(format!("#{prefix}-{}", text::url_segment(name)))).collect::<Vec<_>>()
    };
    let action = format!("#run-{}", run.id);
    let status = if run.state == State::Completed { "CompletedActionStatus" } else { "FailedActionStatus" };
    // Nextflow says which release it is, and that need not be the one that was asked for.
    let engine_version = if spec.engine.is_nextflow() { &run.engine_version } else { &spec.engine.version };
    let caveat = run.warnings.iter().find(|warning| warning.rule == Rule::Revision).map(|warning| &warning.message);
    let software = run.software.by_name();
    let ids = |kind: &str, count| {
        (count > 0).then(|| Vec::from_iter((0..count).map(|number| reference(format!("#{kind}-{number}")))))
    };
    let mut graph = vec![
        json!({"@id": "ro-crate-metadata.json", "@type": "CreativeWork", "about": reference("./"),
            "conformsTo": formats}),
        json!({"@id": "./", "@type": "Dataset", "name": run.name, "description": format!("Run {} of {}@{}", run.id, run.pipeline, run.version),
            "datePublished": run.ended_at, "license": "Not stated; ask the lab that made the run",
            "conformsTo": profiles.iter().map(|(id, ..)| reference(id)).collect::<Vec<_>>(),
            "mainEntity": main_workflow.map(|_| reference(&workflow)), "mentions": Vec::from_iter([reference(&action)].into_iter().chain(ids("reference", run.reference_data.len()).into_iter().flatten())),
              
            "hasPart": under("").chain(main_workflow.is_none().then(|| reference(&workflow))).collect::<Vec<_>>()}),
        json!({"@id": workflow, "@type": workflow_types, "name": run.pipeline, "version": run.version,
            "identifier": run.commit, "codeRepository": repository, "programmingLanguage": reference("#engine"),
               "softwareRequirements": ids("software", software.len()), "input": param_ids("parameter")}),
        json!({"@id": "#engine", "@type": "ComputerLanguage", "name": spec.engine.name, "url": reference(language_url(spec)),
               "version": engine_version.as_ref().unwrap_or(&spec.engine.type_version)}),
        json!({"@id": "#launcher", "@type": "Person", "name": run.launched_by}),
        json!({"@id": action, "@type": "CreateAction", "name": run.name, "instrument": reference(&workflow), "agent": reference("#launcher"),
            "startTime": run.started_at.or(run.submitted_at).unwrap_or(run.created_at), "endTime": run.ended_at,
            "actionStatus": reference(format!("http://schema.org/{status}")), "error": run.message, "description": caveat,
            "object": under("inputs/").chain(param_ids("value")).collect::<Vec<_>>(), "result": under("results/").collect::<Vec<_>>()}),
    ];
    graph.extend(
        profiles
            .iter()
            .map(|(id, name, version)| json!({"@id": id, "@type": "CreativeWork", "name": name, "version": version})),
    );
    for (number, (name, version)) in software.iter().enumerate() {
        graph.push(json!({"@id": format!("#software-{number}"), "@type": "SoftwareApplication", "name": name, "version": version}));
    }
    for (number, ReferenceData { param, path, fingerprint }) in run.reference_data.iter().enumerate() {
        graph.push(json!({"@id": format!("#reference-{number}"), "@type": "PropertyValue", "name": param, "value": path, "identifier": fingerprint}));
    }
    for (name, value) in &spec.params {
        let id = text::url_segment(name);
        let kind = match value {
            Value::Bool(_) => "Boolean",
            Value::Number(number) if number.is_f64() => "Float",
            Value::Number(_) => "Integer",
            _ => "Text",
        };
        graph.push(json!({"@id": format!("#parameter-{id}"), "@type": "FormalParameter", "name": name, "additionalType": kind}));
        graph.push(json!({"@id": format!("#value-{id}"), "@type": "PropertyValue", "name": name, "value": document::plain(value), "exampleOfWork": reference(format!("#parameter-{id}"))}));
    }
    for entry in entries.iter().filter(|entry| Some(entry.name.as_str()) != main_workflow) {
        let size = entry.size.to_string();
        graph.push(json!({"@id": file_id(entry), "@type": "File", "name": entry.name, "contentSize": size, "sha256": entry.sha256}));
    }
    for entity in graph.iter_mut().filter_map(Value::as_object_mut) {
        entity.retain(|_, value| !value.is_null());
    }
    let own_terms = json!({"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"});
    json!({"@context": ["https://w3id.org/ro/crate/1.1/context", own_terms], "@graph": graph})
}
