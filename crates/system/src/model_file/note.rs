//! What the user of a model file should be told.

use std::fmt;

use equigrid_lattice::Coordinates;

use crate::error::size;

/// Something that the user of a model file should be told. It displays as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Note {
    OtherMass { trained: f64, now: f64 },
    OtherCsw { trained: f64, now: f64 },
    OtherBoundary,
    OtherField { trained: f64, now: f64 },
    OtherSize { trained: Coordinates },
    SavedAsVectors,
    OtherParameter { name: &'static str, trained: String, now: String },
    RearrangedField,
    OtherEnsemble { trained: f64, now: f64 },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let trained_with = match self {
            Self::OtherMass { trained, now } => format!("at another mass ({trained}, not {now})"),
            Self::OtherCsw { trained, now } => format!("with another csw ({trained}, not {now})"),
            Self::OtherBoundary => "with other boundary phases".into(),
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
            Self::OtherSize { trained } => format!("on another lattice ({})", size(*trained)),
            Self::SavedAsVectors => {
                return f.write_str(
                    "the field is too smooth for pooling weights to hold the set-up, so the file \
                     has its near-null vectors instead",
                );
            }
        };
        write!(f, "the model was trained {trained_with}: solves may need more iterations")
    }
}
