//! The handle of quark sources.

use std::ffi::c_char;

use equigrid::gauge::Smearing;
use equigrid::hadrons::{Momentum, QuarkSmearing, Shape, Sources, Wuppertal};
use equigrid::lattice::Seed;

use crate::arguments::{check_array, hand_out, required, take_back};
use crate::operator::{EquigridOperator, ONE_SPINOR};
use crate::status::{EquigridStatus, Result, guard};
use crate::words::{Words, invalid};

/// Sources on one time slice, made one at a time.
#[derive(Clone)]
pub struct EquigridSources {
    /// A copy, which shares the storage and the threads.
    pub(crate) operator: EquigridOperator,
    pub(crate) sources: Sources,
    pub(crate) shape: Shape,
    pub(crate) smearing: Option<QuarkSmearing>,
}

struct Settings {
    shape: Shape,
    momentum: Momentum,
    wuppertal: Option<Wuppertal>,
    links: Option<Smearing>,
    seed: u64,
    dilute: bool,
}

impl Settings {
    fn new(mut words: Words) -> Result<Self> {
        let settings = Self {
            shape: words.take("source")?.unwrap_or(Shape::Point([0; 4])),
            momentum: words.take("momentum")?.unwrap_or_default(),
            wuppertal: words.take("wuppertal")?,
            links: words.take("wuppertal-links")?,
            seed: words.take("seed")?.unwrap_or(0),
            dilute: words.take("dilute")?.unwrap_or(false),
        };
        words.finish()?;
        if settings.links.is_some() && settings.wuppertal.is_none() {
            return Err(invalid("`wuppertal-links` needs `wuppertal`"));
        }
        Ok(settings)
    }

    fn build(&self, operator: &EquigridOperator) -> Result<EquigridSources> {
        let sources = operator.dirac.sources(self.shape)?.momentum(self.momentum)?;
        let mut sources = sources.seed(Seed::new(self.seed)).basis(operator.basis);
        let mut smearing = None;
        if let Some(wuppertal) = self.wuppertal {
            sources = sources
                .smearing(smearing.insert(operator.dirac.quark_smearing(wuppertal, self.links)?))?;
        }
        let sources = if self.dilute { sources.diluted() } else { sources };
        Ok(EquigridSources { operator: operator.clone(), sources, shape: self.shape, smearing })
    }
}

/// Makes sources for `dirac`, from words `name=value` as for the program's flags. All are optional.
///
/// - `source`: `point:X,Y,Z,T` (default: the origin), `wall:T`, or the noise `z2:T` or `z4:T`.
/// - `momentum=NX,NY,NZ`, of a wall or noise.
/// - `wuppertal=N:ALPHA` smears them, on the thin links or on `wuppertal-links`, as in `ape3d:20:0.5`.
/// - `seed=N`, of noise, which differs from field to field.
/// - `dilute=true` makes twelve sources of one noise, as correlators need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_sources_new(
    dirac: Option<&EquigridOperator>,
    settings: *const c_char,
    out: *mut *mut EquigridSources,
) -> EquigridStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        hand_out(out, |usable| {
            let operator = required(dirac, "dirac")?;
            let settings = usable.and_then(|()| Settings::new(Words::read(settings)?));
            let settings = operator.agree(settings)?;
            operator.workers.run(|| settings.build(operator))
        })
    })
}

/// Writes source `index` to `b`, which holds `length` = 24 * sites doubles. There are twelve, numbered
/// `3 * spin + colour` in the operator's gamma basis, or any number of undiluted noise. With a momentum,
/// numbers 12 to 23 are the same twelve at rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_sources_get(
    sources: Option<&EquigridSources>,
    index: usize,
    b: *mut f64,
    length: usize,
) -> EquigridStatus {
    guard(|| {
        let EquigridSources { operator, sources, .. } = required(sources, "sources")?;
        let sites = operator.dirac.lattice().local_volume();
        operator.agree(check_array(b, "b", length, &[24, sites], ONE_SPINOR))?;
        // SAFETY: checked above, and valid by the crate's contract.
        unsafe { operator.map(1, &[], (b, "b"), length, |_| Ok(vec![sources.get(index)?])) }
    })
}

/// Frees sources, or nothing for null. Their contractions and files stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn equigrid_sources_free(sources: *mut EquigridSources) {
    // SAFETY: the crate's contract.
    guard(|| unsafe { take_back(sources) });
}
