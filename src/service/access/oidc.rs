//! Signing in with OpenID Connect: the code flow, with PKCE.

use std::time::Duration;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use openidconnect::core::{
    CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreIdToken, CoreProviderMetadata, CoreUserInfoClaims,
};
use openidconnect::{
    AccessToken, AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet, EndpointNotSet,
    EndpointSet, HttpRequest, HttpResponse, IssuerUrl, Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier,
    RedirectUrl, Scope, SubjectIdentifier, TokenResponse,
};
use serde_json::Value;
use url::Url;

use super::{tokens, users};
use crate::model::document;
use crate::model::error::{Error, Result, with_causes};
use crate::model::message::{Message, msg};
use crate::outside::secrets;
use crate::service::context::Context;

type Client =
    CoreClient<EndpointSet, EndpointNotSet, EndpointNotSet, EndpointNotSet, EndpointMaybeSet, EndpointMaybeSet>;

pub struct Provider {
    issuer: IssuerUrl,
    client_id: ClientId,
    client_secret: Option<ClientSecret>,
    redirect: RedirectUrl,
}

async fn send(request: HttpRequest) -> Result<HttpResponse, reqwest::Error> {
    let client = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .timeout(Duration::from_secs(20))
        .build()?;
    let response = client.execute(request.try_into()?).await?;
    let mut reply = HttpResponse::default();
    *reply.status_mut() = response.status();
    *reply.headers_mut() = response.headers().clone();
    *reply.body_mut() = response.bytes().await?.into();
    Ok(reply)
}

fn failed(cause: impl std::fmt::Display) -> Error {
    refused(Message::verbatim(cause))
}

fn refused(why: Message) -> Error {
    Error::Unauthenticated(msg!("sign-in-failed", why))
}

impl Provider {
    pub fn new(issuer: &str, client_id: &str, client_secret: Option<&str>, redirect: Url) -> Result<Self> {
        if let Some(secret) = client_secret {
            secrets::remember(secret);
        }
        Ok(Self {
            issuer: IssuerUrl::new(issuer.to_owned())
                .map_err(|cause| Error::Config(format!("--oidc-issuer: {cause}")))?,
            client_id: ClientId::new(client_id.to_owned()),
            client_secret: client_secret.map(|secret| ClientSecret::new(secret.to_owned())),
            redirect: RedirectUrl::from_url(redirect),
        })
    }

    /// Discovered for each sign-in, so that new keys are seen and an outage never blocks start-up.
    async fn client(&self) -> Result<Client> {
        let metadata = CoreProviderMetadata::discover_async(self.issuer.clone(), &send).await;
        let metadata =
            metadata.map_err(|cause| Error::Unavailable(msg!("provider-unreachable", cause = %with_causes(&cause))))?;
        // Where a provider lists no method, the standard says that it takes Basic.
        let takes_basic = metadata
            .token_endpoint_auth_methods_supported()
            .is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        Ok(CoreClient::from_provider_metadata(metadata, self.client_id.clone(), self.client_secret.clone())
            .set_auth_type(if takes_basic { AuthType::BasicAuth } else { AuthType::RequestBody })
            .set_redirect_uri(self.redirect.clone()))
    }

    /// Where to send the browser, and what it must bring back in a cookie.
    pub async fn begin(&self) -> Result<(Url, String)> {
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let client = self.client().await?;
        let request =
            client.authorize_url(CoreAuthenticationFlow::AuthorizationCode, CsrfToken::new_random, Nonce::new_random);
        let (url, state, nonce) = request.add_scope(Scope::new("email".to_owned())).set_pkce_challenge(challenge).url();
        Ok((url, format!("{}.{}.{}", state.secret(), nonce.secret(), verifier.secret())))
    }

    /// Checks the provider's answer against the cookie from `begin`, and opens a session.
    pub async fn finish(&self, context: &Context, kept: &str, state: &str, code: &str) -> Result<String> {
        let database = &context.database;
        let (nonce, verifier) = match kept.split('.').collect::<Vec<_>>()[..] {
            [expected, nonce, verifier] if expected == state => {
                (Nonce::new(nonce.to_owned()), PkceCodeVerifier::new(verifier.to_owned()))
            }
            _ => return Err(refused(msg!("sign-in-not-begun"))),
        };
        let client = self.client().await?;
        let exchange = client.exchange_code(AuthorizationCode::new(code.to_owned())).map_err(failed)?;
        let answer = exchange.set_pkce_verifier(verifier).request_async(&send).await.map_err(failed)?;
        let id_token = answer.id_token().ok_or_else(|| refused(msg!("no-id-token")))?;
        let verifier = client.id_token_verifier().set_other_audience_verifier_fn(|_| true);
        let claims = id_token.claims(&verifier, &nonce).map_err(failed)?;
        // Others may be among its audiences, as long as it was not issued to one of them.
        if claims.authorized_party().is_some_and(|party| *party != self.client_id) {
            return Err(refused(msg!("token-of-other-client")));
        }
        let email = match (claims.email(), claims.email_verified().or_else(|| domain_owner_verified(id_token))) {
            (_, Some(false)) => None,
            (Some(email), Some(true)) => Some(email.to_string()),
            _ => verified_at_user_info(&client, answer.access_token(), claims.subject()).await,
        };
        match users::vouched_for(database, claims.subject(), email).await? {
            Some(user) => tokens::open_session(database, user.id, None).await,
            None => Err(Error::Forbidden(msg!("no-account", subject = claims.subject().as_str()))),
        }
    }
}

/// Microsoft Entra's word that an email is verified. Only for a token whose signature has been checked.
fn domain_owner_verified(id_token: &CoreIdToken) -> Option<bool> {
    let payload = BASE64_URL_SAFE_NO_PAD.decode(id_token.to_string().split('.').nth(1)?).ok()?;
    let claims: Value = serde_json::from_slice(&payload).ok()?;
    Some(matches!(document::plain(claims.get("xms_edov")?).to_lowercase().as_str(), "true" | "1"))
}

/// Okta leaves the email's state out of the ID token. A failure here must not keep out a user whose subject we know.
async fn verified_at_user_info(client: &Client, token: &AccessToken, subject: &SubjectIdentifier) -> Option<String> {
    let request = client.user_info(token.clone(), Some(subject.clone())).ok()?;
    let info: CoreUserInfoClaims = match request.request_async(&send).await {
        Ok(info) => info,
        Err(cause) => {
            tracing::warn!("the sign-in provider gave no UserInfo: {}", with_causes(&cause));
            return None;
        }
    };
    if info.email_verified() == Some(true) { Some(info.email()?.to_string()) } else { None }
}
