//! A project's members, and letting colleagues in.

use maud::{Markup, html};

use crate::http::web::parts::words::t;
use crate::model::{error::Result, links, text};
use crate::outside::database::tables::project;
use crate::service::{access::Caller, context::Context, samples::projects};

pub async fn list(context: &Context, caller: &Caller, project: &project::Model) -> Result<Markup> {
    let members = projects::member_names(context, project).await?;
    let link = format!("{}/members", links::project(&project.id));
    let may_choose = projects::may_choose_members(caller, project);
    Ok(html! {
        div #people.stack data-refresh {
            ul.chips aria-label=(t!("members")) {
                @for member in &members {
                    li {
                        (member)
                        @if may_choose && *member != caller.name {
                            button type="button" data-api={ "DELETE " (link) "/" (text::url_segment(member)) } data-then="refresh"
                                data-confirm=(t!("remove-member-question", name = member))
                                aria-label=(t!("remove-one", name = member)) { "×" }
                        }
                    }
                }
            }
            @if may_choose {
                form.stack autocomplete="off" data-api={ "PUT " (link) "/{user}" } data-then="refresh" {
                    div.row {
                        label.grow { (t!("add-colleague")) input #colleague type="text" name="user" required placeholder=(t!("name-or-email")); }
                        button { (t!("add")) }
                    }
                    div data-problems role="alert" {}
                }
            } @else {
                p.muted { (t!("who-adds")) }
            }
        }
    })
}
