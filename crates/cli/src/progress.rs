//! Logs and progress on standard error, from `tracing` events.
//!
//! An event with `stage` and `steps` starts a task, and one with `step` and `steps` advances it.

use std::fmt::{Debug, Write as _};
use std::io::{IsTerminal, Write, stderr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// The time between two lines about a task, where no bar can be drawn.
const PAUSE: Duration = Duration::from_secs(5);

/// There is one standard error, and so one task on show.
static TASK: Mutex<Option<Task>> = Mutex::new(None);

struct Task {
    name: String,
    bar: ProgressBar,
    told: Instant,
}

fn task() -> MutexGuard<'static, Option<Task>> {
    TASK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows the events of this process up to `level` on standard error. From `INFO` on, trainings and
/// other long tasks get a bar on a terminal, and a line every few seconds elsewhere.
pub fn show_progress(level: Level) {
    let heard = if level == Level::INFO { Level::DEBUG } else { level };
    let subscriber =
        tracing_subscriber::registry().with(LevelFilter::from_level(heard)).with(Display(level));
    // A subscriber that the caller has set stays.
    tracing::subscriber::set_global_default(subscriber).ok();
}

/// Takes the bar off the screen.
pub(crate) fn clear() {
    if let Some(task) = task().take() {
        task.bar.finish_and_clear();
    }
}

/// Writes a line above the bar.
pub(crate) fn say(line: &str) {
    // Nobody can be told that standard error is closed.
    let write = || stderr().write_all(format!("{line}\n").as_bytes()).ok();
    match task().as_ref() {
        Some(task) => task.bar.suspend(write),
        None => write(),
    };
}

struct Display(Level);

impl<S: Subscriber> Layer<S> for Display {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let level = *event.metadata().level();
        match (fields.step, fields.steps, &fields.stage) {
            (None, Some(steps), Some(stage)) => start(format!("{} {stage}", fields.message), steps),
            (Some(step), Some(_), _) if level > self.0 => advance(step, fields.status),
            _ if level <= Level::WARN => {
                say(&format!("warning: {}{}", fields.message, fields.rest))
            }
            _ if level <= self.0 => say(&format!("{}{}", fields.message, fields.rest)),
            _ => {}
        }
    }
}

fn start(name: String, steps: u64) {
    clear();
    if !stderr().is_terminal() {
        say(&name);
    }
    let style = ProgressStyle::with_template("{prefix} [{bar:30}] {pos}/{len} {eta} {msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    let bar = ProgressBar::new(steps).with_style(style).with_prefix(name.clone());
    bar.tick();
    *task() = Some(Task { name, bar, told: Instant::now() });
}

fn advance(step: u64, status: String) {
    let line = task().as_mut().and_then(|Task { name, bar, told }| {
        bar.set_position(step);
        bar.set_message(status.clone());
        (bar.is_hidden() && told.elapsed() > PAUSE).then(|| {
            *told = Instant::now();
            format!("{name}: {step}/{} {status}", bar.length().unwrap_or(step))
        })
    });
    line.inspect(|line| say(line.trim_end()));
}

#[derive(Default)]
struct Fields {
    message: String,
    stage: Option<String>,
    step: Option<u64>,
    steps: Option<u64>,
    /// What stands beside the bar: a `cost`, or a `status`.
    status: String,
    /// All but the message, as text.
    rest: String,
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        match field.name() {
            "message" => self.message = format!("{value:?}"),
            name => write!(self.rest, ", {name} {value:?}").unwrap_or_default(),
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        match field.name() {
            "stage" => self.stage = Some(value.into()),
            "status" => self.status = value.into(),
            _ => {}
        }
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "step" => self.step = Some(value),
            "steps" => self.steps = Some(value),
            _ => {}
        }
        self.record_debug(field, &value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        if field.name() == "cost" {
            self.status = format!("cost {value:.3e}");
        }
        self.record_debug(field, &value);
    }
}
