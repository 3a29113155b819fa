//! The napi exports. They convert and call, and nothing else.

#![allow(clippy::needless_pass_by_value, reason = "napi hands arguments over by value")]

// First, because napi can name what a task resolves to only once it has seen that task.
mod work;

mod export;
mod guard;
mod instance;
mod live;
mod read;
mod thread;
mod write;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
