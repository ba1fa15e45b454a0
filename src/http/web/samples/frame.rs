//! What a project's pages share.

use maud::{Markup, html};

use crate::http::web::parts::widgets;
use crate::http::web::parts::words::{self, t};
use crate::model::rights::Right;
use crate::model::text;
use crate::service::samples::projects::Project;

pub fn spending(project: &Project) -> Markup {
    let spent = words::money(project.spent_this_month);
    let Some(budget) = project.monthly_budget else { return html! { (spent) } };
    html! {
        (t!("done-of", done = spent, total = words::money(budget))) " "
        meter max=(budget.0.max(1)) value=(project.spent_this_month.0) high=(budget.0 / 10 * 9)
            aria-label=(t!("budget-used", name = &project.name)) {}
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tab {
    Samples,
    Clusters,
    Changes,
    Fields,
    Settings,
}

/// The page of one of a sample's fields or files. `sample` is its link in the API.
pub fn value_page(sample: &str, field: &str) -> String {
    format!("{}/value?field={}", widgets::page_of(sample), text::url_segment(field))
}

pub fn tabs(project: &Project, open: Tab) -> Markup {
    let page = widgets::page_of(&project.links["self"]);
    let may = |right| project.role.is_some_and(|role| role.has(right));
    let if_open = |tab: Tab| (tab == open).then_some("page");
    html! {
        @if let Some(title) = &project.about.title { p.subtitle.muted { (title) } }
        nav.tabs aria-label=(t!("project")) {
            a href=(page) aria-current=[if_open(Tab::Samples)] { (t!("samples")) }
            @if may(Right::Read) { a href={ "/runs?project=" (project.id) } { (t!("runs")) } }
            a href={ (page) "/clusters" } aria-current=[if_open(Tab::Clusters)] { (t!("clusters")) }
            a href={ (page) "/history" } aria-current=[if_open(Tab::Changes)] { (t!("changes-tab")) }
            a href={ (page) "/fields" } aria-current=[if_open(Tab::Fields)] { (t!("fields-tab")) }
            @if may(Right::Read) { a href={ (page) "/settings" } aria-current=[if_open(Tab::Settings)] { (t!("project-settings")) } }
        }
    }
}
