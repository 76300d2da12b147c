//! The command, run as a user runs it.

#[path = "../common/mod.rs"]
mod common;

mod earlier_release;
mod filters;
mod input;
mod misreads;
mod output;
mod segments;
mod shell;
mod stores;
#[cfg(target_os = "linux")]
mod system;
