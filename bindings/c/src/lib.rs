//! keyloom for C. `include/keyloom.h` is made from this source, and its head has the rules.
//!
//! A handle comes in as a reference or a box that may be null, and an output as a place to write.
//! So a function is unsafe in one way only: its caller must keep those rules.

#![allow(non_camel_case_types)]
#![warn(clippy::undocumented_unsafe_blocks)]

mod args;
mod batch;
mod builder;
mod cursor;
mod error;
mod filter;
mod options;
mod queries;
mod segment;
mod snapshot;
mod store;
mod value;
