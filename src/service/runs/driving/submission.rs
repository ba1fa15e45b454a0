//! From a stored run to what its engine is sent.

use super::lifecycle::Observation;
use super::{rights, start};
use crate::model::runs::nextflow::options::{self, Options};
use crate::model::{location, message::msg, text};
use crate::outside::engine::{COMMIT_TAG, REVISION_TAG, Setback, Submission};
use crate::outside::source::{Checkout, SourceError};
use crate::outside::{database::tables::run, targets::Target};
use crate::service::runs::references;
use crate::service::runs::spec::{self, Spec};
use crate::service::{context::Context, context::memory::Share};

pub const LENIENT_CONFIG: &str = "pipeyard-lenient.config";

/// All that a submission needs, gathered before its intent is stored; or else what stands in its way.
pub async fn prepare(context: &Context, target: &Target, run: &run::Model) -> Result<(Submission, Share), Observation> {
    let db = context.database.read();
    if let Some(lack) = rights::obstacle(context, run).await.map_err(Setback::from)? {
        return Err(lack);
    }
    let mut spec = spec::load(db, &run.id).await.map_err(Setback::from)?;
    if let Some(refusal) = start::stray_link(context, run, &spec).await.map_err(Setback::from)? {
        return Err(refusal);
    }
    target.engine.can_run(&spec.engine, &spec.env).map_err(Setback::lasting)?;
    let on_this_host = target.is_this_host();
    // A folder's workflow runs in place where the engine can see it, so that it finds its neighbours.
    let in_place = spec.from_folder && (on_this_host || !spec.attached);
    let mut attachments = Vec::new();
    let mut memory = Share::default();
    if spec.attached || spec.workflow_name().is_some() {
        let (files, share) = references::whole_files(context, &run.id, &spec).await.map_err(Setback::from)?;
        memory = share;
        for file in files {
            let is_workflow = Some(file.name.as_str()) == spec.workflow_name();
            if (is_workflow && !in_place) || (!is_workflow && spec.attached) {
                attachments.push((file.name, file.content));
            }
        }
    }
    let mut submission = of_spec(&run.id, &spec, workflow_url(&spec, in_place, on_this_host), attachments);
    if spec.engine.is_nextflow() {
        if !on_this_host && is_name_in_doubt(context, run, &spec).await {
            // Our run script runs the commit anyway, and needs the name for a resume to find the same checkout.
            let name = spec.revision.replace(spec.commit.clone());
            submission.tags.extend(name.map(|name| (REVISION_TAG.to_owned(), name)));
        }
        submission.engine_parameters = nextflow_options(&spec);
        if spec.is_lenient {
            add_lenient_config(&mut submission);
        }
        if on_this_host && !spec.from_folder {
            submission.run_from(check_out(context, run, &spec).await?);
        }
    }
    target.engine.wait_for_turn().await?;
    Ok((submission, memory))
}

pub fn of_spec(id: &str, spec: &Spec, workflow_url: String, attachments: Vec<(String, String)>) -> Submission {
    Submission {
        run_id: id.to_owned(),
        engine: spec.engine.clone(),
        workflow_url,
        engine_parameters: spec.engine.parameters.clone(),
        env: spec.env.clone(),
        resumes: spec.engine_session.clone(),
        prepares: None,
        gives_up: None,
        params: spec.params.clone().into(),
        // Some servers hand tags to a shell, so no text of a user's goes into them.
        tags: [(COMMIT_TAG.to_owned(), spec.commit.clone())].into(),
        attachments,
    }
}

/// A server with a checkout of its own finds a name that is new to it, but no such commit. So it is sent the name, unless
/// that may stand for other code there. It then runs the commit, or stops before any task.
async fn is_name_in_doubt(context: &Context, run: &run::Model, spec: &Spec) -> bool {
    if spec.revision.as_ref().is_none_or(|revision| *revision == spec.commit) {
        return false;
    }
    let pin = context.registry.fresh_pin(&run.pipeline, &run.version, &spec.source, run.created_at).await;
    pin.is_some_and(|pin| pin.commit != spec.commit || pin.is_moved_tag(&run.version))
}

fn workflow_url(spec: &Spec, in_place: bool, on_this_host: bool) -> String {
    let Some(file) = spec.engine.file_to_run() else { return spec.source.clone() };
    let path = location::join(&spec.source, file);
    match (in_place, on_this_host) {
        (true, true) => path,
        (true, false) => format!("file://{}", text::url_path(&path)),
        (false, _) => location::file_name(file).to_owned(),
    }
}

/// The operator's options, with ours laid over them. Nextflow refuses an option that stands twice under two names.
pub fn nextflow_options(spec: &Spec) -> Options {
    let mut options = options::as_meant(&spec.engine.parameters);
    if let Some(revision) = &spec.revision {
        options.shift_remove("-revision");
        options.insert("-r".to_owned(), revision.clone());
        if spec.is_branch && *revision != spec.commit && !options.contains_key("-offline") {
            options.insert("-latest".to_owned(), String::new());
        }
    }
    if let Some(script) = &spec.engine.workflow {
        // Nextflow looks for it in the repository, but for a plain folder it looks in the launch folder.
        let path = if spec.from_folder { location::join(&spec.source, script) } else { script.clone() };
        options.insert("-main-script".to_owned(), path);
    }
    if spec.outdir_params.is_empty() {
        options.shift_remove("-o");
        options.insert("-output-dir".to_owned(), spec.outdir.clone());
    }
    if spec.engine_session.is_some() {
        // Whoever starts Nextflow names the session, and Nextflow refuses a name that the session has had.
        options.shift_remove("-resume");
        options.shift_remove("-name");
    }
    // Gives one line for each task, in the place of a table that is printed again and again.
    options.insert("-ansi-log".to_owned(), "false".to_owned());
    options
}

/// nf-schema reads the text `2611` in a CSV as a number, and then refuses it. We have checked the sheet already.
fn add_lenient_config(submission: &mut Submission) {
    submission.attachments.push((LENIENT_CONFIG.to_owned(), "validation.lenientMode = true\n".to_owned()));
    let operators = ["-c", "-config"].into_iter().filter_map(|name| submission.engine_parameters.shift_remove(name));
    let configs: Vec<_> = [LENIENT_CONFIG.to_owned()].into_iter().chain(operators).collect();
    submission.engine_parameters.insert("-c".to_owned(), configs.join(","));
}

async fn check_out(context: &Context, run: &run::Model, spec: &Spec) -> Result<Checkout, Observation> {
    match context.registry.check_out(&spec.source, &run.version, &spec.commit).await {
        Ok(checkout) => Ok(checkout),
        Err(SourceError::Missing(why)) => Err(Observation::CannotRun(why)),
        Err(cause) => Err(Setback::new(msg!("while-fetching-code", %cause)).into()),
    }
}
