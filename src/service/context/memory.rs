//! The memory that all requests and background work may take together. Work waits for its share, and is then refused.
//!
//! With the limits of `model::limits`, these keep a server within 2 GB. Whoever needs several kinds takes them in the order
//! of `Memory`'s fields, so that no two wait for each other.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::model::error::{Error, Result};
use crate::model::limits::{self, MIB};
use crate::model::message::msg;

const PATIENCE: Duration = Duration::from_secs(60);
/// Content up to this size is small.
pub const SMALL_BYTES: usize = limits::REQUEST_BYTES;
/// As it is received, decoded and stored, large content is held this many times.
const COPIES: usize = 3;
const TINY_BYTES: usize = 2_048;
/// Parsed JSON takes up to this many times the size of its text.
const PARSED: usize = 100;

pub struct Memory {
    small_bodies: Allowance,
    parsed_bodies: Allowance,
    large_content: Allowance,
    light_work: Allowance,
    heavy_work: Allowance,
    replies: Allowance,
}

/// Given back when it is dropped.
#[derive(Default)]
pub struct Share {
    _permit: Option<OwnedSemaphorePermit>,
}

impl Share {
    /// Keeps the share while `work` runs, even if whoever asked for it leaves. Work that hangs on a dead mount loses it.
    pub async fn during<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> Result<(T, Self)> {
        let watched = tokio::spawn(async move {
            let limit = Duration::from_secs(limits::REQUEST_SECONDS);
            match tokio::time::timeout(limit, tokio::task::spawn_blocking(work)).await {
                Ok(done) => Ok((done?, self)),
                Err(_) => Err(Error::Unavailable(msg!("reading-too-slow", seconds = limit.as_secs()))),
            }
        });
        watched.await?
    }

    /// Bytes that keep this share for as long as any part of them is held.
    pub fn tie_to(self, bytes: Bytes) -> Bytes {
        struct Tied(Bytes, #[expect(dead_code, reason = "it is only kept")] Share);
        impl AsRef<[u8]> for Tied {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }
        Bytes::from_owner(Tied(bytes, self))
    }
}

struct Allowance {
    total: usize,
    free: Arc<Semaphore>,
    places_in_queue: Semaphore,
}

impl Allowance {
    fn new(total: usize, places_in_queue: usize) -> Self {
        Self { total, free: Arc::new(Semaphore::new(total)), places_in_queue: Semaphore::new(places_in_queue) }
    }

    async fn take(&self, amount: usize) -> Result<Share> {
        let _place = self.places_in_queue.try_acquire().map_err(|_| busy())?;
        let turn = self.free.clone().acquire_many_owned(amount.min(self.total) as u32);
        match tokio::time::timeout(PATIENCE, turn).await {
            Ok(Ok(permit)) => Ok(Share { _permit: Some(permit) }),
            _ => Err(busy()),
        }
    }
}

fn busy() -> Error {
    Error::Unavailable(msg!("memory-busy"))
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            small_bodies: Allowance::new(64 * MIB, 1_000),
            parsed_bodies: Allowance::new(128 * MIB, 1_000),
            large_content: Allowance::new(COPIES * limits::UPLOAD_BYTES, 32),
            light_work: Allowance::new(8, 1_000),
            heavy_work: Allowance::new(1, 200),
            replies: Allowance::new(192 * MIB, 0),
        }
    }
}

impl Memory {
    /// For a request's body while it arrives, up to `SMALL_BYTES`.
    pub async fn to_receive(&self, bytes: usize) -> Result<Share> {
        self.small_bodies.take(bytes).await
    }

    /// For such a body once it is there. A slow client therefore holds little.
    pub async fn to_parse(&self, bytes: usize) -> Result<Share> {
        // A cancel must not queue behind launches that wait for their turn.
        if bytes <= TINY_BYTES {
            return Ok(Share::default());
        }
        self.parsed_bodies.take(bytes * PARSED).await
    }

    /// For something stored that is read whole. Small content needs no share.
    pub async fn to_hold(&self, bytes: usize) -> Result<Share> {
        if bytes <= SMALL_BYTES {
            return Ok(Share::default());
        }
        self.large_content.take(bytes.saturating_mul(COPIES)).await
    }

    /// For a large request. If it is JSON, a short one can still parse to many times its size.
    pub async fn to_upload(&self, bytes: usize) -> Result<Share> {
        const LARGEST_PARSED: usize = limits::DOCUMENT_VALUES * PARSED;
        self.large_content.take((bytes * COPIES).max((bytes * PARSED / 4).min(LARGEST_PARSED))).await
    }

    /// For checking a launch that is sure to need little.
    pub async fn for_light_work(&self) -> Result<Share> {
        self.light_work.take(1).await
    }

    /// For work that may need all that the limits allow. Only one such piece goes on at a time.
    pub async fn for_heavy_work(&self) -> Result<Share> {
        self.heavy_work.take(1).await
    }

    /// For a reply until its client has read it. It never waits, since the reply is in memory already.
    pub fn to_send(&self, bytes: usize) -> Result<Share> {
        let Allowance { total, free, .. } = &self.replies;
        let permit = free.clone().try_acquire_many_owned(bytes.min(*total) as u32).map_err(|_| busy())?;
        Ok(Share { _permit: Some(permit) })
    }
}
