//! Standard output.

use std::io::Write;

use crate::service::Failure;

/// Unlike `println!`, this does not panic when standard output is closed.
pub(super) fn say(line: &str) -> Result<(), Failure> {
    Ok(writeln!(std::io::stdout(), "{line}")?)
}
