//! Helpers for the tests. The fuzz targets use `format` and `model` too.
#![allow(dead_code)] // Each test program uses only some of them.

pub mod filter;
pub mod format;
pub mod keys;
pub mod model;
