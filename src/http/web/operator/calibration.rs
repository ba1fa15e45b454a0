//! `calibrate` as a plot.

use maud::{Markup, html};
use serde_json::{Value, json};

use crate::http::web::parts::plot::{Dot, Line, Plot};
use crate::http::web::parts::widgets::{self, Pairs};
use crate::http::web::parts::words::{self, t};
use crate::model::{document, error::Result, registry::formula::Formula};
use crate::service::operator::calibration::{self, Calibration, CalibrationRequest, Measured};
use crate::service::{context::Context, registry::Version};

pub async fn section(context: &Context, version: &Version, query: &Pairs) -> Result<Markup> {
    let price = widgets::value_of(query, "price");
    let preset = widgets::value_of(query, "preset");
    let request = CalibrationRequest {
        all_versions: Some(true),
        preset: Some(preset.to_owned()).filter(|name| !name.is_empty()),
        cpu_hour_price: price.parse().ok(),
    };
    let calibration = calibration::calibrate(context, version, request).await?;
    let presets = &version.setups.presets;
    let options =
        [(String::new(), t!("no-preset"))].into_iter().chain(presets.keys().map(|name| (name.clone(), name.clone())));
    Ok(html! {
        section #calibration.card.stack {
            div.row.between {
                h2 { (t!("calibration")) }
                form.row action="#calibration" autocomplete="off" {
                    @if !presets.is_empty() { (widgets::select(&t!("preset"), "preset", preset, options)) }
                    label { (t!("cpu-hour-price")) input type="text" inputmode="decimal" name="price" value=(price); }
                    button { (t!("show")) }
                }
            }
            @if !calibration.runs.is_empty() { (plot(&calibration).draw()) }
            @if let Some(proposed) = &calibration.proposed {
                p { (widgets::with_code(&t!("to-paste"))) }
                pre tabindex="0" { (format!("{:#}", json!(proposed))) }
            }
            @for note in &calibration.notes { p.muted { (widgets::sentence(note)) } }
        }
    })
}

fn plot(calibration: &Calibration) -> Plot {
    const STEPS: u64 = 40;
    let Calibration { runs, present, proposed, wall_time, .. } = calibration;
    let count = |run: &Measured| run.sample_count.max(1).unsigned_abs();
    let most = runs.iter().map(count).max().unwrap_or(1).max(2);
    let formula = |text: &str| Formula::parse(text).ok();
    let limit = Some(&present.settings.max_runtime)
        .filter(|limit| **limit != Value::Null)
        .and_then(|limit| formula(&document::plain(limit)));
    let dot = |run: &Measured| Dot {
        x: count(run) as f64,
        y: run.seconds,
        title: t!(
            "placed",
            place = t!("sample-total", count = run.sample_count),
            message = words::duration(run.seconds.round() as i64)
        ),
        label: None,
        stands_out: limit
            .as_ref()
            .and_then(|limit| limit.seconds(count(run)).ok())
            .is_some_and(|limit| run.seconds > limit as f64),
    };
    let dots = runs.iter().map(dot).collect();
    let curves = [
        (t!("usual-time"), "plain", wall_time.as_deref().and_then(formula)),
        (t!("present-limit"), "warn", limit),
        (t!("proposed-limit"), "busy", proposed.as_ref().and_then(|proposed| formula(&proposed.max_runtime))),
    ];
    let mut lines = Vec::new();
    for (label, tone, formula) in curves {
        let Some(formula) = formula else { continue };
        let counts = (0..=STEPS).map(|step| 1 + step * (most - 1) / STEPS);
        lines.push(Line {
            label,
            tone,
            points: counts.filter_map(|count| Some((count as f64, formula.seconds(count).ok()? as f64))).collect(),
        });
    }
    let description = t!("runtime-plot");
    Plot { description, x_label: t!("samples"), has_x_ticks: true, is_of_durations: true, dots, lines }
}
