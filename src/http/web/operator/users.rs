//! `/operator/users`: users and their tokens.

use axum::{Extension, extract::State, response::Response};
use chrono::Utc;
use maud::{Markup, html};

use super::frame;
use crate::http::common::extract::Who;
use crate::http::web::parts::widgets::{self, column};
use crate::http::web::parts::words::{self, t};
use crate::model::rights::ProjectRole;
use crate::model::{error::Result, links, text};
use crate::outside::database::tables::project;
use crate::service::access::Caller;
use crate::service::access::tokens::{self, Token};
use crate::service::access::users::{self, User};
use crate::service::samples::projects;
use crate::service::{access::Role, context::Context};

pub async fn show(State(context): State<Context>, Extension(caller): Who) -> Result<Response> {
    let users = users::list(&context).await?;
    let projects = projects::visible(&context, &caller).await?;
    let mut tokens = tokens::list(&context, &caller).await?;
    tokens.retain(|token| token.revoked_at.is_none() && token.expires_at > Utc::now());
    let content = html! {
        section.card.stack {
            h2 { (t!("users")) }
            @if users.is_empty() {
                p.notice { (t!("first-user")) }
            } @else { (user_table(&users)) }
            (new_user(users.is_empty()))
        }
        @if !users.is_empty() {
            section.card.stack { h2 { (t!("tokens")) } @if !tokens.is_empty() { (token_table(&caller, &tokens, &projects)) } (new_token(&users, &projects)) }
        }
        (widgets::script("access/users"))
    };
    Ok(frame::page(&caller, "/operator/users", html! {}, content))
}

fn roles(offered: &[Role], chosen: Role) -> Markup {
    html! { @for role in offered { option value=(role.as_str()) selected[*role == chosen] { (words::name_of("role", role.as_str())) } } }
}

const ROLES: [Role; 3] = [Role::Viewer, Role::Member, Role::Operator];

fn user_table(users: &[User]) -> Markup {
    let rows = html! {
        @for user in users {
            @let link = format!("{}/users/{}", links::API, text::url_segment(&user.name));
            @let about = |what: String| t!("placed", place = &user.name, message = what);
            tr {
                th scope="row" { (user.name) }
                td {
                    form.row.unbroken autocomplete="off" data-api={ "PATCH " (link) } {
                        select name="role" aria-label=(about(t!("role"))) { (roles(&ROLES, user.role)) }
                        input type="email" name="email" value=[&user.email] aria-label=(about(t!("email"))) placeholder=(t!("email")) data-as="text";
                        input type="text" inputmode="decimal" name="monthly_budget" value=[user.monthly_budget] aria-label=(about(t!("member-budget"))) placeholder=(t!("member-budget")) data-as="dollars" data-nullable;
                        button { (t!("save")) }
                    }
                }
                td {
                    @let question = t!("delete-user-question", name = &user.name);
                    (widgets::action(&t!("delete"), format!("DELETE {link}"), Some(&question), None))
                }
            }
        }
    };
    widgets::table(
        &t!("users"),
        [column(t!("name")), column(t!("role-and-email")), widgets::unseen_column(t!("actions"))],
        rows,
    )
}

fn new_user(is_first: bool) -> Markup {
    html! {
        form.inset.stack autocomplete="off" data-api={ "POST " (links::API) "/users?token=true" } data-then="tell" {
            div.row {
                label.grow { (t!("new-user-name")) input type="text" name="name" required; }
                label.grow { (t!("their-email")) input type="email" name="email" placeholder=(t!("optional")); }
                label { (t!("their-role")) select name="role" { (roles(if is_first { &[Role::Operator] } else { &ROLES }, Role::Member)) } }
                button.primary { (t!("add-user")) }
            }
            div data-problems role="alert" {}
        }
    }
}

fn token_table(caller: &Caller, tokens: &[Token], projects: &[project::Model]) -> Markup {
    let question = t!("revoke-question");
    let rows = html! {
        @for token in tokens {
            tr {
                th scope="row" { (token.user) }
                td {
                    (token.label.as_deref().unwrap_or_default())
                    @if let Some((id, role)) = token.project.as_ref().zip(token.role) {
                        @let name = projects.iter().find(|project| project.id == *id).map_or(id, |project| &project.name);
                        div.muted.fine { (t!("placed", place = name, message = words::name_of("role", role.as_str()))) }
                    }
                }
                td { (widgets::time(token.created_at)) }
                td { (widgets::time(token.expires_at)) }
                td {
                    @let link = format!("{}/tokens/{}", links::API, token.id);
                    div.row {
                        @if caller.token_id.as_ref().is_none_or(|own| *own == token.id) {
                            (widgets::action(&t!("rotate"), format!("POST {link}/rotate"), Some(&t!("rotate-question")), Some("tell")))
                        }
                        (widgets::action(&t!("revoke"), format!("DELETE {link}"), Some(&question), None))
                    }
                }
            }
        }
    };
    let columns = [t!("user"), t!("label"), t!("made"), t!("ends")].map(column);
    widgets::table(&t!("tokens"), columns.into_iter().chain([widgets::unseen_column(t!("actions"))]), rows)
}

fn new_token(users: &[User], projects: &[project::Model]) -> Markup {
    let or_none = || [(String::new(), t!("no-such-limit"))].into_iter();
    let roles = ProjectRole::ALL.map(|role| (role.as_str().to_owned(), words::name_of("role", role.as_str())));
    html! {
        form.inset.stack autocomplete="off" data-api={ "POST " (links::API) "/tokens" } data-then="tell" {
            div.row {
                (widgets::select(&t!("token-for"), "user", "", users.iter().map(|user| (user.name.clone(), user.name.clone()))))
                label.grow { (t!("label")) input type="text" name="label" placeholder=(t!("optional")); }
                (widgets::select(&t!("only-project"), "project", "", or_none().chain(projects.iter().map(|project| (project.id.clone(), project.name.clone())))))
                (widgets::select(&t!("role-at-most"), "role", "", or_none().chain(roles)))
                label { (t!("days")) input type="text" inputmode="decimal" name="expires_in_days" value="90"; }
                button { (t!("make-token")) }
            }
            p.muted.fine { (t!("token-parent")) }
            div data-problems role="alert" {}
        }
    }
}
