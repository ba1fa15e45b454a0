//! Limits, formulas, targets and presets that cannot work.

use super::{Lint, join};
use crate::model::registry::config::{Origin, Setup};
use crate::model::runs::nextflow::options::OUTDIR_PARAMS;
use crate::model::{limits, runs::nextflow, text};
use crate::outside::targets::Targets;
use crate::service::registry::finding::{Level, Mistake};
use crate::service::registry::pipeline::Pipeline;
use crate::service::registry::snapshot::Version;

/// With no `max_samples`, formulas are tried at every count up to here, then at a few larger ones.
const COUNTS_TRIED: u64 = 2_000;

impl Lint<'_> {
    pub(super) fn limits(&mut self, setup: &Setup) {
        let settings = &setup.settings;
        let document = &self.config.document;
        let place_of = |setting: &str| setup.place_of(document, &["settings", setting]);
        let least = settings.min_samples;
        let most = settings.max_samples.unwrap_or(limits::SHEET_ROWS as u64);
        if least > most {
            let message = format!("min_samples ({least}) is above max_samples ({most}), so nothing can launch");
            return self.report(
                Level::Error,
                Mistake::MinAboveMax,
                &place_of(if least > 1 { "min_samples" } else { "max_samples" }),
                message,
            );
        }
        let dense = least..=most.min(least.saturating_add(COUNTS_TRIED));
        let counts: Vec<_> =
            dense.chain([5_000, 10_000, 100_000, most]).filter(|count| (least..=most).contains(count)).collect();
        let varying = settings.formulas().any(|(_, formula)| formula.uses_sample_count());
        let mut failed = Vec::new();
        let mut crossed = false;
        for count in counts.into_iter().take(if varying { usize::MAX } else { 1 }) {
            let mut shortest = None;
            let mut longest = None;
            for (name, formula) in settings.formulas().filter(|(name, _)| !failed.contains(name)).collect::<Vec<_>>() {
                let fault = match (name, formula.seconds(count)) {
                    (_, Err(cause)) => cause,
                    ("max_runtime", Ok(0)) => "it gives 0 seconds".to_owned(),
                    (_, Ok(seconds)) => {
                        shortest = shortest.or((name == "min_runtime").then_some(seconds));
                        longest = longest.or((name == "max_runtime").then_some(seconds));
                        continue;
                    }
                };
                let message =
                    format!("{name} {} fails for SAMPLE_COUNT {count}: {fault}", text::quoted(formula.source()));
                self.report(Level::Error, Mistake::Formula, &place_of(name), message);
                failed.push(name);
            }
            if let Some((shortest, longest)) =
                shortest.zip(longest).filter(|(shortest, longest)| shortest > longest && !crossed)
            {
                let message =
                    format!("min_runtime ({shortest} s) is above max_runtime ({longest} s) for SAMPLE_COUNT {count}");
                self.report(Level::Error, Mistake::MinAboveMax, &place_of("min_runtime"), message);
                crossed = true;
            }
        }
    }

    pub(super) fn target(&mut self, setup: &Setup, targets: &Targets) {
        match targets.named(&setup.target) {
            None => {
                let place = setup.place_of(&self.config.document, &["engine", "target"]);
                self.report(Level::Error, Mistake::UnknownTarget, &place, targets.lack_of(&setup.target).to_string());
            }
            Some(target) if target.is_this_host() => {}
            Some(_) => self.remote_pull(),
        }
    }

    pub(super) fn outdir_in_bucket(&mut self, version: &Version, setup: &Setup, targets: &Targets) {
        let (Ok(pipeline), Some(target)) = (version.pipeline(), targets.named(&setup.target)) else { return };
        let storage = targets.work_storage(target.storage_url.as_deref(), target.is_this_host());
        let mut paths = pipeline.block.iter().flat_map(|block| &block.paths);
        if let Some(name) = paths.find(|name| OUTDIR_PARAMS.contains(&name.as_str()))
            && storage.is_ok_and(|storage| !storage.is_folder())
        {
            let message = format!(
                "`{name}` has the type `Path`, so Nextflow needs it to exist, and no empty folder can be made in the target's bucket. Give the target a folder as its storage"
            );
            let place = setup.place_of(&self.config.document, &["engine", "target"]);
            self.report(Level::Error, Mistake::Unavailable, &place, message);
        }
    }

    fn remote_pull(&mut self) {
        let Origin::Repository(url) = &self.declaration.origin else { return };
        if self.declaration.engine.is_nextflow()
            && let Some(why) = nextflow::repository::obstacle_to_pulling(url)
        {
            let message = format!(
                "Nextflow on the WES server cannot pull this URL: {why}. A Sapporo with pipeyard's run script can, with its own git"
            );
            self.report(Level::Warning, Mistake::RemoteUrl, &join(&self.declaration.entry_path(), &["url"]), message);
        }
    }

    pub(super) fn preset_params(&mut self, pipeline: &Pipeline) {
        for (name, preset) in &pipeline.setups.presets {
            for fault in pipeline.faults_of_preset(&preset.params) {
                let place = preset
                    .setup
                    .place_of(&self.config.document, &["params", fault.param.as_deref().unwrap_or_default()]);
                self.report(
                    Level::Error,
                    Mistake::BadPreset,
                    &place,
                    format!("in the preset {}, {fault}", text::quoted(name)),
                );
            }
        }
    }
}
