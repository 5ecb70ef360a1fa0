//! The one list of an action's parameters.
//!
//! A row here is a flag, a key of recipes, records, model files, checkpoints and scans, and a
//! setting in C. None of those names a parameter itself.

use std::fmt;

use super::definition::Action;
use super::text;
use crate::Error;

/// One parameter of an [`Action`], as users name it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// The key in files, and the flag after `--`.
    pub name: &'static str,
    /// What stands for the value in a usage line.
    pub placeholder: &'static str,
    /// What it means, and its default.
    pub help: &'static str,
    /// Sets this parameter alone, so that their order is free. [`Action::check`] judges the whole.
    parse: fn(Action, &str) -> Result<Action, String>,
    /// What `parse` reads back exactly. Files leave out a `None`, and older files lack the newer
    /// parameters, so absence must always mean the value that [`Action::new`] gives.
    print: fn(&Action) -> Option<Setting>,
}

const PARAMETERS: &[Parameter] = &[
    Parameter {
        name: "csw",
        placeholder: "C",
        help: "The clover coefficient [default: 1]",
        parse: |action, text| Ok(action.csw(text::number(text)?)),
        print: |action| Some(Setting::Number(action.csw)),
    },
    Parameter {
        name: "boundary",
        placeholder: "PHASES",
        help: "antiperiodic (in time), periodic, or four phases as in 1,1,0.6+0.8i,-1 \
               [default: antiperiodic]",
        parse: |action, text| Ok(action.boundary(text::boundary(text)?)),
        print: |action| Some(Setting::Text(text::of_boundary(action.boundary))),
    },
];

/// The value of a [`Parameter`]. It displays as the text that [`Action::with`] reads.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    /// A real number.
    Number(f64),
    /// Anything else.
    Text(String),
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl Action {
    /// All parameters but the mass, which has no default and varies within a run.
    pub const PARAMETERS: &[Parameter] = PARAMETERS;

    /// The same with the parameter `name` read from `text`.
    ///
    /// ```
    /// use equigrid_dirac::{Action, gauge::Boundary};
    ///
    /// let action = Action::new(-0.3).with("csw", "1.69")?.with("boundary", "periodic")?;
    /// assert_eq!(action, Action::new(-0.3).csw(1.69).boundary(Boundary::PERIODIC));
    /// # Ok::<(), equigrid_dirac::Error>(())
    /// ```
    pub fn with(self, name: &str, text: &str) -> Result<Self, Error> {
        let outcome = match Self::PARAMETERS.iter().find(|parameter| parameter.name == name) {
            Some(parameter) => (parameter.parse)(self, &text.trim().to_lowercase()),
            None => {
                let names: Vec<_> = Self::PARAMETERS.iter().map(|known| known.name).collect();
                Err(format!("no such parameter: there are {}", names.join(", ")))
            }
        };
        outcome.map_err(|reason| Error::Setting { name: name.into(), reason })
    }

    /// The names and values that make this action out of `Action::new(self.mass)`.
    pub fn settings(&self) -> impl Iterator<Item = (&'static str, Setting)> {
        Self::PARAMETERS.iter().filter_map(|row| Some((row.name, (row.print)(self)?)))
    }
}
