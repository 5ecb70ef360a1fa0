//! Counts under emulation what the kernels move, and what a propagator asks of a card.
//!
//! `cargo run --release -p equigrid-gpu --features emulated-gpu --example traffic -- kernels 32 32 32 64`
//! sets each hot kernel against the least bytes. With `propagator` in place of `kernels`, it counts a
//! set-up of three levels and twelve solves, on a quenched field near its critical mass.

use std::error::Error;
use std::sync::Arc;

use equigrid_checked::{Limits, Problem, Solver};
use equigrid_classical::plan::Coarsening;
use equigrid_classical::{Coarsen, Multigrid, Plan};
use equigrid_coarsening::Chirality;
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::{GaugeField, HeatBath};
use equigrid_gpu::{Array, Card, Gpu, Operator, Tally, Watch};
use equigrid_lattice::{Blocks, Columns, Field, Lattice, Seed, SiteLayout, Sites, Space};
use equigrid_linear::{C64, Operator as _, Vector};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// An H100 has twice this, but each half of the card keeps its own copy of what it reads.
const CACHE: u64 = 25_000_000;

const MEMORY: u64 = 80_000_000_000;

const SOURCES: usize = 12;
const VECTORS: usize = 18;
const TERMS: usize = 8;

/// The real numbers of a spinor, of two rows of a link, and of a clover term.
const SPINOR: f64 = 24.0;
const LINK: f64 = 12.0;
const CLOVER: f64 = 72.0;

/// A piece of work, with its bytes for a site and a source: those counted, and the least.
type Row = (&'static str, f64, f64);

fn bytes(tally: &Tally) -> f64 {
    tally.kernels.values().map(|work| work.bytes as f64).sum()
}

/// The bytes of `work`, for each of so many `units`.
fn counted<T, E: Into<Box<dyn Error>>>(
    (card, cache): (&Card, u64),
    units: usize,
    work: impl FnOnce() -> Result<T, E>,
) -> Outcome<f64> {
    card.take_tally();
    card.watch(Watch::Traffic { cache });
    work().map_err(Into::into)?;
    card.watch(Watch::Bounds);
    card.check()?;
    Ok(bytes(&card.take_tally()) / units as f64)
}

/// The least bytes read each operand once, and write the result once.
fn kernels(lattice: &Lattice, cache: u64) -> Outcome<Vec<Row>> {
    let card = &Card::emulated(MEMORY, Watch::Bounds);
    let dirac = WilsonClover::new(&GaugeField::random(lattice, Seed::new(1)), Action::new(0.0))?;
    let on = Operator::new(card, dirac.terms())?.stencils();
    drop(dirac);
    let noise =
        |sites, i| Gpu::upload(card, Field::<f32>::signs_on(lattice, sites, 12, Seed::new(i)));
    let side_by_side = |sites, count: usize| {
        Array::collect(
            12 * count,
            (0..count as u64).map(|i| Ok::<_, Box<dyn Error>>(noise(sites, i))),
        )
    };
    let (form, half) = (on.single.even_odd().ok_or("odd extents")?, lattice.volume() / 2);
    let (rough, mut rows) = (form.rough().ok_or("no form in 16 bits")?, Vec::new());
    let both_hops = 2.0 * (8.0 * LINK + CLOVER);
    for (sources, names) in [
        (1, ["Smoother step in 16 bits, one source", "Even-odd operator in f32, one source"]),
        (SOURCES, ["Smoother step in 16 bits", "Even-odd operator in f32"]),
    ] {
        let (b, shared) = (side_by_side(Sites::Even, sources)?, both_hops / sources as f64);
        let steps = |n| {
            counted((card, cache), half * sources, || {
                rough.correct(&[C64::I; 3][..n], &b, &mut b.clone())
            })
        };
        rows.push((names[0], steps(3)? - steps(2)?, 2.0 * (6.0 * SPINOR + shared)));
        rows.push((
            names[1],
            counted((card, cache), half * sources, || form.applied(&b))?,
            4.0 * (5.0 * SPINOR + shared),
        ));
    }
    drop((form, rough));
    let x = Gpu::upload(card, Field::<f64>::signs_on(lattice, Sites::All, 12, Seed::new(2)));
    let least = 8.0 * (2.0 * SPINOR + 4.0 * 18.0 + CLOVER);
    rows.push((
        "Operator in f64, one source",
        counted((card, cache), 2 * half, || on.double.applied(&x))?,
        least,
    ));

    let terms = side_by_side(Sites::Even, TERMS + 1)?.split(12);
    let (pairs, mut sums) =
        (Vec::from_iter(terms[1..].iter().map(|v| (v, &terms[0]))), [C64::I; TERMS]);
    let least = 4.0 * SPINOR * (TERMS + 1) as f64;
    let dots =
        counted((card, cache), half, || card.check().map(|()| Array::dots(&pairs, &mut sums)))?;
    let sum = counted((card, cache), half, || {
        card.check().map(|()| Array::combination(&terms[1..], &sums))
    })?;
    rows.extend([
        ("Eight inner products, one source", dots, least),
        ("Sum of eight vectors, one source", sum, least),
    ]);
    drop(terms);

    let (blocks, width) = (Blocks::new(lattice, [4; 4], [0; 4])?, 2 * VECTORS);
    let map = <Gpu>::orthonormalize(
        &blocks,
        side_by_side(Sites::All, VECTORS)?,
        SiteLayout::SPINOR,
        Chirality::Split,
    );
    let map = <Gpu>::shortened(&map?).ok_or("no room for the vectors in 16 bits")?;
    let (x, coarse_spinor) = (side_by_side(Sites::Even, SOURCES)?, 8.0 * width as f64);
    let least = SPINOR * (4.0 + 2.0 * VECTORS as f64 / SOURCES as f64) + coarse_spinor / 128.0;
    let y = <Gpu>::restrict(&map, &x)?;
    rows.push((
        "Restrict",
        counted((card, cache), half * SOURCES, || <Gpu>::restrict(&map, &x))?,
        least,
    ));
    rows.push((
        "Prolong",
        counted((card, cache), half * SOURCES, || <Gpu>::prolong(&map, &y, Sites::Even))?,
        least,
    ));

    let galerkin = <Gpu>::galerkin(&map, &*on.single, blocks.coarse())?;
    let form = equigrid_lattice::Stencil::even_odd(&galerkin).and_then(|form| form.rough());
    let (form, y) = (form.ok_or("odd coarse extents")?, y.on(Sites::Even));
    let least = 5.0 * coarse_spinor + 2.0 * (8 * 4 * width * width) as f64 / SOURCES as f64;
    let coarse =
        counted((card, cache), blocks.coarse().volume() / 2 * SOURCES, || form.applied(&y))?;
    rows.push(("Coarse even-odd operator in 16 bits", coarse, least));
    Ok(rows)
}

fn propagator(lattice: &Lattice) -> Outcome<()> {
    let card = &Card::emulated(MEMORY, Watch::Traffic { cache: CACHE });
    let mut chain = HeatBath::new(GaugeField::unit(lattice), 6.0, 4, Seed::new(1))?;
    chain.advance(40);
    let (dirac, links) = WilsonClover::<f64>::with_links(chain.field(), Action::new(-0.545))?;
    let operator = Arc::new(Operator::new(card, dirac.terms())?);
    let problem = Problem::new(links, dirac.clone(), dirac.cast())?.with_offload(Some(operator));
    let mut plan = Plan::usual(&problem)?;
    plan.coarsenings.resize(2, Coarsening::LOWER);
    let show = |what: &str| {
        let (tally, sites) = (card.take_tally(), lattice.volume() as f64);
        let launches: u64 = tally.kernels.values().map(|work| work.launches).sum();
        let (moved, crossed) =
            (bytes(&tally) / sites, (tally.uploaded + tally.downloaded) as f64 / sites);
        println!("{what}: {launches} launches and {} waits.", tally.waits);
        println!(
            "  Bytes a site: {moved:.0} moved, {crossed:.0} to and from the host, {:.0} held.",
            tally.peak as f64 / sites
        );
        for (kernel, work) in &tally.kernels {
            println!(
                "  {kernel:<22} {:>7} launches {:>9.0} bytes a site",
                work.launches,
                work.bytes as f64 / sites
            );
        }
    };
    let model = Multigrid::<Gpu>::on(card.clone(), &plan, &problem, Seed::new(2))?;
    show("Operator and set-up");

    let mut sources = vec![Field::zeros(lattice, 12); SOURCES];
    for (component, source) in sources.iter_mut().enumerate() {
        source.set_site(
            [0; 4],
            &Vec::from_iter((0..=component).map(|i| f64::from(i == component).into())),
        );
    }
    let solutions = Solver::fgmres(&problem, &model)
        .solve_many(&Vec::from_iter(&sources), Limits::default())?;
    show(&format!(
        "Solves of {:?} iterations",
        Vec::from_iter(solutions.iter().map(|x| x.iterations))
    ));
    let plain = Solver::bicgstab(&problem).solve(&sources[0], Limits::default())?;
    show(&format!("BiCGStab on one source, in {} iterations", plain.iterations));
    Ok(())
}

fn main() -> Outcome<()> {
    let words = Vec::from_iter(std::env::args().skip(1));
    let [what, x, y, z, t] = &words[..] else {
        return Err("give kernels or propagator, and four extents".into());
    };
    let lattice = Lattice::new([x.parse()?, y.parse()?, z.parse()?, t.parse()?])?;
    if what == "propagator" {
        return propagator(&lattice);
    }
    for (name, counted, least) in kernels(&lattice, CACHE)? {
        println!("| {name} | {counted:.0} | {least:.0} | {:.2} |", counted / least);
    }
    Ok(())
}

/// A time slice of this lattice is an eighth of a pillar, and so is its share of the cache.
#[test]
fn every_hot_kernel_moves_little_more_than_the_least() {
    for (name, counted, least) in kernels(&Lattice::new([8, 8, 8, 16]).unwrap(), CACHE / 8).unwrap()
    {
        assert!(
            (0.99..1.2).contains(&(counted / least)),
            "{name}: {counted} bytes, and {least} would do"
        );
    }
}
