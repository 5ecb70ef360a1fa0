//! The hot kernels at 8^3 x 16 and 16^3 x 32, each beside its memory bound and each checked once.

mod large;
mod layers;
mod operator;
mod training;
mod walls;

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use equigrid::gauge::{GaugeField, HeatBath};
use equigrid::lattice::{Blocks, Field, Lattice, Real, Seed, Sites, for_lanes};
use equigrid::layers::{Chirality, Couples, Links, Transfer};
use equigrid::linear::{C64, Flat, Vector};
use equigrid::{Action, Dirac};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

// Complex numbers on a site, as they are stored.
const SPINOR: usize = 12;
const LINKS: usize = 8 * 9;
/// The weights of nine paths or sets, from one feature to one.
const WEIGHTS: usize = 9 * 16;
const TRANSPORTERS: usize = 9 * 9;

/// What the benchmarks share.
struct Bench {
    criterion: Criterion,
    gauge: GaugeField,
    dirac: Dirac,
    links: Links<f32>,
    blocks: Blocks,
    couples: Couples,
}

impl Bench {
    fn new(criterion: Criterion) -> Result<Self> {
        let lattice = Lattice::new([8, 8, 8, 16])?;
        let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 4, Seed::new(1))?;
        chain.advance(10);
        let gauge = chain.field().clone();
        let dirac = Dirac::new(&gauge, Action::new(-0.3))?;
        let blocks = Blocks::new(&lattice, [4; 4], [0; 4])?;
        let links = Links::from_gauge(dirac.problem().links());
        let couples = Couples::paper(dirac.problem().links(), &blocks)?;
        Ok(Self { criterion, gauge, dirac, links, blocks, couples })
    }

    fn random<T: Real>(&self, components: usize) -> Field<T> {
        Field::random(self.blocks.fine(), components, Seed::new(components as u64))
    }

    /// A restriction to two coarse components for each of `vectors`.
    fn transfer(&self, vectors: usize) -> Result<Transfer<f32>> {
        let vectors = self.random(SPINOR * vectors);
        Ok(Transfer::new(&self.blocks, vectors, Chirality::Split)?.orthonormalized()?)
    }

    /// The size of so many complex numbers on every fine site.
    fn bytes<T: Real>(&self, numbers: usize) -> usize {
        self.blocks.fine().volume() * numbers * 2 * size_of::<T>()
    }

    /// Times `kernel`, which must move `bytes`, and a plain read of as many.
    fn time<R, E: std::fmt::Debug>(
        &mut self,
        name: &str,
        bytes: usize,
        mut kernel: impl FnMut() -> std::result::Result<R, E>,
    ) {
        let components = bytes.div_ceil(self.bytes::<f32>(1));
        let mut group = self.criterion.benchmark_group(name);
        group.throughput(Throughput::Bytes(bytes as u64)).sampling_mode(SamplingMode::Flat);
        group.bench_function("kernel", |bencher| bencher.iter(|| kernel().unwrap()));
        let mut memory = None;
        group.bench_function("read", |bencher| {
            let memory = memory.get_or_insert_with(|| {
                let mut field = Field::<f32>::zeros(self.blocks.fine(), components);
                // Untouched pages would all be the system's one page of zeros.
                field.reals_mut().fill(1.0);
                field
            });
            bencher.iter(|| read(black_box(memory)));
        });
    }
}

/// Adds up `field`, with loads as wide as the kernels'.
fn read(field: &Field<f32>) -> Vec<C64> {
    field.lattice().sum_over_sites(Sites::All, 1, |tile, total| {
        for_lanes!(field.lattice().isa(), |at: f32| {
            // Two sums hide the latency of the additions.
            let (mut even, mut odd) = (at.zero(), at.zero());
            for lanes in field.tile(tile) {
                (even, odd) = (odd, even + at.load(lanes));
            }
            at.add_to(&mut total[0], even + odd);
        });
    })
}

#[track_caller]
fn assert_close<T: Real>(found: &Field<T>, expected: &Field<T>) {
    let tolerance = if size_of::<T>() == 4 { 1e-5 } else { 1e-13 };
    let error = found.distance(expected) / expected.norm();
    assert!(error < tolerance, "off by {error:e}");
}

fn main() -> Result {
    // From outside the pool, every kernel would pay for waking a thread.
    rayon::ThreadPoolBuilder::new().use_current_thread().build_global()?;
    equigrid::with_dedicated_threads(run)
}

fn run() -> Result {
    let criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    let mut bench = Bench::new(criterion.configure_from_args())?;
    operator::whole::<f32>(&mut bench)?;
    operator::whole::<f64>(&mut bench)?;
    operator::even_odd::<f32>(&mut bench)?;
    operator::even_odd::<f64>(&mut bench)?;
    large::all(&mut bench)?;
    walls::all(&mut bench)?;
    layers::fused(&mut bench)?;
    layers::trainable(&mut bench)?;
    layers::convolutions(&mut bench)?;
    operator::coarse(&mut bench)?;
    operator::cycle(&mut bench)?;
    training::pooling(&mut bench)?;
    training::whole_model(&mut bench)?;
    bench.criterion.final_summary();
    Ok(())
}
