//! The forms that move, share, merge, swap and withdraw samples, and that import from IRIDA Next. Each shows first what it would do.

use maud::{Markup, html};

use crate::http::web::parts::{
    widgets,
    words::{self, t},
};
use crate::model::{links, rights::Right};
use crate::outside::database::tables::project;
use crate::service::samples::projects::Project;

fn ending() -> Markup {
    html! {
        div.row {
            label.grow { (t!("custody-reason")) input type="text" name="reason"; }
            button { (t!("show-consequences")) }
        }
        div.stack.tight data-preview role="status" {}
    }
}

/// `open` are the projects that the reader may add samples to. A control is for the actions that its `data-for` names.
pub fn section(project: &Project, open: &[project::Model]) -> Markup {
    let is_owner = project.role.is_some_and(|role| role.has(Right::Manage));
    let others: Vec<_> = open.iter().filter(|other| other.id != project.id).collect();
    let actions = [
        ("merge", true),
        ("swap", true),
        ("move", is_owner && !others.is_empty()),
        ("share", is_owner && !others.is_empty()),
        ("withdraw", is_owner),
    ];
    let other = |name: &str, action: &str| {
        html! {
            label data-for=(action) { (t!("other-project")) select name=(name) { @for other in &others { option value=(other.id) { (other.name) } } } }
        }
    };
    html! {
        details #custody.card {
            summary { (t!("change-samples")) }
            form.stack autocomplete="off" {
                p.muted { (t!("custody-advice")) }
                div.row {
                    label {
                        (t!("custody-action"))
                        select #custody-action { @for (action, _) in actions.iter().filter(|(_, is_offered)| *is_offered) { option value=(action) { (words::name_of("custody", action)) } } }
                    }
                    label.grow { (t!("custody-names")) input type="text" name="samples" data-as="list" placeholder=(t!("optional")); }
                    label.grow data-for="merge" { (t!("sample-that-stays")) input type="text" name="into" required; }
                    (other("to", "move"))
                    (other("with", "share"))
                }
                label.check data-for="share" { input type="checkbox" name="stop"; span { (t!("stop-sharing")) } }
                label.check data-for="withdraw" { input type="checkbox" name="erase"; span { (t!("erase-too")) } }
                (ending())
            }
        }
    }
}

pub fn irida_next() -> Markup {
    html! {
        details #irida-next.card {
            summary { (t!("from-irida-next")) }
            form.stack autocomplete="off" data-link={ (links::API) "/imports/irida-next" } {
                p.muted { (t!("irida-advice")) }
                label { (t!("irida-exports")) textarea name="exports" data-as="lines" {} }
                label { (t!("irida-line-lists")) textarea name="line_lists" data-as="lines" {} }
                label.check { input type="checkbox" name="overwrite"; span { (t!("irida-overwrite")) } }
                (ending())
            }
        }
        (widgets::script("samples/irida-next"))
    }
}
