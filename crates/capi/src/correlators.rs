//! The handle that contracts solutions into correlators.

use std::ffi::c_char;

use equigrid::hadrons::{self, Contraction, Correlators};
use equigrid::linear::C64;

use crate::arguments::{check_array, hand_out, required, take_back};
use crate::operator::EquigridOperator;
use crate::sources::EquigridSources;
use crate::status::{EquigridStatus, Result, guard};
use crate::words::{Words, invalid};

/// The hadron correlators of twelve sources, built up from one solution at a time.
pub struct EquigridCorrelators {
    /// A copy, which shares the storage and the threads.
    operator: EquigridOperator,
    added: usize,
    needed: usize,
    /// Until the last solution has come.
    contraction: Option<Contraction>,
    finished: Option<Correlators>,
}

fn contraction(sources: &EquigridSources, mut words: Words) -> Result<Contraction> {
    let momentum = words.take("sink-momentum")?.unwrap_or_default();
    let smears = words.take("smear-sink")?.unwrap_or(false);
    words.finish()?;
    let contraction = Contraction::new(&sources.sources)?.momentum(momentum);
    match &sources.smearing {
        _ if !smears => Ok(contraction),
        Some(smearing) => Ok(contraction.smearing(smearing)?),
        None => Err(invalid("`smear-sink` needs sources with `wuppertal`")),
    }
}

/// Starts the correlators of `sources`. `settings` may hold `sink-momentum=NX,NY,NZ`, and
/// `smear-sink=true` for the smearing that the sources have. If they have a momentum and the sink has
/// one, only one quark of a meson moves, and the solutions of sources 12 to 23 are needed too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_correlators_new(
    sources: Option<&EquigridSources>,
    settings: *const c_char,
    out: *mut *mut EquigridCorrelators,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let sources = required(sources, "sources")?;
            let (operator, words) = (sources.operator.clone(), || Words::read(settings));
            let contraction =
                operator.agree(usable.and_then(|()| contraction(sources, words()?)))?;
            Ok(EquigridCorrelators {
                operator,
                added: 0,
                needed: contraction.order().len(),
                contraction: Some(contraction),
                finished: None,
            })
        })
    })
}

/// Takes in the solution `x` of source `index`: `length` = 24 * sites doubles. Any order will do, but
/// colour by colour (0, 3, 6, 9, 1, ...) needs the least memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_correlators_add(
    correlators: Option<&mut EquigridCorrelators>,
    index: usize,
    x: *const f64,
    length: usize,
) -> EquigridStatus {
    guard(|| {
        let EquigridCorrelators { operator, added, contraction, finished, .. } =
            required(correlators, "correlators")?;
        // SAFETY: the crate's contract.
        let x = unsafe { operator.spinor(x, length) }?;
        operator.workers.run(|| {
            let open = contraction.as_mut().ok_or_else(|| invalid("all solutions were added"))?;
            open.add(index, &operator.basis.import(&x)?)?;
            *added += 1;
            *finished = contraction
                .take_if(|open| open.is_complete())
                .map(Contraction::finish)
                .transpose()?;
            Ok(())
        })
    })
}

impl EquigridCorrelators {
    /// Writes the `count` correlators that `pick` gives to `out`.
    unsafe fn write(
        &self,
        (out, length): (*mut f64, usize),
        count: usize,
        pick: impl FnOnce(&Correlators) -> Result<Vec<C64>>,
    ) -> Result<()> {
        let [.., times] = self.operator.dirac.lattice().dims();
        check_array(out, "out", length, &[count, times, 2], "correlators * times * 2")?;
        let values = match (&self.finished, self.added) {
            (Some(correlators), _) => pick(correlators)?,
            (None, added) if added == self.needed => return Err(hadrons::Error::NonFinite.into()),
            (None, added) if self.needed > 12 => {
                return Err(invalid(format!(
                    "only {added} of 24 solutions were added: with a momentum at source and sink, \
                     a meson needs those of the sources at rest too, numbered from 12 to 23"
                )));
            }
            (None, added) => {
                return Err(invalid(format!("only {added} of twelve solutions were added")));
            }
        };
        // SAFETY: both hold `length` doubles, by the check above and the crate's contract.
        unsafe { out.copy_from(values.as_ptr().cast(), length) };
        Ok(())
    }
}

/// Once all twelve solutions are in: the sixteen mesons as `[meson][time][re, im]`, by lattice time, in
/// `length` = 32 * Lt doubles. Number 15 is the pion. Every rank gets all times. A value below 1e-270
/// cannot be resolved, and is left as zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_correlators_mesons(
    correlators: Option<&EquigridCorrelators>,
    out: *mut f64,
    length: usize,
) -> EquigridStatus {
    let mesons = |all: &Correlators| Ok(all.mesons.concat());
    // SAFETY: the crate's contract.
    guard(|| unsafe { required(correlators, "correlators")?.write((out, length), 16, mesons) })
}

/// Likewise the nucleon, as `[time][re, im]` in `length` = 2 * Lt doubles. Noise gives none. With a
/// twisted mass it is made of one flavour, and is no particle's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_correlators_nucleon(
    correlators: Option<&EquigridCorrelators>,
    out: *mut f64,
    length: usize,
) -> EquigridStatus {
    let nucleon =
        |all: &Correlators| all.nucleon.clone().ok_or_else(|| invalid("noise gives no nucleon"));
    // SAFETY: the crate's contract.
    guard(|| unsafe { required(correlators, "correlators")?.write((out, length), 1, nucleon) })
}

/// Frees correlators, or nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_correlators_free(correlators: *mut EquigridCorrelators) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(correlators) });
}
