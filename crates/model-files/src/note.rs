//! What the user of a model file should be told.

use std::fmt;

use equigrid_lattice::{Coordinates, size_text};

/// Something that the user of a model file should be told. It displays as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Note {
    OtherMass { trained: f64, now: f64 },
    OtherField { trained: f64, now: f64 },
    OtherSize { trained: Coordinates },
    OtherParameter { name: &'static str, trained: String, now: String },
    RearrangedField,
    Unfinished { stage: &'static str, steps: usize },
    OtherEnsemble { trained: f64, now: f64 },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let trained_with = match self {
            Self::OtherMass { trained, now } => format!("at another mass ({trained}, not {now})"),
            Self::OtherParameter { name, trained, now } => {
                format!("with another {name} ({trained}, not {now})")
            }
            Self::OtherField { trained, now } => {
                format!("on another gauge field (plaquette {trained:.10}, not {now:.10})")
            }
            Self::OtherEnsemble { trained, now } => {
                format!("on another ensemble (plaquette {trained:.3}, not {now:.3})")
            }
            Self::RearrangedField => {
                "on another gauge field of the same plaquette, such as a shifted copy".into()
            }
            Self::Unfinished { stage, steps } => format!("only up to step {steps} of the {stage}"),
            Self::OtherSize { trained } => format!("on another lattice ({})", size_text(*trained)),
        };
        write!(f, "the model was trained {trained_with}: solves may need more iterations")
    }
}
