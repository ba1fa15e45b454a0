//! Limiting how often one address may show a credential that is refused.
//!
//! A good credential is never held up: behind a proxy, all users have one address.

use std::net::IpAddr;
use std::num::NonZero;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};

use super::ProblemDetails;
use crate::model::message::msg;

const EACH_MINUTE: NonZero<u32> = NonZero::new(30).unwrap();
const MOST_ADDRESSES: usize = 10_000;

pub struct Failures(DefaultKeyedRateLimiter<IpAddr>);

impl Default for Failures {
    fn default() -> Self {
        Self(RateLimiter::keyed(Quota::per_minute(EACH_MINUTE)))
    }
}

impl Failures {
    /// Counts one, and gives the answer to it if there have been too many.
    pub fn count(&self, address: IpAddr) -> Option<Response> {
        if self.0.len() > MOST_ADDRESSES {
            self.0.retain_recent();
        }
        let seconds = self.0.check_key(&address).err()?.wait_time_from(self.0.clock().now()).as_secs() + 1;
        let problem =
            ProblemDetails::new(StatusCode::TOO_MANY_REQUESTS, "too_many_failures", msg!("too-many-failures", seconds));
        Some(([(header::RETRY_AFTER, HeaderValue::from(seconds))], problem).into_response())
    }
}
