//! The exit statuses.

#[derive(Clone, Copy)]
pub enum Exit {
    Fine = 0,
    Findings = 1,
    CouldNotCheck = 2,
}
