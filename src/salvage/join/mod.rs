//! Puts back together the lines that collectors cut. One search serves them all, and the hash decides.
//!
//! A **head** is an object that begins in a piece and does not end there. A **frame** is a guess at what
//! the collector put around each piece. A **route** is the choice of pieces that continue a head; a
//! **detour** passes over a piece that would have fitted. A **seam** is where two pieces meet.
//!
//! `joiner` holds pieces back in a `pool`, which tries each head with each `frame`, `route` and `seam`.

mod frame;
pub mod joiner;
mod nesting;
mod pool;
mod route;
mod seam;
mod solver;
