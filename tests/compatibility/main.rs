//! The two promises: programs keep compiling, and stored files keep opening.
//!
//! Nothing here is ever changed to make it pass. It is only added to.

#[macro_use]
mod api;
mod api_embedding;
mod api_sources;
mod api_stores;
mod fixtures;
mod fixtures_sections;
mod fixtures_v2;
#[cfg(feature = "cli")]
mod flags;
