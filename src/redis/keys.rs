//! The names of a chain's keys. The braces keep them on one node of a cluster.

/// Where Formbricks' own chain kept its head. We only read it.
pub const OLD_CHAIN: &str = "audit:lastHash";

#[derive(Clone)]
pub struct KeyNames {
    pub state: String,
    pub pending: String,
    pub log: String,
}

impl KeyNames {
    pub fn new(chain: &str) -> Self {
        Self::with_suffix(chain, "")
    }

    /// Other keys on the same node, which an ACL's patterns treat like the chain's.
    pub(super) fn with_suffix(chain: &str, suffix: &str) -> Self {
        let name = |part| format!("audit:{{{chain}}}:{part}{suffix}");
        Self { state: name("state"), pending: name("pending"), log: name("log") }
    }

    /// The list on which `writer` waits for its turn.
    pub(super) fn turn(&self, writer: &str) -> String {
        format!("{}:turn:{writer}", self.state)
    }
}
