//! Long work, during which other Python threads run and Ctrl-C is answered.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::OrRaise;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `work` on a thread of its own. If a signal's handler raises, so does this, and the work goes
/// on unwatched.
pub fn wait_for<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> keyloom::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || sender.send(work()).is_ok())?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Ok(result) => return result.or_raise(),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("keyloom panicked"));
                }
            }
        }
    })
}

/// Stops the builds that have its flag when it is dropped, so that none outlasts its call for long.
#[derive(Default)]
pub struct Leash(Arc<AtomicBool>);

impl Leash {
    pub fn on(&self, options: keyloom::BuildOptions) -> keyloom::BuildOptions {
        options.interrupted_by(self.0.clone())
    }
}

impl Drop for Leash {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
