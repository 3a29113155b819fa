//! Where a poller is, and what it needs in order to tell that the table has changed behind it.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

/// A row's place in the order of arrival: its columns `arrival`, `time`, `seq` and `id`.
pub type Place = [i64; 4];

/// Before every row.
pub const START: Place = [-1, 0, 0, 0];
const PREFIX: &str = "a1.";

/// A poller's position. It gives no access by itself, since each request names its organisation too.
#[derive(Clone, Copy)]
pub struct Cursor {
    /// The last row that was dealt with.
    pub after: Place,
    /// The organisation's newest row when the cursor was made. If that has gone, and no deletion took it, the
    /// table has gone back in time.
    pub witness: Place,
    /// The number of the last deletion that the poller was told of, or that did not concern it.
    pub removal: i64,
}

impl Cursor {
    pub const FIRST: Self = Self { after: START, witness: START, removal: 0 };

    pub fn format(&self, organization: &str) -> String {
        let numbers = self.after.iter().chain(&self.witness).chain([&self.removal]);
        let mut bytes: Vec<u8> = numbers.flat_map(|number| number.to_be_bytes()).collect();
        // A damaged cursor, or another organisation's, would skip entries in silence.
        let sum = Sha256::new().chain_update(&bytes).chain_update(organization).finalize();
        bytes.extend_from_slice(&sum[..6]);
        format!("{PREFIX}{}", URL_SAFE_NO_PAD.encode(bytes))
    }

    pub fn parse(text: &str, organization: &str) -> Result<Self> {
        let read = || {
            let bytes = URL_SAFE_NO_PAD.decode(text.strip_prefix(PREFIX)?).ok()?;
            let numbers: Vec<_> =
                bytes.as_chunks().0.iter().map(|&number| i64::from_be_bytes(number)).collect();
            let ([after, witness], [removal]) = numbers.as_chunks() else { return None };
            Some(Self { after: *after, witness: *witness, removal: *removal })
        };
        read().filter(|cursor| cursor.format(organization) == text).ok_or_else(|| {
            Error::config(
                "cursor must be from an earlier page of the same organisation, in the order of arrival",
            )
        })
    }
}
