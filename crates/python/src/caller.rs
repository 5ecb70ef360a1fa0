//! The line from work on the thread pool to the thread that has called from Python.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};

use pyo3::prelude::*;

pub(crate) enum Message {
    Errand(Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>),
    Done,
}

/// The work's line to the calling thread.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) messages: Sender<Message>,
    pub(crate) has_raised: Arc<AtomicBool>,
}

impl Caller {
    /// Has the calling thread run `errand`, and goes on meanwhile.
    pub(crate) fn tell(&self, errand: impl FnOnce(Python<'_>) -> PyResult<()> + Send + 'static) {
        self.messages.send(Message::Errand(Box::new(errand))).ok();
    }

    /// Has the calling thread run `errand`, and waits for the answer.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> T {
        let (reply, answer) = mpsc::channel();
        self.tell(move |py| errand(py).map(|value| drop(reply.send(value))));
        answer.recv().unwrap_or_else(|_| unwind())
    }

    /// Unwinds if the call is to stop.
    pub(crate) fn heed(&self) {
        if self.has_raised.load(Relaxed) {
            unwind();
        }
    }
}

/// Unlike a panic, this prints nothing.
fn unwind() -> ! {
    resume_unwind(Box::new(()))
}
