//! A command's result, for people and for programs.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use equigrid_lattice::Lattice;
use equigrid_system::Note;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::failure::Failure;

#[derive(Default)]
pub(crate) struct Report {
    json: Map<String, Value>,
    text: String,
    /// Why the command fails although it has a result to show.
    failure: Option<String>,
    on_success: Option<Box<dyn FnOnce() + Send>>,
}

impl Report {
    /// Adds `value` to the JSON alone.
    pub(crate) fn key(&mut self, key: &str, value: impl Serialize) -> &mut Self {
        self.json.insert(key.into(), json!(value));
        self
    }

    /// Adds all fields of `object` to the JSON alone.
    pub(crate) fn keys(&mut self, object: impl Serialize) -> &mut Self {
        if let Value::Object(keys) = json!(object) {
            self.json.extend(keys);
        }
        self
    }

    /// Adds a named value to the text alone.
    pub(crate) fn row(&mut self, key: &str, shown: impl Display) -> &mut Self {
        self.line(format!("{key:<16} {shown}"))
    }

    /// Adds a line to the text alone.
    pub(crate) fn line(&mut self, line: impl Display) -> &mut Self {
        self.text += &format!("{line}\n");
        self
    }

    /// Adds `value` to the JSON, and a line that has it as `shown` to the text.
    pub(crate) fn shown(
        &mut self,
        key: &str,
        value: impl Serialize,
        shown: impl Display,
    ) -> &mut Self {
        self.key(key, value).row(key, shown)
    }

    /// Adds `value` to both.
    pub(crate) fn entry(&mut self, key: &str, value: impl Serialize + Display) -> &mut Self {
        self.shown(key, &value, &value)
    }

    /// Adds a time or a rate, whose last digits mean nothing.
    pub(crate) fn timing(&mut self, key: &str, value: f64) -> &mut Self {
        self.shown(key, value, format!("{value:.3}"))
    }

    /// Adds the keys and the text of `other`.
    pub(crate) fn append(&mut self, other: Self) -> &mut Self {
        self.json.extend(other.json);
        self.text += &other.text;
        self
    }

    /// Adds `parts` as a list to the JSON, and as paragraphs to the text.
    pub(crate) fn list(&mut self, key: &str, parts: Vec<Self>) -> &mut Self {
        parts.iter().for_each(|part| _ = self.line(&part.text));
        self.key(key, Vec::from_iter(parts.into_iter().map(|part| part.json)))
    }

    /// Adds what timings depend on.
    pub(crate) fn machine(&mut self, lattice: &Lattice) -> &mut Self {
        self.entry("simd", lattice.isa().name())
            .entry("threads", rayon::current_num_threads())
            .key("ranks", lattice.split())
    }

    pub(crate) fn fail(&mut self, why: String) {
        self.failure =
            Some(self.failure.take().map_or(why.clone(), |first| format!("{first}; {why}")));
    }

    /// Has `task` run once the result is printed, unless the command fails.
    pub(crate) fn on_success(&mut self, task: impl FnOnce() + Send + 'static) {
        self.on_success = Some(Box::new(task));
    }

    pub(crate) fn print(&self, as_json: bool) -> Result<(), Failure> {
        if as_json { print(&format!("{}\n", json!(self.json))) } else { print(&self.text) }
    }

    pub(crate) fn verdict(self) -> Result<(), Failure> {
        if let Some(why) = self.failure {
            return Err(Failure::Failed(why));
        }
        self.on_success.into_iter().for_each(|task| task());
        Ok(())
    }
}

/// Writes to standard output. A reader that has seen enough is no failure.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Shows the notes on a model file, and gives them as text.
pub(crate) fn tell(notes: &[Note]) -> Vec<String> {
    notes.iter().map(Note::to_string).inspect(|note| tracing::warn!("{note}")).collect()
}
