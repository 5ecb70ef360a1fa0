//! The one list of an action's parameters.
//!
//! A row here is a flag, a key of recipes, records, model files, checkpoints and scans, and a
//! setting in C. None of those names a parameter itself.

use std::fmt;

use equigrid_gauge::Projection;

use super::definition::{Action, Clover};
use super::text;
use crate::error::Error;

/// One parameter of an [`Action`], as users name it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// The key in files, and with hyphens the flag after `--`.
    pub name: &'static str,
    /// What stands for the value in a usage line.
    pub placeholder: &'static str,
    /// What it means, and its default.
    pub help: &'static str,
    /// Sets this parameter alone, but that domain walls change the default of `csw`, and so come first.
    /// [`Action::check`] judges the whole.
    parse: fn(Action, &str) -> Result<Action, String>,
    /// What `parse` reads back exactly. Files leave out a `None`, and older files lack the newer
    /// parameters, so absence must always mean the value that [`Action::new`] gives.
    print: fn(&Action) -> Option<Setting>,
}

const PARAMETERS: &[Parameter] = &[
    Parameter {
        name: "domain_wall",
        placeholder: "LS:M5:B,C",
        help: "Moebius domain-wall fermions, as in 12:1.8:1.5,0.5; Shamir's have 1,0 [default: none]",
        parse: |action, text| match text {
            "none" => Ok(Action { domain_wall: None, ..action }),
            _ => Ok(action.domain_wall(text.parse()?)),
        },
        print: |action| action.domain_wall.map(Setting::text),
    },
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
        help: "antiperiodic (in time), periodic, open (in time), or four phases as in \
               1,1,0.6+0.8i,-1 or 1,1,i,open [default: antiperiodic, or open if the field is]",
        parse: text::boundary,
        print: |action| Some(Setting::Text(text::of_boundary(action))),
    },
    Parameter {
        name: "cf",
        placeholder: "C",
        help: "The boundary coefficient cF of an open lattice [default: 1]",
        parse: |action, text| Ok(Action { cf: text::number(text)?, ..action }),
        print: |action| unless(action.cf, 1.0).map(Setting::Number),
    },
    Parameter {
        name: "mu",
        placeholder: "MU",
        help: "The twisted mass: adds i mu gamma_5 [default: 0]",
        parse: |action, text| Ok(Action { mu: text::number(text)?, ..action }),
        print: |action| unless(action.mu, 0.0).map(Setting::Number),
    },
    Parameter {
        name: "rho",
        placeholder: "RHO",
        help: "What the odd sites add to the twisted mass [default: 0]",
        parse: |action, text| Ok(action.rho(text::number(text)?)),
        print: |action| unless(action.rho, 0.0).map(Setting::Number),
    },
    Parameter {
        name: "smear",
        placeholder: "KIND",
        help: "Smears the links: stout:N:RHO, stout3d:N:RHO, hyp:N:A1,A2,A3 or ape3d:N:ALPHA \
               [default: none]",
        parse: |action, text| Ok(Action { smear: text::smearing(text)?, ..action }),
        print: |action| action.smear.map(Setting::text),
    },
    Parameter {
        name: "projection",
        placeholder: "KIND",
        help: "How HYP and APE links return to SU(3): trace (Chroma) or polar (QUDA) \
               [default: trace]",
        parse: |action, text| Ok(action.projection(text::parsed(text)?)),
        print: |action| unless(action.projection, Projection::Trace).map(Setting::text),
    },
    Parameter {
        name: "xi0",
        placeholder: "XI",
        help: "The bare gauge anisotropy [default: 1]",
        parse: |action, text| Ok(Action { xi0: text::number(text)?, ..action }),
        print: |action| unless(action.xi0, 1.0).map(Setting::Number),
    },
    Parameter {
        name: "nu",
        placeholder: "NU",
        help: "The bare speed of light: spatial hops get nu / xi0 [default: 1]",
        parse: |action, text| Ok(Action { nu: text::number(text)?, ..action }),
        print: |action| unless(action.nu, 1.0).map(Setting::Number),
    },
    Parameter {
        name: "cs",
        placeholder: "C",
        help: "The spatial clover coefficient, which is divided by xi0 [default: csw]",
        parse: |action, text| Ok(Action { cs: Some(text::number(text)?), ..action }),
        print: |action| action.cs.map(Setting::Number),
    },
    Parameter {
        name: "ct",
        placeholder: "C",
        help: "The temporal clover coefficient [default: csw]",
        parse: |action, text| Ok(Action { ct: Some(text::number(text)?), ..action }),
        print: |action| action.ct.map(Setting::Number),
    },
    Parameter {
        name: "clover",
        placeholder: "FORM",
        help: "The form of the clover term: linear or exponential [default: linear]",
        parse: |action, text| Ok(action.clover(text::clover(text)?)),
        print: |action| unless(action.clover, Clover::Linear).map(Setting::text),
    },
];

fn unless<T: PartialEq>(value: T, default: T) -> Option<T> {
    (value != default).then_some(value)
}

/// The value of a [`Parameter`]. It displays as the text that [`Action::with`] reads.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    /// A real number.
    Number(f64),
    /// Anything else.
    Text(String),
}

impl Setting {
    fn text(value: impl fmt::Display) -> Self {
        Self::Text(value.to_string())
    }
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
