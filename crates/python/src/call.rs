//! Work on the thread pool, without the interpreter's lock.
//!
//! The calling thread waits meanwhile. It alone touches Python: it runs signal handlers, and errands
//! such as a log record. If either raises, the work unwinds from its next `tracing` event, and the
//! call raises that exception. So the work must leave its objects whole at every event.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tracing::Dispatch;

use crate::caller::{Caller, Message};
use crate::failure::{Failure, Result};
use crate::listener::Listener;
use crate::machine::Pool;

/// The time between two looks for a signal.
const PATIENCE: Duration = Duration::from_millis(50);

pub(crate) fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    run_with_caller(py, |_| work())
}

pub(crate) fn run_with_caller<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> Result<T> {
    let mut result = None;
    supervise(py, Box::new(|caller| result = Some(work(caller)))).map_err(Failure)?;
    result.expect("work that did not unwind has a result")
}

fn supervise(py: Python<'_>, work: Box<dyn FnOnce(&Caller) + Send + '_>) -> PyResult<()> {
    let (messages, inbox) = mpsc::channel();
    let caller = Caller { messages, has_raised: Arc::default() };
    let listener = Dispatch::new(Listener::new(py, caller.clone())?);
    let (pool, mut panic) = (Pool::take(py)?, None);
    let served = py.detach(|| {
        pool.threads.in_place_scope(|scope| {
            scope.spawn(|_| {
                let heard = || tracing::dispatcher::with_default(&listener, || work(&caller));
                panic = catch_unwind(AssertUnwindSafe(|| {
                    equigrid_threads::with_dedicated_threads(heard)
                }))
                .err();
                caller.messages.send(Message::Done).ok();
            });
            serve(inbox).inspect_err(|_| caller.has_raised.store(true, Relaxed))
        })
    });
    pool.give_back(py);
    served?;
    panic.map_or(Ok(()), |panic| Err(bug(&*panic)))
}

/// Dropping the `inbox` releases work that waits for an answer.
fn serve(inbox: Receiver<Message>) -> PyResult<()> {
    loop {
        match inbox.recv_timeout(PATIENCE) {
            Ok(Message::Errand(errand)) => {
                Python::attach(|py| py.check_signals().and_then(|()| errand(py)))?
            }
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            Ok(Message::Done) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

fn bug(panic: &(dyn Any + Send)) -> PyErr {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    let text = formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    PyRuntimeError::new_err(format!("a bug in equigrid: {text}"))
}
