//! A project's members with their roles, and letting colleagues in.

use maud::{Markup, html};

use crate::http::web::parts::{
    widgets,
    words::{self, t},
};
use crate::model::rights::{ProjectRole, Right};
use crate::model::text;
use crate::service::{access::Caller, samples::projects::Project};

pub fn list(caller: &Caller, project: &Project) -> Markup {
    let link = format!("{}/members", project.links["self"]);
    let may_choose = caller.may(Right::Manage, Some(&project.id));
    let roles = ProjectRole::ALL.map(|role| (role.as_str().to_owned(), words::name_of("role", role.as_str())));
    html! {
        div #people.stack data-refresh {
            ul.chips aria-label=(t!("members")) {
                @for member in &project.roles {
                    li {
                        span {
                            (member.user) " "
                            span.muted {
                                (words::name_of("role", member.role.as_str()))
                                @if let Some(fields) = &member.fields { " (" (fields.join(", ")) ")" }
                                @if let Some(end) = member.until { " · " (t!("ends")) " " (widgets::time(end)) }
                            }
                        }
                        @if may_choose && member.user != caller.name {
                            button type="button" data-api={ "DELETE " (link) "/" (text::url_segment(&member.user)) } data-then="refresh"
                                data-confirm=(t!("remove-member-question", name = &member.user))
                                aria-label=(t!("remove-one", name = &member.user)) { "×" }
                        }
                    }
                }
            }
            @if may_choose {
                form.stack autocomplete="off" data-api={ "PUT " (link) "/{user}" } data-then="refresh" {
                    div.row {
                        label.grow { (t!("add-colleague")) input #colleague type="text" name="user" required placeholder=(t!("name-or-email")); }
                        (widgets::select(&t!("role"), "role", "", [(String::new(), t!("usual-role"))].into_iter().chain(roles)))
                    }
                    div.row {
                        label { (t!("last-day")) input type="date" name="until"; }
                        label.grow { (t!("own-line-list")) input type="text" name="fields" data-as="list" data-optional placeholder=(t!("optional")); }
                        button { (t!("add")) }
                    }
                    p.muted.fine { (t!("roles-advice")) }
                    div data-problems role="alert" {}
                }
            } @else {
                p.muted { (t!("who-adds")) }
            }
        }
    }
}
