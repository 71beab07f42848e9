//! Gives freed memory back to the system.
//!
//! glibc does that by itself only at the top of its heaps, so a server would stay as large as it
//! was at its busiest. Other allocators need no asking.

use std::time::Duration;

const INTERVAL: Duration = Duration::from_secs(5);

#[expect(unsafe_code, reason = "the standard library has no call for this")]
unsafe extern "C" {
    /// It takes no pointer, and locks each heap while it works on it.
    safe fn malloc_trim(bytes_to_keep: usize) -> std::ffi::c_int;
}

pub(super) async fn keep_releasing() {
    loop {
        tokio::time::sleep(INTERVAL).await;
        malloc_trim(0);
    }
}
