//! Format 1, shared by writing and reading. No I/O and no Node. `docs/format.md` specifies the bytes.
//!
//! - A **draft** is an entry that lacks only its place in a chain. To **seal** it is to give it one.
//! - A **tip** is the last entry of a chain. The **head** is the shared chain's tip as Redis keeps it.
//! - An **anchor** is an entry that names the tip of another chain, which then cannot vanish unseen.
//! - A **checkpoint** is a signed tip, to be kept away from the log.

#![forbid(unsafe_code)]

pub mod check;
pub mod checkpoint;
pub mod hash;
pub mod head;
pub mod json;
pub mod keys;
pub mod moment;
pub mod parse;
pub mod seal;
pub mod time;
pub mod value;
