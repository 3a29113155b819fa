//! What a panic looks like from outside.

use std::sync::Arc;

use crate::health::Health;

/// Rust's own hook prints the panic's message, which may quote a value that was not yet masked.
pub fn install_hook(health: Arc<Health>) {
    std::panic::set_hook(Box::new(move |panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        health.say("panic", &format!("internal error at {place}; please report it"));
    }));
}

/// Panics if `data` holds `panic-in-<stage>`.
#[cfg(feature = "test-panics")]
pub fn provoke(stage: &str, data: &[u8]) {
    let data = String::from_utf8_lossy(data);
    assert!(!data.contains(&format!("panic-in-{stage}")), "{data}");
}
