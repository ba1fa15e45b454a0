//! The form's section for when an automation launches. The script shows the parts that belong to the choice.

use indexmap::IndexSet;
use maud::{Markup, html};

use crate::http::web::automation::schedule::LAST_SURE_DAY;
use crate::http::web::parts::words::{self, t};
use crate::model::registry::config::Declaration;
use crate::service::automation::spec::Trigger;

/// What decides which samples are new cannot be edited, or old ones would be launched again.
pub fn section(all: &[&Declaration], is_operator: bool, held: Option<&Trigger>) -> Markup {
    let is_fixed = held.is_some();
    let pipelines: IndexSet<_> = all.iter().map(|each| &each.id).collect();
    html! {
        section #when.card.stack aria-labelledby="when-title" {
            h2 #when-title { (t!("when")) }
            label {
                (t!("trigger"))
                select #trigger data-keep disabled[is_fixed] {
                    option value="files" { (t!("when-files")) }
                    option value="schedule" { (t!("trigger-schedule")) }
                    option value="after" { (t!("trigger-after")) }
                    @if is_operator || is_fixed { option value="folder" { (t!("trigger-folder")) } }
                }
            }
            label data-when="files folder after" { (t!("gather-minutes")) input #gather data-keep type="text" inputmode="decimal" placeholder=(t!("optional")); }
            div.inset.stack data-when="schedule" hidden { (schedule(is_fixed)) }
            div.inset.stack data-when="folder" hidden { (folder(is_fixed)) }
            div.inset.stack data-when="after" hidden {
                label { (t!("upstream")) select #upstream data-keep disabled[is_fixed] { @for id in pipelines { option value=(id) { (id) } } } }
            }
        }
    }
}

fn schedule(is_fixed: bool) -> Markup {
    html! {
        div.row {
            label {
                (t!("frequency"))
                select #frequency data-keep {
                    option value="daily" { (t!("daily")) }
                    option value="weekly" { (t!("weekly")) }
                    option value="monthly" { (t!("monthly")) }
                    option value="crontab" { (t!("crontab")) }
                }
            }
            label data-when="weekly" {
                (t!("day-of-week"))
                select #weekday data-keep { @for day in [1, 2, 3, 4, 5, 6, 0] { option value=(day) { (words::name_of("weekday", &day.to_string())) } } }
            }
            label data-when="monthly" { (t!("day-of-month")) select #month-day data-keep { @for day in 1..=LAST_SURE_DAY { option { (day) } } } }
            label data-when="daily weekly monthly" { (t!("time-of-day")) input #time data-keep type="time" value="06:00"; }
            label.grow data-when="crontab" { (t!("crontab-schedule")) input #cron data-keep type="text" value="0 6 * * 1-5"; }
            label.grow { (t!("time-zone")) input #zone data-keep type="text" list="zones"; datalist #zones {} }
        }
        output #next-times.muted {}
        label.check { input #every-sample data-keep type="checkbox" disabled[is_fixed]; span { (t!("every-sample")) } }
    }
}

fn folder(is_fixed: bool) -> Markup {
    html! {
        div.row {
            label.grow { (t!("server-folder")) input #folder data-keep type="text" placeholder="/data/incoming" disabled[is_fixed]; }
            @if !is_fixed { button type="button" data-browse="folder" data-folders { (t!("browse")) } }
        }
        div.row {
            label.grow { (t!("settle")) input #settle data-keep type="text" inputmode="decimal" value="60"; }
            label.grow { (t!("marker")) input #marker data-keep type="text" placeholder="CopyComplete.txt"; }
        }
        label { (t!("pattern")) input #pattern data-keep type="text" placeholder="(?<sample>.+)-(?<read>[AB])[.]fq"; }
        label.check { input #by-sheet-project data-keep type="checkbox"; span { (t!("by-sheet-project")) } }
        label hidden[is_fixed] {
            (t!("existing"))
            select #existing data-keep {
                option value="" { (t!("choose-one")) }
                option value="launch" { (t!("existing-launch")) }
                option value="skip" { (t!("existing-skip")) }
            }
        }
    }
}
