//! Settings as text: words `name=value`, with the names and values of the program's flags.

use std::ffi::c_char;
use std::fmt::Display;
use std::str::FromStr;

use crate::arguments::text;
use crate::status::{EquigridStatus, Failure, Result};

/// Settings that have not been taken yet.
pub(crate) struct Words {
    pairs: Vec<(String, String)>,
    asked: Vec<&'static str>,
}

pub(crate) fn invalid(why: impl ToString) -> Failure {
    EquigridStatus::InvalidArgument.because(why)
}

impl Words {
    pub(crate) unsafe fn read(settings: *const c_char) -> Result<Self> {
        let mut pairs: Vec<(String, String)> = Vec::new();
        // SAFETY: the crate's contract.
        for word in unsafe { text(settings, "settings") }?.to_lowercase().split_whitespace() {
            let Some((name, value)) = word.split_once('=') else {
                return Err(invalid(format!(
                    "expected name=value with no space in it, not `{word}`"
                )));
            };
            let name = name.replace('_', "-");
            if pairs.iter().any(|(known, _)| *known == name) {
                return Err(invalid(format!("`{name}` is given twice")));
            }
            pairs.push((name, value.into()));
        }
        Ok(Self { pairs, asked: Vec::new() })
    }

    pub(crate) fn take<T: FromStr<Err: Display>>(
        &mut self,
        name: &'static str,
    ) -> Result<Option<T>> {
        self.asked.push(name);
        let place = self.pairs.iter().position(|(own, _)| own == name);
        let value = place.map(|place| self.pairs.remove(place).1.parse()).transpose();
        value.map_err(|error| invalid(format!("`{name}`: {error}")))
    }

    /// Succeeds if every setting was taken.
    pub(crate) fn finish(self) -> Result<()> {
        let Some((name, _)) = self.pairs.first() else { return Ok(()) };
        Err(invalid(format!("there is no setting `{name}`: use {}", self.asked.join(", "))))
    }
}
