//! Settings, and the cache.

use std::mem::MaybeUninit;

use keyloom::{BuildOptions, Cache, Durability, StoreOptions};

use crate::args::{given, handle, keyloom_path};
use crate::error::{free, guard, invalid, keyloom_error};

/// Settings for building and opening. Each function takes those that concern it, and copies them.
#[derive(Default)]
pub struct keyloom_options {
    pub(crate) build: BuildOptions,
    pub(crate) store: StoreOptions,
    pub(crate) is_sorted: bool,
    pub(crate) cache: Option<Cache>,
}

/// The name of a setting: one of the KEYLOOM_OPTION constants. A switch is 0 or 1.
pub type keyloom_option = u32;

/// The bytes of memory for a builder (64 MiB) or a store (128 MiB).
pub const KEYLOOM_OPTION_MEMORY: keyloom_option = 1;
/// The threads of a build or a full compaction (1).
pub const KEYLOOM_OPTION_THREADS: keyloom_option = 2;
/// Whether a builder's keys come in rising order, which is faster (0).
pub const KEYLOOM_OPTION_SORTED: keyloom_option = 3;
/// Whether a builder stores numbers that rise with their keys in fewer bits (0).
pub const KEYLOOM_OPTION_RISING_VALUES: keyloom_option = 4;
/// Whether a builder notes the highest number of each block, for `keyloom list --top` (0).
pub const KEYLOOM_OPTION_MAXIMA: keyloom_option = 5;
/// Whether a builder writes only what the first release reads too (0).
pub const KEYLOOM_OPTION_COMPATIBLE: keyloom_option = 6;
/// Whether a write to a store is on the disk when it returns (1).
pub const KEYLOOM_OPTION_SYNC: keyloom_option = 7;
/// Whether a store is created if it is missing (1).
pub const KEYLOOM_OPTION_CREATE: keyloom_option = 8;

/// A bounded cache of checked blocks, for any number of segments, filters and stores.
pub struct keyloom_cache(Cache);

/// Makes the default settings, which the caller owns.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_options_new(
    out: Option<&mut MaybeUninit<*mut keyloom_options>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_options::default())))
}

/// Changes a setting.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_options_set(
    options: Option<&mut keyloom_options>,
    option: keyloom_option,
    value: u64,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let keyloom_options { build, store, is_sorted, .. } = given(options, "options")?;
        let (size, is_on) = (usize::try_from(value).unwrap_or(usize::MAX), value != 0);
        let (old_build, old_store) = (build.clone(), store.clone());
        match option {
            KEYLOOM_OPTION_MEMORY => {
                (*build, *store) = (old_build.memory(size), old_store.memory(size))
            }
            KEYLOOM_OPTION_THREADS => {
                (*build, *store) = (old_build.threads(size), old_store.threads(size))
            }
            KEYLOOM_OPTION_SORTED => *is_sorted = is_on,
            KEYLOOM_OPTION_RISING_VALUES => *build = old_build.rising_values(is_on),
            KEYLOOM_OPTION_MAXIMA => *build = old_build.maxima(is_on),
            KEYLOOM_OPTION_COMPATIBLE => *build = old_build.compatible(is_on),
            KEYLOOM_OPTION_SYNC if is_on => *store = old_store.durability(Durability::Synced),
            KEYLOOM_OPTION_SYNC => *store = old_store.durability(Durability::Buffered),
            KEYLOOM_OPTION_CREATE => *store = old_store.create(is_on),
            _ => return Err(invalid(&format!("{option} is no option"))),
        }
        Ok(())
    })
}

/// Says where a builder's temporary files go.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_options_set_temp_dir(
    options: Option<&mut keyloom_options>,
    path: keyloom_path,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let options = given(options, "options")?;
        options.build = options.build.clone().temp_dir(path.get()?);
        Ok(())
    })
}

/// Makes files be read through a cache, and not mapped. The caller keeps its handle of the cache.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_options_set_cache(
    options: Option<&mut keyloom_options>,
    cache: Option<&keyloom_cache>,
) -> Option<Box<keyloom_error>> {
    guard(|| {
        let (options, cache) = (given(options, "options")?, &given(cache, "cache")?.0);
        (options.store, options.cache) = (options.store.clone().cache(cache), Some(cache.clone()));
        Ok(())
    })
}

/// Frees settings.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_options_free(options: Option<Box<keyloom_options>>) {
    free(options);
}

/// Makes a cache of so many bytes, which the caller owns.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cache_new(
    bytes: usize,
    out: Option<&mut MaybeUninit<*mut keyloom_cache>>,
) -> Option<Box<keyloom_error>> {
    guard(|| handle(out, || Ok(keyloom_cache(Cache::new(bytes)))))
}

/// Frees a cache's handle. The cache lasts while anything uses it.
#[unsafe(no_mangle)]
pub extern "C" fn keyloom_cache_free(cache: Option<Box<keyloom_cache>>) {
    free(cache);
}
