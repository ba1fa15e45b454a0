//! Clocks that run fast, through libfaketime, so that a time limit of minutes is met in seconds.

use std::time::Duration;

use super::{Lab, service};

const SPEED: u32 = 20;

impl Lab {
    pub fn speed_up_clocks(&mut self) -> &mut Self {
        self.set("LD_PRELOAD", &service("FAKETIME")).set("FAKETIME", &format!("+0 x{SPEED}")).set("NO_FAKE_STAT", "1")
    }
}

/// The real time in which `seconds` pass for the lab's programs.
pub fn on_a_fast_clock(seconds: u64) -> Duration {
    Duration::from_secs(seconds) / SPEED
}
