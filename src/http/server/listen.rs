//! Accepting connections. Not `axum::serve`, which waits for ever on a client that sends no headers.

use std::{pin::pin, time::Duration};

use axum::body::Body;
use hyper::{Request, body::Incoming, server::conn::http1};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tower::ServiceExt;

use crate::http::common::Peer;
use crate::outside::host::peer::Connection;
use crate::{http::common, model::limits};

pub async fn serve(listener: TcpListener, routes: common::Service, shutdown: CancellationToken) {
    let connections = TaskTracker::new();
    while let Some(accepted) = shutdown.run_until_cancelled(listener.accept()).await {
        let Ok((stream, theirs)) = accepted.inspect_err(|error| tracing::warn!(%error, "cannot accept a connection"))
        else {
            // Most likely out of file descriptors, which takes a moment to pass.
            tokio::time::sleep(Duration::from_millis(200)).await;
            continue;
        };
        drop(stream.set_nodelay(true));
        // A client that stops reading would keep its reply's memory for ever.
        #[cfg(target_os = "linux")]
        if let Err(error) = rustix::net::sockopt::set_tcp_user_timeout(&stream, limits::REQUEST_SECONDS as u32 * 1_000)
        {
            tracing::debug!(%error, "cannot limit the time for which a client may stop reading");
        }
        let Ok(ours) = stream.local_addr() else { continue };
        let peer = Peer::at(Connection { ours, theirs });
        let service = TowerToHyperService::new(routes.clone().map_request(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer.clone());
            request.map(Body::new)
        }));
        let shutdown = shutdown.child_token();
        connections.spawn(async move {
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(Duration::from_secs(limits::HEADER_SECONDS));
            let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
            if shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                drop(connection.await);
            }
        });
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}
