//! What the fuzz targets share: valid files to start from, models, and the checks against them.

pub mod dice;
pub mod edit;
pub mod samples;
pub mod segment;
pub mod store;

#[path = "../../tests/common"]
pub mod common {
    pub mod filter;
    pub mod format;
    pub mod model;
}
