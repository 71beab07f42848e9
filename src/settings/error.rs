//! A setting that cannot be used.

/// Names where a bad value came from: a file, a variable or a flag.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {problem}")]
pub(crate) struct SettingsError {
    origin: String,
    problem: String,
}

impl SettingsError {
    pub(crate) fn new(origin: impl ToString, problem: impl ToString) -> Self {
        Self { origin: origin.to_string(), problem: problem.to_string() }
    }
}
