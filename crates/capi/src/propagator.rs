//! The handle of a propagator file.

use std::collections::BTreeSet;
use std::ffi::c_char;

use equigrid::VERSION;
use equigrid::io::PropagatorWriter;

use crate::arguments::{hand_out, required, take_back, text};
use crate::sources::EquigridSources;
use crate::status::{EquigridStatus, guard};
use crate::words::invalid;

/// A SciDAC propagator file on its way to the disk.
pub struct EquigridPropagator {
    /// Until the file is in place.
    writer: Option<PropagatorWriter>,
    count: usize,
    written: BTreeSet<usize>,
    sources: EquigridSources,
}

/// Starts a file of the first `count` of `sources` and their solutions, as QIO's source and sink pairs.
/// Its spinors are in the operator's gamma basis, which for Chroma must be DeGrand-Rossi. Chroma reads
/// only a `count` of twelve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_propagator_new(
    sources: Option<&EquigridSources>,
    path: *const c_char,
    count: usize,
    out: *mut *mut EquigridPropagator,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let sources = required(sources, "sources")?.clone();
            let (operator, shape) = (&sources.operator, sources.shape);
            let path = operator.agree(usable.and_then(|()| text(path, "path")))?;
            if count == 0 || sources.sources.count().is_some_and(|most| count > most) {
                return Err(invalid(format!("there are not {count} such sources")));
            }
            let (lattice, action) = (operator.dirac.lattice(), operator.dirac.action());
            let settings: String =
                action.settings().map(|(name, value)| format!(" {name}={value}")).collect();
            let (mass, basis) = (action.mass, operator.basis);
            let info = format!(
                "equigrid {VERSION}: basis={basis:?} source={shape} mass={mass}{settings}\n{}",
                crate::operator::notes(&operator.dirac)
            );
            let create =
                || Ok(PropagatorWriter::create(path, lattice, count, Some(shape.time()), &info)?);
            let writer = Some(operator.workers.run(create)?);
            Ok(EquigridPropagator { writer, count, written: BTreeSet::new(), sources })
        })
    })
}

/// Writes source `index` and its solution `x`, which holds `length` = 24 * sites doubles. Any order
/// will do. With the last of the `count`, the file appears at its path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_propagator_write(
    propagator: Option<&mut EquigridPropagator>,
    index: usize,
    x: *const f64,
    length: usize,
) -> EquigridStatus {
    guard(|| {
        let EquigridPropagator { writer, count, written, sources } =
            required(propagator, "propagator")?;
        let operator = &sources.operator;
        // SAFETY: the crate's contract.
        let x = unsafe { operator.spinor(x, length) }?;
        if index >= *count || written.contains(&index) {
            return Err(invalid(format!(
                "solution {index} of {count} is not among those still to come"
            )));
        }
        operator.workers.run(|| {
            let source = operator.basis.export(&sources.sources.get(index)?)?;
            writer.as_mut().map(|writer| writer.write(index, &source, &x)).transpose()?;
            written.insert(index);
            writer
                .take_if(|_| written.len() == *count)
                .map(PropagatorWriter::finish)
                .transpose()?;
            Ok(())
        })
    })
}

/// Frees the handle, or nothing for null. If solutions are missing, what was at the path stays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_propagator_free(propagator: *mut EquigridPropagator) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(propagator) });
}
