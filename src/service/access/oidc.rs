//! Signing in with OpenID Connect: the code flow, with PKCE.

use std::time::Duration;

use openidconnect::{
    AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet, EndpointNotSet, EndpointSet, HttpRequest,
    HttpResponse, IssuerUrl, Nonce, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, Scope, TokenResponse,
    core::{CoreAuthenticationFlow, CoreClient, CoreProviderMetadata},
};
use url::Url;

use super::{tokens, users};
use crate::{
    model::{
        error::{Error, Result, with_causes},
        text,
    },
    outside::{database::Database, secrets},
};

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

fn refused(cause: impl std::fmt::Display) -> Error {
    Error::Unauthenticated(format!("sign-in failed: {cause}"))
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
        let metadata = metadata.map_err(|cause| {
            Error::Unavailable(format!("cannot reach the sign-in provider: {}", with_causes(&cause)))
        })?;
        Ok(CoreClient::from_provider_metadata(metadata, self.client_id.clone(), self.client_secret.clone())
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
    pub async fn finish(&self, database: &Database, kept: &str, state: &str, code: &str) -> Result<String> {
        let (nonce, verifier) = match kept.split('.').collect::<Vec<_>>()[..] {
            [expected, nonce, verifier] if expected == state => {
                (Nonce::new(nonce.to_owned()), PkceCodeVerifier::new(verifier.to_owned()))
            }
            _ => return Err(refused("it was not begun in this browser, or took too long")),
        };
        let client = self.client().await?;
        let exchange = client.exchange_code(AuthorizationCode::new(code.to_owned())).map_err(refused)?;
        let answer = exchange.set_pkce_verifier(verifier).request_async(&send).await.map_err(refused)?;
        let id_token = answer.id_token().ok_or_else(|| refused("the provider sent no ID token"))?;
        let claims = id_token.claims(&client.id_token_verifier(), &nonce).map_err(refused)?;
        let email = match claims.email() {
            Some(email) if claims.email_verified() == Some(true) => Some(email.to_string()),
            _ => None,
        };
        match users::vouched_for(database, claims.subject(), email).await? {
            Some(user) => tokens::open_session(database, user.id, None).await,
            None => {
                let subject = text::quoted(claims.subject());
                Err(Error::Forbidden(format!(
                    "you have no account here; ask an operator to add your verified email, or the subject {subject}"
                )))
            }
        }
    }
}
