//! Where the chain of `equigrid generate` begins: at its origin, or at the last field of an earlier run.

use std::path::Path;

use equigrid_gauge::{Axis, GaugeField, Stream};
use equigrid_io::{ChainRecord, Format, ReadOptions};
use equigrid_lattice::Seed;
use equigrid_memory::Need;

use super::flags::Start;
use super::plan::{Origin, Plan};
use crate::context::{Context, admit, without_signs};
use crate::failure::Failure;

pub(super) struct Beginning {
    pub(super) field: GaugeField,
    pub(super) stream: Stream,
    /// The sweeps of the chain up to `field`, and those up to the plan's origin.
    pub(super) sweep: u64,
    pub(super) earlier_sweeps: u64,
    /// The fields of the series up to `field`, and those after it that are not to be written.
    pub(super) taken: u64,
    pub(super) skipped: u64,
    pub(super) notes: Vec<String>,
}

impl Beginning {
    pub(super) fn new(context: &Context, plan: &Plan) -> Result<Self, Failure> {
        let mut beginning = Self::at_origin(context, plan)?;
        let Some(series) = &plan.series else {
            return beginning.check_output(context, plan).map(|()| beginning);
        };
        let predecessor =
            series.predecessor().filter(|path| context.job.on_any_rank(path.exists()));
        let is_origin = |path: &Path| match &plan.origin {
            Origin::File(origin, ..) => origin.canonicalize().ok() == path.canonicalize().ok(),
            Origin::New(..) => false,
        };
        if series.first > 1 && !predecessor.as_deref().is_some_and(is_origin) {
            beginning.skipped = series.first - 1;
            predecessor.map_or(Ok(()), |path| beginning.go_on_from(&path, context, plan))?;
        }
        Ok(beginning)
    }

    fn at_origin(context: &Context, plan: &Plan) -> Result<Self, Failure> {
        let held = if plan.md.is_some() { 4.0 } else { 2.0 + f64::from(plan.series.is_some()) };
        let need = Need::fields(if plan.charge.is_some() { 6.0 } else { held });
        let (mut notes, mut chain) = (plan.notes.clone(), None);
        let field = match &plan.origin {
            Origin::New(dims, Start::Cold) => GaugeField::unit(&context.lattice(*dims, need)?),
            Origin::New(dims, Start::Hot) => {
                let seed = Seed::new(plan.seed).named("hot start");
                GaugeField::random(&context.lattice(*dims, need)?, seed)
            }
            Origin::File(path, options, _) => {
                let loaded = context.read(path, options, need)?;
                notes.extend(admit(path, &loaded, plan.accepts_links)?);
                chain = loaded.chain.filter(|_| !plan.predates_streams);
                without_signs(loaded)
            }
        };
        let is_same = |chain: &ChainRecord| (chain.beta, chain.seed) == (plan.beta, plan.seed);
        let stream = match (chain.filter(is_same).and_then(|chain| chain.stream), &plan.origin) {
            (Some(stream), _) => stream,
            _ if !plan.predates_streams => Stream::of(&field, plan.beta),
            (_, Origin::New(..)) => Stream::PLAIN,
            (_, Origin::File(..)) => Stream(first_number(&field).to_bits()),
        };
        let sweep = chain.map_or(0, |chain| chain.sweep);
        Ok(Self { field, stream, sweep, earlier_sweeps: sweep, taken: 0, skipped: 0, notes })
    }

    /// Whether `record` is that of field `number` of this chain, as far as a header can tell.
    fn leads_to(&self, record: ChainRecord, number: u64, plan: &Plan) -> bool {
        let later = if plan.md.is_some() { 0 } else { (number - 1) * plan.separation };
        (record.beta, record.seed) == (plan.beta, plan.seed)
            && record.stream == plan.md.is_none().then_some(self.stream)
            && (plan.charge.is_some()
                || record.sweep == self.sweep.wrapping_add(plan.sweeps + later))
    }

    /// Takes the field at `path` for the last of those to be skipped, if its header shows that it is.
    fn go_on_from(&mut self, path: &Path, context: &Context, plan: &Plan) -> Result<(), Failure> {
        let file = context.open(path, &ReadOptions::default()).ok();
        let Some((record, file)) = file.and_then(|file| Some((file.chain()?, file))) else {
            return Ok(());
        };
        if !self.leads_to(record, self.skipped, plan) || file.dims() != self.field.lattice().dims()
        {
            let ChainRecord { beta, seed, sweep, .. } = record;
            return Err(Failure::usage(format!(
                "{0} is not of this chain, but sweep {sweep} at beta {beta} with seed {seed}: give the \
                 flags that made it, or go on with --from {0}",
                path.display()
            )));
        }
        // The momenta of a trajectory are not saved.
        if plan.md.is_none() {
            (self.field, self.sweep) = (file.read(self.field.lattice())?.field, record.sweep);
            self.taken = std::mem::take(&mut self.skipped);
        }
        Ok(())
    }

    /// Refuses before the work what the writer would refuse after it, if a header shows that.
    fn check_output(&self, context: &Context, plan: &Plan) -> Result<(), Failure> {
        let path = plan.output.path();
        let Ok(file) = context.open(path, &ReadOptions::default()) else { return Ok(()) };
        let may_be_same = match file.chain() {
            Some(record) => self.leads_to(record, 1, plan),
            None => plan.predates_streams || matches!(file.format(), Format::OpenQcd | Format::Npy),
        };
        if plan.overwrites || may_be_same && file.dims() == self.field.lattice().dims() {
            return Ok(());
        }
        let why = equigrid_io::ErrorKind::OtherLinks;
        Err(Failure::failed(format!("{}: {why} (--overwrite replaces it)", path.display())))
    }
}

/// What keyed a chain from a file in records that predate streams. Collective.
fn first_number(field: &GaugeField) -> f64 {
    let first = field.links(Axis::X).site([0; 4]).and_then(|mut link| link.next());
    let mut number = [first.map_or(0.0, |entry| entry.re)];
    field.lattice().sum_over_ranks(&mut number);
    number[0]
}
