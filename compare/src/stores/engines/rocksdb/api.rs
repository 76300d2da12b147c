//! The part of RocksDB's C API that the benchmark calls. It is loaded at run time, so that building
//! needs no RocksDB.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, Result, anyhow, bail};
use libloading::Library;

/// Any of the API's opaque objects.
pub type Handle = *mut c_void;

/// Where a call that fails leaves its message.
type Failure = *mut *mut c_char;

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// The functions of `rocksdb/c.h`, without `rocksdb_` before their names.
        pub struct Api {
            $(pub $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Api {
            fn of(library: Library) -> Result<Api> {
                Ok(Api {
                    // SAFETY: each type is that in the header, and the library is kept beside them.
                    $($name: *unsafe { library.get(concat!("rocksdb_", stringify!($name))) }?,)*
                    _library: library,
                })
            }
        }
    };
}

functions! {
    free(*mut c_void);
    options_create() -> Handle;
    options_destroy(Handle);
    get_options_from_string(Handle, *const c_char, Handle, Failure);
    options_set_block_based_table_factory(Handle, Handle);
    block_based_options_create() -> Handle;
    block_based_options_destroy(Handle);
    block_based_options_set_block_cache(Handle, Handle);
    block_based_options_set_filter_policy(Handle, Handle);
    filterpolicy_create_bloom_full(f64) -> Handle;
    cache_create_hyper_clock(usize, usize) -> Handle;
    cache_destroy(Handle);
    readoptions_create() -> Handle;
    readoptions_destroy(Handle);
    writeoptions_create() -> Handle;
    writeoptions_destroy(Handle);
    wait_for_compact_options_create() -> Handle;
    wait_for_compact_options_destroy(Handle);
    open(Handle, *const c_char, Failure) -> Handle;
    close(Handle);
    put(Handle, Handle, *const u8, usize, *const u8, usize, Failure);
    writebatch_create() -> Handle;
    writebatch_destroy(Handle);
    writebatch_put(Handle, *const u8, usize, *const u8, usize);
    write(Handle, Handle, Handle, Failure);
    delete(Handle, Handle, *const u8, usize, Failure);
    writebatch_delete_range(Handle, *const u8, usize, *const u8, usize);
    flushoptions_create() -> Handle;
    flushoptions_destroy(Handle);
    flush(Handle, Handle, Failure);
    property_value(Handle, *const c_char) -> *mut c_char;
    flush_wal(Handle, u8, Failure);
    wait_for_compact(Handle, Handle, Failure);
    compact_range(Handle, *const u8, usize, *const u8, usize);
    property_int(Handle, *const c_char, *mut u64) -> c_int;
    get_pinned(Handle, Handle, *const u8, usize, Failure) -> Handle;
    pinnableslice_value(Handle, *mut usize) -> *const u8;
    pinnableslice_destroy(Handle);
    create_iterator(Handle, Handle) -> Handle;
    iter_destroy(Handle);
    iter_seek(Handle, *const u8, usize);
    iter_next(Handle);
    iter_valid(Handle) -> u8;
    iter_key(Handle, *mut usize) -> *const u8;
    iter_value(Handle, *mut usize) -> *const u8;
    iter_get_error(Handle, Failure);
}

fn load() -> Result<Api> {
    let prefix = std::env::var_os("ROCKSDB_DIR")
        .context("set ROCKSDB_DIR, or install micromamba and use compare/run")?;
    let path = Path::new(&prefix).join(format!("lib/{DLL_PREFIX}rocksdb{DLL_SUFFIX}"));
    // SAFETY: the library is RocksDB, whose initializers ask nothing of the program.
    Api::of(unsafe { Library::new(&path) }.with_context(|| path.display().to_string())?)
}

impl Api {
    /// The library under the directory that `ROCKSDB_DIR` names.
    pub fn get() -> Result<&'static Api> {
        static API: LazyLock<Result<Api>> = LazyLock::new(load);
        API.as_ref().map_err(|error| anyhow!("{error:#}"))
    }

    /// Makes a call that can fail.
    ///
    /// # Safety
    ///
    /// `call` may only pass its argument to one function of the API, as the place for a message.
    pub unsafe fn check<T>(&self, call: impl FnOnce(Failure) -> T) -> Result<T> {
        let mut failure = std::ptr::null_mut();
        let result = call(&mut failure);
        if failure.is_null() {
            return Ok(result);
        }
        // SAFETY: RocksDB has left a C string, which is ours to free.
        unsafe {
            let message = CStr::from_ptr(failure).to_string_lossy().into_owned();
            (self.free)(failure.cast());
            bail!(message)
        }
    }
}

/// An object that is destroyed when this is dropped.
pub struct Owned {
    pub handle: Handle,
    destroy: unsafe extern "C" fn(Handle),
}

impl Owned {
    /// # Safety
    ///
    /// `handle` must be a live object with no other owner, and `destroy` the function for its type.
    pub unsafe fn new(handle: Handle, destroy: unsafe extern "C" fn(Handle)) -> Owned {
        Owned { handle, destroy }
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: `new` requires it.
        unsafe { (self.destroy)(self.handle) }
    }
}
