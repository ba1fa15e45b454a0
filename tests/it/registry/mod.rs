//! `pipelines.json`, its sources, and the pipelines that they give.

mod config;
mod corpus;
mod presets;
mod sources;
mod upgrades;
