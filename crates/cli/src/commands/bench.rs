//! `equigrid bench`.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use equigrid_dirac::SPINOR;
use equigrid_gauge::GaugeField;
use equigrid_gpu::{self as gpu, Card, Gpu};
use equigrid_lattice::{Columns, Coordinates, Field, Lattice, Seed, Space, Stencil, size_text};
use equigrid_linear::{self as linear, C64, Operator, Vector};
use equigrid_memory::Need;
use equigrid_quark::Dirac;

use crate::arguments::{ActionFlags, MassFlags};
use crate::context::Context;
use crate::device::{DeviceFlag, Opened};
use crate::failure::Failure;
use crate::report::Report;
use crate::settings::Settings;
use crate::values;

/// The usual count for one site: 1320 for the hops and 504 for the clover term.
const FLOPS: f64 = 1824.0;
/// How long each kernel is tried.
const TRIAL: Duration = Duration::from_millis(300);
/// A lattice and components that make 256 MiB in f32, more than caches hold.
const STREAM: (Coordinates, usize) = ([16, 16, 16, 32], 256);

/// The sources and the steps of the smoother that is timed on a GPU.
const SMOOTHER: (usize, usize) = (12, 12);
/// The least bytes of one step for a site, in 16 bits: three spinors for each source, then links of two
/// rows that are read twice, and a clover term.
const SMOOTHER_BYTES: (f64, f64, f64) = (144.0, 192.0, 144.0);

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The lattice size
    #[arg(long, visible_alias = "dims", value_name = "SIZE", value_parser = values::dims)]
    #[arg(default_value = "8x8x8x16")]
    lattice: Coordinates,
    /// The action from a TOML file, or that recorded in a result or a model file; flags win
    #[arg(long, value_name = "FILE")]
    recipe: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceFlag,
    #[command(flatten)]
    mass: MassFlags,
    #[command(flatten)]
    action: ActionFlags,
}

pub(super) fn run(context: &Context, flags: &Flags) -> Result<Report, Failure> {
    let settings = Settings::read(flags.recipe.as_deref())?;
    let has_mass = flags.mass.mass.or(flags.mass.kappa).is_some()
        || settings.get::<f64>("mass")?.or(settings.get("kappa")?).is_some();
    let mass = if has_mass { settings.mass(&flags.mass)? } else { 0.0 };
    let (action, seed) =
        (settings.action("bench", mass, &flags.action)?, Seed::new(context.seed(&settings)?));
    let opened = Opened::new(flags.device.or(&settings)?, context.job)?;
    let lattice = context.lattice(flags.lattice, Dirac::need(action) + Need::spinors(4.0))?;
    let lattice = opened.admit(lattice)?;
    let dirac = Dirac::new(&GaugeField::random(&lattice, seed), action)?.on(opened.device)?;

    let mut report = Report::default();
    report.shown("dims", flags.lattice, size_text(flags.lattice)).machine(&lattice);
    report.entry("device", opened.device.to_string());
    let Some(on) = gpu::Operator::of(dirac.problem()).map(gpu::Operator::stencils) else {
        time_operator(&**dirac.problem().single(), (&(), None), seed, &mut report)?;
        time_operator(&**dirac.problem().double(), (&(), None), seed, &mut report)?;
        report.timing("read_gb_per_s", read_rate(context, &lattice)?);
        return Ok(report);
    };
    let card = &on.device;
    report.entry("card", card.name());
    time_operator(&*on.single, (card, Some(card)), seed, &mut report)?;
    time_operator(&*on.double, (card, Some(card)), seed, &mut report)?;
    time_smoother(&*on.single, (card, dirac.double().terms().1.is_some()), seed, &mut report)?;
    card.check()?;
    Ok(report)
}

fn time_operator<S: Space>(
    operator: &dyn Stencil<S>,
    (device, card): (&S::Device, Option<&Card>),
    seed: Seed,
    report: &mut Report,
) -> Result<(), Failure> {
    let (lattice, precision) = (operator.lattice(), std::any::type_name::<S::Real>());
    let x = S::upload(device, Field::random(lattice, SPINOR, seed.named("source")));
    let mut out = x.scratch_like();
    let seconds = best_seconds((lattice, card), || operator.apply(&x, &mut out))?;
    report.timing(&format!("clover_{precision}_us"), 1e6 * seconds);
    let flops = FLOPS * lattice.volume() as f64;
    report.timing(&format!("gflops_{precision}"), flops / seconds / 1e9);

    if let Some(even_odd) = operator.even_odd() {
        let x = x.on(even_odd.sites());
        let mut out = x.scratch_like();
        let seconds = best_seconds((lattice, card), || even_odd.apply(&x, &mut out))?;
        report.timing(&format!("even_odd_{precision}_us"), 1e6 * seconds);
    }
    Ok(())
}

/// The smoother of a propagator, and the rate of a plain copy to set it against.
fn time_smoother(
    operator: &dyn Stencil<Gpu>,
    (card, has_clover): (&Card, bool),
    seed: Seed,
    report: &mut Report,
) -> Result<(), Failure> {
    let (lattice, (sources, steps)) = (operator.lattice(), SMOOTHER);
    let Some(rough) = operator.even_odd().and_then(|form| form.rough()) else { return Ok(()) };
    let column = Gpu::upload(card, Field::<f32>::signs_on(lattice, rough.sites(), SPINOR, seed));
    let b = gpu::Array::stack(&vec![column; sources])?;
    let weights = vec![C64::from(0.5); steps + 1];
    let seconds =
        best_seconds((lattice, Some(card)), || rough.correct(&weights, &b, &mut b.clone()))?;
    let (spinors, links, clover) = SMOOTHER_BYTES;
    let step = spinors * sources as f64 + links + clover * f64::from(has_clover);
    report.timing("smoother_us", 1e6 * seconds);
    report.timing("smoother_gb_per_s", step * (steps * lattice.volume()) as f64 / seconds / 1e9);

    let seconds = best_seconds((lattice, Some(card)), || {
        b.clone().scale(C64::I);
        Ok(())
    })?;
    // Half the sites are read, and written.
    let bytes = lattice.volume() * b.shape().2 * size_of::<[f32; 2]>();
    report.timing("copy_gb_per_s", bytes as f64 / seconds / 1e9);
    Ok(())
}

/// The rate at which all threads of all ranks read main memory, in GB/s.
fn read_rate(context: &Context, lattice: &Lattice) -> Result<f64, Failure> {
    let (local, components) = STREAM;
    let dims = [0, 1, 2, 3].map(|axis| local[axis] * lattice.split()[axis]);
    let site_bytes = (components * 2 * size_of::<f32>()) as f64;
    Need::bytes(site_bytes).check(dims, lattice.split(), context.job.ranks().as_deref())?;
    let lattice = lattice.resized(dims)?;
    // Pages that were never written all map to one page of zeros, which stays in the cache.
    let mut data = Field::<f32>::zeros(&lattice, components);
    data.for_each_tile(|_, tile| tile.iter_mut().for_each(|lanes| lanes.set(0, 1.0.into())));
    let seconds = best_seconds((&lattice, None), || {
        black_box(data.norm_sqr());
        Ok(())
    })?;
    Ok(lattice.volume() as f64 * site_bytes / seconds / 1e9)
}

/// The shortest time of `work`, which other programs can only lengthen. It is the mean of a round of
/// a millisecond or more, on the slowest rank.
fn best_seconds(
    (lattice, card): (&Lattice, Option<&Card>),
    mut work: impl FnMut() -> Result<(), linear::Error>,
) -> Result<f64, linear::Error> {
    let (trial, mut repeats, mut rounds, mut best) = (Instant::now(), 1, 0, f64::INFINITY);
    while rounds < 5 || lattice.on_any_rank(trial.elapsed() < TRIAL) {
        let start = Instant::now();
        (0..repeats).try_for_each(|_| work())?;
        card.map(Card::wait).transpose()?;
        let seconds = lattice.gather(start.elapsed().as_secs_f64()).into_iter().fold(0.0, f64::max);
        best = best.min(seconds / f64::from(repeats));
        (repeats, rounds) = ((1e-3 / best).ceil().clamp(1.0, 1e4) as u32, rounds + 1);
    }
    Ok(best)
}
