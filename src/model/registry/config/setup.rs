//! How a version runs: its engine, target, limits and price, and the presets that change those.

use indexmap::IndexMap;

use super::engine::{EngineLayer, EngineSpec};
use super::fault::{Fault, merged, typed};
use super::format::{self, Localized};
use super::settings::Settings;
use crate::model::document::{Kind, Node};
use crate::model::{message::msg, names};

/// The target that the flags describe. Runs store it, so it never changes.
pub const DEFAULT_TARGET: &str = "default";

pub fn default_target() -> String {
    DEFAULT_TARGET.to_owned()
}

#[derive(Debug, Clone)]
pub struct Setup {
    pub engine: EngineSpec,
    pub env: IndexMap<String, String>,
    pub target: String,
    pub settings: Settings,
    /// The places in the file that it is made of, each laid over those before it.
    pub levels: Vec<Vec<String>>,
}

#[derive(Debug, Clone)]
pub struct Preset {
    pub title: Option<Localized>,
    /// As they are written, so that `1.10` can stay text.
    pub params: IndexMap<String, Node>,
    pub setup: Setup,
}

#[derive(Debug)]
pub struct Setups {
    /// For a launch that names no preset.
    pub plain: Setup,
    pub presets: IndexMap<String, Preset>,
}

fn below(path: &[String], step: &str) -> Vec<String> {
    [path, &[step.to_owned()]].concat()
}

impl Setup {
    fn read(document: &Node, levels: Vec<Vec<String>>) -> Result<Self, Fault> {
        let layered = |key: &str| {
            let layers: Vec<_> =
                levels.iter().filter_map(|level| document.at(&below(level, key))).map(Node::to_value).collect();
            (merged(&layers), below(levels.last().map_or(&[], Vec::as_slice), key))
        };
        let (engine, engine_path) = layered("engine");
        let (settings, settings_path) = layered("settings");
        let engine: EngineLayer = typed(&engine, engine_path.clone())?;
        Ok(Self {
            env: engine.variables(),
            target: engine.target.clone().unwrap_or_else(default_target),
            engine: EngineSpec::resolve(engine).map_err(|cause| Fault(engine_path, cause))?,
            settings: Settings::resolve(typed(&settings, settings_path)?),
            levels,
        })
    }

    /// Where the value of `steps` stands that has won, or else the last of its levels.
    pub fn place_of(&self, document: &Node, steps: &[&str]) -> Vec<String> {
        let within = |level: &Vec<String>| steps.iter().fold(level.clone(), |path, step| below(&path, step));
        let is_set = |path: &Vec<String>| document.at(path).is_some_and(|node| node.kind != Kind::Null);
        self.levels.iter().rev().map(within).find(is_set).or_else(|| self.levels.last().cloned()).unwrap_or_default()
    }
}

impl Preset {
    /// `own_levels` are the places where the preset stands: in the entry, in the version, or in both.
    fn read(document: &Node, plain: &Setup, own_levels: Vec<Vec<String>>) -> Result<Self, Fault> {
        let mut title = None;
        let mut params = Node::empty_map();
        for level in &own_levels {
            let written: format::Preset =
                typed(&document.at(level).map(Node::to_value).unwrap_or_default(), level.clone())?;
            title = written.title.or(title);
            if let Some(layer) = document.at(&below(level, "params")).filter(|layer| layer.members().is_some()) {
                params.overlay(layer.clone().without_lines());
            }
        }
        let setup = Setup::read(document, [plain.levels.clone(), own_levels].concat())?;
        // A version's files are fetched for one engine.
        if (&setup.engine.name, setup.engine.file_to_run()) != (&plain.engine.name, plain.engine.file_to_run()) {
            let cause =
                "a preset cannot change the engine's name or the file that it is handed; add a version for that";
            return Err(Fault(setup.place_of(document, &["engine"]), cause.to_owned()));
        }
        Ok(Self { title, params: params.members().cloned().unwrap_or_default(), setup })
    }
}

impl Setups {
    /// `levels` are the paths of a version's entry and of the version.
    pub(super) fn read(document: &Node, levels: [Vec<String>; 2]) -> Result<Self, Fault> {
        let mut places = IndexMap::<&String, Vec<_>>::new();
        for level in &levels {
            let path = below(level, "presets");
            for (name, preset) in document.at(&path).and_then(Node::members).into_iter().flatten() {
                if !names::checked(msg!("the-presets-name"), name).is_ok_and(|trimmed| trimmed == *name) {
                    return Err(Fault(
                        below(&path, name),
                        "a preset's name is one short line, with no spaces around it".to_owned(),
                    ));
                }
                if preset.kind == Kind::Null {
                    places.shift_remove(name);
                } else {
                    places.entry(name).or_default().push(below(&path, name));
                }
            }
        }
        let plain = Setup::read(document, levels.into())?;
        let mut presets = IndexMap::new();
        for (name, own_levels) in places {
            presets.insert(name.clone(), Preset::read(document, &plain, own_levels)?);
        }
        Ok(Self { plain, presets })
    }

    /// The plain one first.
    pub fn all(&self) -> impl Iterator<Item = &Setup> {
        [&self.plain].into_iter().chain(self.presets.values().map(|preset| &preset.setup))
    }
}
