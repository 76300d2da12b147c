//! The native part of the Python package. `python/keyloom` makes collections of it, and
//! `python/keyloom/_native.pyi` has its types.

#![forbid(unsafe_code)]

mod cache;
mod convert;
mod entries;
mod errors;
mod filter;
mod held;
mod index;
mod scan;
mod segments;
mod stores;
mod waiting;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        cache::Cache,
        errors::DamagedError,
        filter::Filter,
        held::note_fork,
        index::Index,
        scan::Scan,
        segments::{
            build_segment, combine, open_segment, save_segment, segment_bytes, segment_from_bytes,
            verify_segment,
        },
        stores::{
            Writes, close_store, open_snapshot, open_store, store_checkpoint, store_ingest,
            store_snapshot, store_swap, store_update, store_upkeep, store_write,
        },
    };
}
