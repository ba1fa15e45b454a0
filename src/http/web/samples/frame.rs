//! What a project's pages share.

use maud::{Markup, html};

use crate::http::web::parts::widgets;
use crate::http::web::parts::words::{self, t};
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

pub fn tabs(project: &Project, is_on_settings: bool) -> Markup {
    let page = widgets::page_of(&project.links["self"]);
    html! {
        @if let Some(title) = &project.about.title { p.subtitle.muted { (title) } }
        nav.tabs aria-label=(t!("project")) {
            a href=(page) aria-current=[(!is_on_settings).then_some("page")] { (t!("samples")) }
            a href={ "/runs?project=" (project.id) } { (t!("runs")) }
            a href={ (page) "/settings" } aria-current=[is_on_settings.then_some("page")] { (t!("project-settings")) }
        }
    }
}
