use equigrid_classical::Coarsen;
use equigrid_coarsening::{Chirality, Error, Transfer};
use equigrid_dirac::Action;
use equigrid_dirac::testing::plain_actions;
use equigrid_gauge::GaugeField;
use equigrid_gauge::testing::*;
use equigrid_gpu::{Array, Card, Gpu, Map, Operator, Watch};
use equigrid_lattice::{
    Blocks, Columns, Field, Lattice, Reduced, Seed, SiteLayout, Sites, Stencil,
};
use equigrid_linear::{Operator as _, Vector};
use equigrid_solvers::Fgmres;
use proptest::prelude::*;
use proptest::sample::select;

use crate::operator::stencils_agree;
use crate::{card, down, problems, up};

/// Small ones, of at least four sites.
fn small_blocks() -> impl Strategy<Value = Blocks> {
    let sites = |blocks: &Blocks| (blocks.size().iter().product::<usize>(), blocks.fine().volume());
    blocks(1..=3).prop_filter("a size", move |blocks| matches!(sites(blocks), (6.., ..=400)))
}

fn bases() -> impl Strategy<Value = (Chirality, usize)> {
    use Chirality::*;
    select(&[(Split, 6), (Split, 18), (Split, 24), (Mixed, 12), (Mixed, 24)][..])
}

fn maps(
    card: &Card,
    blocks: &Blocks,
    layout: SiteLayout,
    basis: (Chirality, usize),
    seed: Seed,
) -> (Map, Transfer<f32>) {
    let vectors = Field::random(blocks.fine(), basis.1 * layout.width, seed.named("vectors"));
    let map = <Gpu>::orthonormalize(blocks, up(card, &vectors), layout, basis.0).unwrap();
    (map, f32::orthonormalize(blocks, vectors, layout, basis.0).unwrap())
}

/// A Galerkin operator of 12 components on a lattice of `dims`, on the card and on the host.
fn galerkins(
    card: &Card,
    dims: [usize; 4],
    action: Action,
    seed: Seed,
) -> (impl Stencil<Gpu>, impl Stencil<f32>) {
    let fine = Lattice::new([2 * dims[0], dims[1], dims[2], dims[3]]).unwrap();
    let blocks = Blocks::new(&fine, [2, 1, 1, 1], [0; 4]).unwrap();
    let [host, problem] = problems(card, &GaugeField::random(&fine, seed), action);
    let (map, transfer) = maps(card, &blocks, SiteLayout::SPINOR, (Chirality::Split, 6), seed);
    let single = Operator::of(&problem).unwrap().stencils().single;
    let found = <Gpu>::galerkin(&map, &*single, blocks.coarse()).unwrap();
    (found, f32::galerkin(&transfer, &**host.single(), blocks.coarse()).unwrap())
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn transfers_are_the_cpus(
        blocks in small_blocks(), basis in bases(), width in select(&[12, 36][..]),
        columns in select(&[1, 2, 5, 13][..]), seed in seeds(),
    ) {
        let (card, layout) = (card(Watch::Races), SiteLayout { width, ..SiteLayout::SPINOR });
        let (map, transfer) = maps(&card, &blocks, layout, basis, seed);
        check_close(map.to_host(layout)?.vectors(), transfer.vectors(), 1e-5)?;
        check_close(&down(&card, <Gpu>::originals(&map).unwrap().clone()), transfer.originals().unwrap(), 1e-5)?;

        let whole = Field::<f32>::random(blocks.fine(), columns * width, seed.child(1));
        let y = Field::random(blocks.coarse(), columns * transfer.components(), seed.child(2));
        let parities = if blocks.fine().check_even_extents().is_ok() { 3 } else { 1 };
        for (map, tolerance) in [(<Gpu>::shortened(&map).unwrap(), 1e-3), (map, 1e-5)] {
            for &sites in &[Sites::All, Sites::Even, Sites::Odd][..parities] {
                let (x, there) = (whole.on(sites), up(&card, &y));
                let restricted = <Gpu>::restrict(&map, &up(&card, &x))?;
                let prolonged = <Gpu>::prolong(&map, &there, sites)?;
                let gap = there.dot(&restricted) - prolonged.dot(&up(&card, &x));
                prop_assert!(gap.norm() < 1e-6 * y.norm() * x.norm(), "PL is the adjoint of RL");
                check_close(&down(&card, restricted), &transfer.restrict(&x)?, tolerance)?;
                check_close(&down(&card, prolonged), &transfer.prolong(&y, sites)?, tolerance)?;
            }
        }
    }

    #[test]
    fn galerkin_operators_are_the_cpus(
        blocks in small_blocks(), basis in bases(), action in plain_actions(), mu in -0.2..0.2,
        columns in select(&[1, 3, 6][..]), seed in seeds(),
    ) {
        let card = card(Watch::Races);
        let [host, problem] = problems(&card, &GaugeField::random(blocks.fine(), seed), action.mu(mu));
        let (map, transfer) = maps(&card, &blocks, SiteLayout::SPINOR, basis, seed);
        let found = <Gpu>::galerkin(&map, &*Operator::of(&problem).unwrap().stencils().single, blocks.coarse())?;
        let expected = f32::galerkin(&transfer, &**host.single(), blocks.coarse())?;
        let [x, b] = [1, 2].map(|i| Field::random(blocks.coarse(), columns * transfer.components(), seed.child(i)));
        stencils_agree(&card, (&found, &expected), [&x, &b], 1e-5)?;
    }

    #[test]
    fn the_coarse_operator_of_a_coarse_one_is_the_cpus(action in plain_actions(), seed in seeds()) {
        let card = card(Watch::Races);
        let (found, expected) = galerkins(&card, [2, 4, 2, 4], action, seed);
        let blocks = Blocks::new(found.lattice(), [1, 2, 1, 2], [0; 4])?;
        let (map, transfer) = maps(&card, &blocks, found.layout(), (Chirality::Split, 12), seed.child(1));
        let found = <Gpu>::galerkin(&map, &found, blocks.coarse())?;
        let expected = f32::galerkin(&transfer, &expected, blocks.coarse())?;
        let [x, b] = [2, 3].map(|i| Field::random(blocks.coarse(), 48, seed.child(i)));
        stencils_agree(&card, (&found, &expected), [&x, &b], 1e-5)?;

        let (rough, even) = (found.even_odd().unwrap().rough().unwrap(), x.on(Sites::Even));
        let exact = expected.even_odd().unwrap().applied(&even)?;
        check_close(&down(&card, rough.applied(&up(&card, &even))?), &exact, 1e-3)?;
    }

    #[test]
    fn gmres_with_its_scalars_on_the_card_is_the_hosts(
        restart in select(&[3, 64][..]), most in select(&[1, 7, 50][..]), deflated in 0..3_u64,
        tolerance in select(&[0.1, 1e-4][..]), seed in seeds(),
    ) {
        let card = card(Watch::Races);
        let (found, expected) = galerkins(&card, [2, 2, 2, 4], Action::new(-3.3).csw(0.0), seed);
        let random = |i| Field::<f32>::random_on(found.lattice(), Sites::Even, 12, seed.child(i));
        let mut columns = [random(0), random(1), random(2)];
        columns[1].scale(0.0.into());
        let mut modes = Vec::from_iter((0..deflated).map(|i| random(3 + i)));
        modes.iter_mut().for_each(|mode| mode.scale(mode.norm().recip().into()));

        let settings = Fgmres::default().restart(restart).max_iterations(most).tolerance(tolerance);
        let (b, there) = (Field::<f32>::stack(&columns)?, Vec::from_iter(modes.iter().map(|x| up(&card, x))));
        let (form, on_card) = (found.even_odd().unwrap(), up(&card, &b));
        let x = rough_solve::<Gpu>(settings, &*form, &there, &on_card);
        let wanted = rough_solve::<f32>(settings, &*expected.even_odd().unwrap(), &modes, &b);
        check_close(&down(&card, x.clone()), &wanted, 2e-3)?;
        let alone: Array = rough_solve::<Gpu>(settings, &*form, &there, &on_card.split(12)[2]);
        prop_assert_eq!(alone.distance(&x.split(12)[2]), 0.0, "a source does not feel the others");
    }
}

fn rough_solve<C: Coarsen>(
    settings: Fgmres,
    form: &dyn Reduced<C>,
    modes: &[C::Vector],
    b: &C::Vector,
) -> C::Vector {
    let projections = equigrid_lattice::Stacked(|x: &C::Vector| {
        let each = x.split(12).into_iter().map(|x| C::add_projections(&x, modes, modes));
        Ok(C::Vector::stack(&each.collect::<Result<Vec<_>, _>>()?)?)
    });
    C::iterate(settings, (form, 12), (!modes.is_empty()).then_some(&projections), b).unwrap()
}

#[test]
fn dependent_vectors_are_told() {
    let (card, lattice) = (card(Watch::Races), Lattice::new([4; 4]).unwrap());
    let vectors = Field::<f32>::random(&lattice, 60, Seed::new(1));
    let vectors = up(&card, &Field::<f32>::stack(&[&vectors, &vectors.split(12)[3]]).unwrap());
    let blocks = Blocks::new(&lattice, [2; 4], [0; 4]).unwrap();
    let map = <Gpu>::orthonormalize(&blocks, vectors, SiteLayout::SPINOR, Chirality::Split);
    assert!(matches!(map, Err(Error::Dependent)));
}
