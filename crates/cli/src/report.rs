//! A command's result, for people and for programs.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Seek, Write};

use equigrid_dirac::Action;
use equigrid_lattice::Lattice;
use equigrid_model_files::Note;
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::failure::Failure;
use crate::stdout;

#[derive(Default)]
pub(crate) struct Report {
    json: Map<String, Value>,
    text: String,
    /// The list `fields`, as it will be printed. It can be too long for the memory.
    fields: Option<File>,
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

    /// Adds `part` to the list `fields`, which will be printed first: `as_json`, or as paragraphs.
    pub(crate) fn add_field(&mut self, part: &Self, as_json: bool) -> Result<(), Failure> {
        let mut add = || {
            let (file, separator) = match &mut self.fields {
                Some(file) => (file, if as_json { "," } else { "\n" }),
                none => (none.insert(tempfile::tempfile()?), ""),
            };
            let text = if as_json { &json!(part.json).to_string() } else { &part.text };
            write!(file, "{separator}{text}")
        };
        add().map_err(|error| {
            let folder = std::env::temp_dir();
            Failure::failed(format!(
                "cannot hold the results in {} (TMPDIR): {error}",
                folder.display()
            ))
        })
    }

    /// Adds `notes` to the JSON's list of them, and to the text.
    pub(crate) fn notes(&mut self, notes: &[String]) -> &mut Self {
        notes.iter().for_each(|note| _ = self.row("note", note));
        let earlier = self.json.get("notes").and_then(Value::as_array).into_iter().flatten();
        let all = Vec::from_iter(earlier.cloned().chain(notes.iter().map(|note| json!(note))));
        self.key("notes", all)
    }

    /// Adds `settings` to the JSON, and the action among them to the text.
    pub(crate) fn settings(&mut self, settings: impl Serialize) -> &mut Self {
        let settings = json!(settings);
        self.action(&settings).key("settings", settings)
    }

    /// Adds the action among `settings` to the text alone.
    pub(crate) fn action(&mut self, settings: &Value) -> &mut Self {
        for name in Action::PARAMETERS.iter().map(|parameter| parameter.name) {
            match &settings[name] {
                Value::Null => {}
                Value::String(text) => _ = self.row(name, text),
                number => _ = self.row(name, number),
            }
        }
        self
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

    /// Has `task` run once the whole result is printed and read, unless the command fails.
    pub(crate) fn on_success(&mut self, task: impl FnOnce() + Send + 'static) {
        self.on_success = Some(Box::new(task));
    }

    pub(crate) fn print(&mut self, as_json: bool) -> Result<(), Failure> {
        let is_taken = stdout::print(|out| {
            let rest = if as_json { format!("{}\n", json!(self.json)) } else { self.text.clone() };
            let Some(fields) = &mut self.fields else { return out.write_all(rest.as_bytes()) };
            let (before, between, rest) = match as_json {
                true => {
                    (r#"{"fields":["#, if self.json.is_empty() { "]" } else { "]," }, &rest[1..])
                }
                false => ("", "\n", &rest[..]),
            };
            out.write_all(before.as_bytes())?;
            fields.rewind()?;
            io::copy(fields, out)?;
            write!(out, "{between}{rest}")
        })?;
        self.on_success.take_if(|_| !(is_taken && stdout::is_read_to_the_end()));
        Ok(())
    }

    pub(crate) fn verdict(self) -> Result<(), Failure> {
        if let Some(why) = self.failure {
            return Err(Failure::Failed(why));
        }
        self.on_success.into_iter().for_each(|task| task());
        Ok(())
    }
}

/// Shows the notes on a model file, and gives them as text.
pub(crate) fn tell(notes: &[Note]) -> Vec<String> {
    notes.iter().map(Note::to_string).inspect(|note| tracing::warn!("{note}")).collect()
}
