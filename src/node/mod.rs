//! The napi exports. They convert and call, and nothing else.

#![allow(clippy::needless_pass_by_value, reason = "napi hands arguments over by value")]

mod export;
mod guard;
mod instance;
mod live;
mod read;
mod thread;
mod work;
mod write;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
