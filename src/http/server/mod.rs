//! `serve`: the API, the web pages and the background work, in one process.

mod listen;

use std::{net::SocketAddr, time::Duration};

use clap::Args;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

use crate::http::common::{self, Catalogue, Gate};
use crate::http::{api, web};
use crate::model::error::{Error, Result};
use crate::outside::options::seconds;
use crate::service::access;
use crate::service::access::{Authenticator, users};
use crate::service::{
    access::oidc::Provider, automation, context::Context, notify, operator::background, runs::driving::driver,
};

#[derive(Clone, Args)]
#[command(next_help_heading = "Server options")]
pub struct ServeOptions {
    /// Anything but loopback needs a user first
    #[arg(long, env = "PIPEYARD_LISTEN", value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub listen: String,
    /// How often to look for moved branches and tags
    #[arg(long, env = "PIPEYARD_REFRESH_SECONDS", value_name = "SECONDS", default_value = "900", value_parser = seconds)]
    pub refresh_seconds: Duration,
    /// Remove staged inputs and logs this long after a run ends [default: keep them]
    #[arg(long, env = "PIPEYARD_RETAIN_DAYS", value_name = "DAYS")]
    pub retain_days: Option<u16>,
    /// An origin whose pages may call the API, such as https://lims.example.org; repeat it
    #[arg(long, env = "PIPEYARD_CORS_ORIGIN", value_name = "ORIGIN", value_delimiter = ',', value_parser = origin)]
    pub cors_origin: Vec<String>,
    /// Also answer this catalogue protocol; repeat it
    #[arg(long, env = "PIPEYARD_CATALOGUE", value_name = "PROTOCOL", value_delimiter = ',')]
    pub catalogue: Vec<Catalogue>,
    /// The OpenID Connect provider that browsers sign in with
    #[arg(long, env = "PIPEYARD_OIDC_ISSUER", value_name = "URL", requires = "oidc_client_id")]
    pub oidc_issuer: Option<String>,
    /// Our id at that provider
    #[arg(long, env = "PIPEYARD_OIDC_CLIENT_ID", value_name = "ID", requires = "oidc_issuer")]
    pub oidc_client_id: Option<String>,
    /// Our secret at that provider
    #[arg(long, env = "PIPEYARD_OIDC_CLIENT_SECRET", value_name = "SECRET", hide_env_values = true)]
    pub oidc_client_secret: Option<String>,
}

fn origin(text: &str) -> Result<String, String> {
    let origin = url::Url::parse(text).map(|url| url.origin()).ok().filter(url::Origin::is_tuple);
    origin
        .map(|origin| origin.ascii_serialization())
        .ok_or_else(|| "expected an origin such as https://lims.example.org".to_owned())
}

async fn bind(context: &Context, address: &str) -> Result<(TcpListener, SocketAddr)> {
    let unusable = |cause: std::io::Error| Error::Config(format!("cannot listen on {address}: {cause}"));
    let candidates: Vec<_> = tokio::net::lookup_host(address).await.map_err(unusable)?.collect();
    if !candidates.iter().all(|candidate| candidate.ip().is_loopback()) && !users::exist(context).await? {
        let how = "add one with `pipeyard users add NAME --role operator`, or listen on 127.0.0.1";
        return Err(Error::Config(format!(
            "refusing to listen on {address} with no users, since anyone could launch runs; {how}"
        )));
    }
    let listener = TcpListener::bind(&candidates[..]).await.map_err(unusable)?;
    let bound = listener.local_addr().map_err(unusable)?;
    Ok((listener, bound))
}

fn gate_for(context: &Context, options: &ServeOptions, bound: SocketAddr) -> Result<Gate> {
    let provider = |(issuer, client): (&String, &String)| {
        let base = context
            .options
            .public_url
            .as_ref()
            .map_or_else(|| format!("http://{bound}"), |url| url.origin().ascii_serialization());
        let redirect = format!("{base}{}", web::OIDC_CALLBACK)
            .parse()
            .map_err(|cause| Error::Config(format!("--public-url: {cause}")))?;
        Provider::new(issuer, client, options.oidc_client_secret.as_deref(), redirect)
    };
    Ok(Gate::new(common::Settings {
        context: context.clone(),
        authenticator: Some(Authenticator::new(context, bound.ip().is_loopback())),
        failures: Default::default(),
        catalogues: options.catalogue.iter().copied().collect(),
        cors_origins: options.cors_origin.clone(),
        oidc: options.oidc_issuer.as_ref().zip(options.oidc_client_id.as_ref()).map(provider).transpose()?,
    }))
}

/// Serves until SIGTERM or SIGINT, then finishes what is under way. A second signal stops at once.
pub async fn serve(context: Context, options: ServeOptions) -> Result<()> {
    let listen_for =
        |kind| signal(kind).map_err(|cause| Error::Internal(format!("cannot listen for signals: {cause}")));
    let mut terminate = listen_for(SignalKind::terminate())?;
    let mut interrupt = listen_for(SignalKind::interrupt())?;
    let hangup = listen_for(SignalKind::hangup())?;
    // Read before the registry is, so that an edit in between is not missed.
    let config_at_start = tokio::fs::read(&context.options.config).await.ok();
    context.registry.serve_from_store().await?;
    access::complete_real_paths(&context).await?;
    let (listener, bound) = bind(&context, &options.listen).await?;
    let gate = gate_for(&context, &options, bound)?;
    let routes = common::guarded(gate.clone(), api::router(&gate).merge(web::router(&gate)));
    let routes = api::with_errors_of_doors(&gate, routes);
    tracing::info!("listening on http://{bound}");

    // These may be cut off anywhere; only submissions and requests are worth waiting for.
    tokio::spawn(background::keep_registry_fresh(context.clone(), options.refresh_seconds, hangup, config_at_start));
    tokio::spawn(background::follow_the_clock(context.clone()));
    tokio::spawn(notify::run(context.clone()));
    tokio::spawn(background::tidy(context.clone(), options.retain_days));
    tokio::spawn(background::tend_uploads(context.clone()));
    tokio::spawn(background::identify_earlier_files(context.clone()));
    tokio::spawn(automation::worker::run(context.clone()));
    tokio::spawn(crate::service::surveillance::lookout::run(context.clone()));
    let driver = tokio::spawn(driver::run(context.clone()));
    let requests = tokio::spawn(listen::serve(listener, routes, context.shutdown.clone()));

    let mut stop_signal = async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };
    stop_signal().await;
    tracing::info!("stopping, once the requests and submissions under way are done");
    context.shutdown.cancel();
    let longest_reply = context.targets.iter().map(|target| target.timeout).max().unwrap_or_default();
    let drained =
        tokio::time::timeout(longest_reply + Duration::from_secs(5), async { tokio::join!(driver, requests) });
    tokio::select! { _ = drained => {}, () = stop_signal() => {} }
    Ok(())
}
