//! `users …` and `tokens …`.

use clap::Subcommand;

use crate::cli::client::{Client, Payload, address};
use crate::cli::confirm::Consent;
use crate::cli::output::{self, Outcome, Output};
use crate::cli::samples::projects::{OrNone, or_none};
use crate::http::api::Page;
use crate::model::money::Cents;
use crate::model::rights::ProjectRole;
use crate::model::text;
use crate::service::access::Role;
use crate::service::access::tokens::{NewToken, Rotation, Token};
use crate::service::access::users::{NewUser, User, UserChange};

#[derive(Subcommand)]
pub enum Users {
    /// Add a user; from the first on, a server needs a credential
    #[command(
        after_help = "Example:\n  pipeyard users add lab-admin --role operator\n  pipeyard tokens create lab-admin"
    )]
    Add {
        name: String,
        /// What the user may do
        #[arg(long)]
        role: Role,
        /// Lets the user sign in with OpenID Connect, if the provider has verified it
        #[arg(long)]
        email: Option<String>,
        /// The provider's `sub` for the user, where it verifies no emails
        #[arg(long, value_name = "SUBJECT")]
        oidc_subject: Option<String>,
    },
    /// List users
    List,
    /// Change a user's role, email, budget or subject
    Edit {
        name: String,
        /// The new role
        #[arg(long)]
        role: Option<Role>,
        /// The new email
        #[arg(long)]
        email: Option<String>,
        /// Dollars a month for all the projects that they make, or `none` for the server's default
        #[arg(long, value_name = "DOLLARS", value_parser = or_none::<Cents>)]
        budget: Option<OrNone<Cents>>,
        /// The provider's `sub` for the user; '' removes it
        #[arg(long, value_name = "SUBJECT")]
        oidc_subject: Option<String>,
    },
    /// Remove a user, with their tokens and sessions
    Remove {
        name: String,
        #[command(flatten)]
        consent: Consent,
    },
}

#[derive(Subcommand)]
pub enum Tokens {
    /// Make a token for a user; it is shown once
    Create {
        /// The user's name
        name: String,
        /// The one project that it is good for
        #[arg(long)]
        project: Option<String>,
        /// The role that it has there at most
        #[arg(long)]
        role: Option<ProjectRole>,
        /// What it is for
        #[arg(long)]
        label: Option<String>,
        /// How long it lasts
        #[arg(long, value_name = "DAYS", default_value_t = 90.0)]
        expires_in_days: f64,
        /// Check it, and make none
        #[arg(long)]
        dry_run: bool,
    },
    /// List tokens, without their secrets
    List,
    /// Give a token a new secret, and leave the tokens that were made with it alone
    Rotate {
        /// The token's id [default: the one that --token gives]
        id: Option<String>,
        /// How long it lasts from now [default: 90 for an operator, unless it has more left]
        #[arg(long, value_name = "DAYS")]
        expires_in_days: Option<f64>,
    },
    /// Revoke a token, and the tokens and browser sessions that were made with it
    Revoke {
        id: String,
        #[command(flatten)]
        consent: Consent,
    },
}

fn one_of(collection: &str, key: &str) -> String {
    address(&format!("/{collection}/{}", text::url_segment(key)), &[])
}

fn list_users(users: &[User]) -> Vec<String> {
    let row = |user: &User| {
        [
            user.name.clone(),
            user.role.as_str().to_owned(),
            user.email.clone().unwrap_or_default(),
            user.monthly_budget.map(|budget| format!("${budget}")).unwrap_or_default(),
        ]
    };
    output::table(["user", "role", "email", "budget"], users.iter().map(row), "No users.")
}

impl Users {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        let one = |user: &User| list_users(std::slice::from_ref(user));
        match self {
            Self::Add { name, role, email, oidc_subject } => output.show(
                &client
                    .post(&address("/users", &[]), Payload::json(&NewUser { name, role, email, oidc_subject }))
                    .await?,
                one,
            ),
            Self::List => {
                output.show(&client.get::<Page<User>>(&address("/users", &[])).await?, |page| list_users(&page.items))
            }
            Self::Edit { name, role, email, budget, oidc_subject } => output.show(
                &client
                    .patch(
                        &one_of("users", &name),
                        &UserChange { role, email, oidc_subject, monthly_budget: budget.map(|limit| limit.0) },
                    )
                    .await?,
                one,
            ),
            Self::Remove { name, consent } => {
                consent.delete(client, &one_of("users", &name)).await?;
                output.done(format!("Removed the user {name}"))
            }
        }
    }
}

fn tell_secret(token: &Token) -> Vec<String> {
    let until = output::time(token.expires_at);
    if token.token.is_none() {
        let role = token.role.map(|role| format!(", as {} in one project", role.as_str())).unwrap_or_default();
        return vec![format!("A token for {} would be good until {until}{role}. None was made.", token.user)];
    }
    output::aside(format!("Token {} for {}, good until {until}. It is shown only this once:", token.id, token.user));
    token.token.iter().cloned().collect()
}

impl Tokens {
    pub async fn run(self, client: &Client, output: Output) -> Outcome {
        match self {
            Self::Create { name, project, role, label, expires_in_days, dry_run } => {
                let new = NewToken {
                    user: Some(name),
                    project,
                    role,
                    label,
                    expires_in_days: Some(expires_in_days),
                    dry_run,
                };
                output.show(&client.post::<Token>(&address("/tokens", &[]), Payload::json(&new)).await?, tell_secret)
            }
            Self::List => output.show(&client.get::<Page<Token>>(&address("/tokens", &[])).await?, |page| {
                let row = |token: &Token| {
                    let until =
                        token.revoked_at.map_or_else(|| output::time(token.expires_at), |_| "revoked".to_owned());
                    let limit = token
                        .project
                        .iter()
                        .zip(token.role)
                        .map(|(project, role)| format!("{} in {project}", role.as_str()))
                        .collect();
                    [token.id.clone(), token.user.clone(), until, token.label.clone().unwrap_or_default(), limit]
                };
                output::table(
                    ["id", "user", "good until", "label", "limited to"],
                    page.items.iter().map(row),
                    "No tokens.",
                )
            }),
            Self::Rotate { id, expires_in_days } => {
                let path = format!("{}/rotate", one_of("tokens", id.as_deref().unwrap_or("current")));
                output.show(&client.post(&path, Payload::json(&Rotation { expires_in_days })).await?, tell_secret)
            }
            Self::Revoke { id, consent } => {
                consent.delete(client, &one_of("tokens", &id)).await?;
                output.done(format!("Revoked the token {id}"))
            }
        }
    }
}
