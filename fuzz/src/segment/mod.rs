//! Checks of segments.

pub mod faulty;
pub mod nonsense;
pub mod query;
pub mod top;
