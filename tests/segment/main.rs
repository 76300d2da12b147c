//! Segments, through the public API.

#[path = "../common/mod.rs"]
mod common;

mod building;
mod cached;
mod cursors;
mod damage;
mod dynamic;
mod embedding;
mod files;
mod prefixes;
mod queries;
mod range_filter;
mod shapes;
mod top;
