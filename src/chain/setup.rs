//! What the writer works from.

use crate::entry::draft::Drafter;
use crate::settings::ChainSettings;

/// The settings in force, ready for use.
pub struct Setup {
    pub drafter: Drafter,
    pub chain: ChainSettings,
}
