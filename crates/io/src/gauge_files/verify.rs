//! Comparing the links with what their file says about them.

use std::fmt;

use equigrid_gauge::GaugeField;

use super::stored::{Average, Stated, Stored};
use crate::checksum::Checksum;
use crate::error::{ErrorKind, Result};
use crate::options::Format;

/// How a value that a file can store compares with its data. It displays as `ok`, `mismatch` or
/// `not stored`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They agree.
    Ok,
    /// They differ, and [`allow_mismatch`](crate::ReadOptions::allow_mismatch) is set or a right checksum shows that a
    /// plaquette or link trace in a LIME record is stale.
    Mismatch,
    /// The file stores no such value, so nothing was checked.
    NotStored,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ok => "ok",
            Self::Mismatch => "mismatch",
            Self::NotStored => "not stored",
        })
    }
}

/// The links that were read, and what is known of them.
pub(super) struct Found<'a> {
    pub(super) field: &'a GaugeField,
    pub(super) plaquette: f64,
    pub(super) link_trace: f64,
    pub(super) checksum: Verdict,
}

/// Turns each mismatch into an error or a note.
pub(super) struct Verifier<'a> {
    stored: &'a Stored,
    allow_mismatch: bool,
    pub(super) notes: Vec<String>,
}

impl<'a> Verifier<'a> {
    pub(super) fn new(stored: &'a Stored, allow_mismatch: bool) -> Self {
        Self { stored, allow_mismatch, notes: stored.notes.clone() }
    }

    /// The verdict on the stored and the computed checksum.
    pub(super) fn checksum(&mut self, sums: Option<(Checksum, Checksum)>) -> Result<Verdict> {
        match sums {
            None => Ok(Verdict::NotStored),
            Some((stored, computed)) if stored == computed => Ok(Verdict::Ok),
            Some((stored, computed)) => self.object(ErrorKind::Checksum {
                what: "the links".into(),
                stored: stored.to_string(),
                computed: computed.to_string(),
            }),
        }
    }

    /// The verdict on the stated averages. Collective.
    pub(super) fn header(&mut self, found: &Found<'_>) -> Result<Verdict> {
        let stored = self.stored;
        let mut verdict = if stored.averages.is_empty() { Verdict::NotStored } else { Verdict::Ok };
        for stated in &stored.averages {
            let (what, computed) = match stated.what {
                Average::Plaquette => ("plaquette", found.plaquette),
                Average::LinkTrace => ("link trace", found.link_trace),
            };
            if !stated.fits(computed) {
                verdict = self.explain(found, stated, what, computed)?;
            }
        }
        Ok(verdict)
    }

    /// Finds the likeliest cause of a `stated` value that is not the `computed` one.
    fn explain(
        &mut self,
        found: &Found<'_>,
        stated: &Stated,
        what: &'static str,
        computed: f64,
    ) -> Result<Verdict> {
        let (stored, value) = (self.stored, stated.value);
        if let Some(record) = stated.record {
            let both = format!(
                "the record {record} states the {what} {value}, but the links give {computed}"
            );
            // No checksum depends on the shape of the lattice.
            if stored.dims_are_given && stated.what == Average::Plaquette {
                return self.object(ErrorKind::DoubtfulDims { given: stored.dims, reason: both });
            }
            if found.checksum == Verdict::Ok {
                self.notes.push(format!("{both}; their checksum is right, so the record is stale"));
                return Ok(Verdict::Mismatch);
            }
        }
        if stored.format == Format::OpenQcd && found.field.has_schroedinger_boundaries() {
            return self.object(ErrorKind::Schroedinger(format!(
                "the header's plaquette {value} includes links that are not in the file, which \
                 gives {computed}"
            )));
        }
        self.object(ErrorKind::HeaderValue { what, stored: value, computed })
    }

    pub(super) fn object(&mut self, mismatch: ErrorKind) -> Result<Verdict> {
        if !self.allow_mismatch {
            return Err(mismatch);
        }
        self.notes.push(mismatch.to_string());
        Ok(Verdict::Mismatch)
    }
}
