//! Counting the bodies of requests and replies against the server's memory.

use axum::body::{Body, HttpBody};
use axum::{extract::Request, http::Method, middleware::Next, response::Response};
use futures::{StreamExt, TryStreamExt, stream};

use crate::model::error::{Error, Result};
use crate::model::{limits, message::msg};
use crate::service::context::memory::{Memory, SMALL_BYTES, Share};

/// The bytes of an upload are never held, and may take any time as long as they keep coming.
pub fn streams_to_disk(request: &Request) -> bool {
    request.uri().path().starts_with("/api/v1/uploads/")
}

/// Runs a request once there is memory for its body.
pub async fn run(memory: &Memory, request: Request, next: Next) -> Result<Response> {
    if streams_to_disk(&request) {
        return Ok(next.run(request).await);
    }
    let changes_nothing = request.method() == Method::GET || request.uri().path().ends_with("/validate");
    let (head, body) = request.into_parts();
    let (body, _share) = admit_body(memory, body).await?;
    let response = next.run(Request::from_parts(head, body)).await;

    let size = response.body().size_hint().exact().unwrap_or(0) as usize;
    if size <= SMALL_BYTES {
        return Ok(response);
    }
    let share = match memory.to_send(size) {
        Ok(share) => share,
        Err(busy) if changes_nothing => return Err(busy),
        // What has been done must be reported.
        Err(_) => return Ok(response),
    };
    let (head, body) = response.into_parts();
    let bytes = axum::body::to_bytes(body, size).await.map_err(|cause| Error::Internal(cause.to_string()))?;
    Ok(Response::from_parts(head, share.tie_to(bytes).into()))
}

async fn admit_body(memory: &Memory, body: Body) -> Result<(Body, Share)> {
    let stated = body.size_hint().exact().map(|size| usize::try_from(size).unwrap_or(usize::MAX));
    match stated {
        // The route refuses the latter without reading it.
        Some(size) if size == 0 || size > limits::UPLOAD_BYTES => return Ok((body, Share::default())),
        Some(size) if size > SMALL_BYTES => return Ok((body, memory.to_upload(size).await?)),
        _ => {}
    }
    let _arriving = memory.to_receive(stated.unwrap_or(SMALL_BYTES)).await?;
    let mut rest = body.into_data_stream();
    let mut start = Vec::new();
    while let Some(chunk) = rest.try_next().await.map_err(|cause| Error::Malformed(msg!("body-unreadable", %cause)))? {
        start.extend_from_slice(&chunk);
        if start.len() > SMALL_BYTES {
            // Nothing says how much more will come.
            let whole = Body::from_stream(stream::iter([Ok(start.into())]).chain(rest));
            return Ok((whole, memory.to_upload(limits::UPLOAD_BYTES).await?));
        }
    }
    let parsed = memory.to_parse(start.len()).await?;
    Ok((start.into(), parsed))
}
