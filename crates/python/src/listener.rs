//! From `tracing` events to the logger `equigrid`.

use std::fmt::{Debug, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use pyo3::prelude::*;
use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber, span};

use crate::caller::Caller;

/// The steps of a task are `DEBUG`, but for one in so many seconds, which is `INFO`.
const PAUSE: u64 = 5;

/// Hears the events of one call, of every level: each is a place where the call can stop.
pub(crate) struct Listener {
    caller: Caller,
    /// The lowest level that the logger takes.
    threshold: i64,
    start: Instant,
    pauses_told: AtomicU64,
}

fn logger(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    py.import("logging")?.call_method1("getLogger", ("equigrid",))
}

impl Listener {
    pub(crate) fn new(py: Python<'_>, caller: Caller) -> PyResult<Self> {
        let threshold = logger(py)?.call_method0("getEffectiveLevel")?.extract()?;
        Ok(Self { caller, threshold, start: Instant::now(), pauses_told: AtomicU64::new(0) })
    }

    /// The level as `logging` numbers it.
    fn level(&self, event: &Metadata<'_>) -> i64 {
        let is_due = || {
            let pauses = self.start.elapsed().as_secs() / PAUSE;
            self.pauses_told.swap(pauses, Relaxed) < pauses
        };
        match *event.level() {
            Level::ERROR => 40,
            Level::WARN => 30,
            Level::INFO => 20,
            Level::DEBUG if event.fields().field("step").is_some() && is_due() => 20,
            Level::DEBUG => 10,
            Level::TRACE => 5,
        }
    }
}

impl Subscriber for Listener {
    fn event(&self, event: &Event<'_>) {
        self.caller.heed();
        let level = self.level(event.metadata());
        if level < self.threshold {
            return;
        }
        let (mut message, mut rest) = (String::new(), String::new());
        event.record(&mut |field: &Field, value: &dyn Debug| match field.name() {
            "message" => message = format!("{value:?}"),
            name => write!(rest, ", {name} {value:?}").unwrap_or_default(),
        });
        self.caller
            .tell(move |py| logger(py)?.call_method1("log", (level, message + &rest)).map(drop));
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event()
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}
