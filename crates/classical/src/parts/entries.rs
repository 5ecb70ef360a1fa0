//! A small operator as a matrix that every rank holds. Its rows run over components, then over sites.

use std::collections::BTreeMap;

use equigrid_lattice::{
    Coordinates, Direction, Field, Lattice, Real, Sites, Space, coordinates_of, index_of,
};
use equigrid_linear::{C64, Vector};
use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

use crate::error::Error;
use crate::parts::system::System;

/// The blocks in the rows of one site, by the number of the site that they act on.
type Blocks = BTreeMap<usize, Mat<C64>>;

pub(super) fn all_sites(lattice: &Lattice) -> impl Iterator<Item = Coordinates> {
    (0..lattice.volume()).map(|index| coordinates_of(index, lattice.dims()))
}

/// The columns of `field`, of `n` components on each of `sites`, from all ranks. Collective.
pub(super) fn gather<T: Real>(field: &Field<T>, sites: &[Coordinates], n: usize) -> Vec<C64> {
    let mut values = vec![C64::ZERO; field.components() * sites.len()];
    for (index, &site) in sites.iter().enumerate() {
        let Some(mut here) = field.site(site) else { continue };
        for column in values.chunks_exact_mut(sites.len() * n) {
            column[index * n..][..n].iter_mut().zip(&mut here).for_each(|(to, from)| *to = from);
        }
    }
    field.lattice().sum_over_ranks(bytemuck::cast_slice_mut(&mut values));
    values
}

/// The unit vectors of `n` components, side by side on each of the `chosen` of `sites`.
fn probes<S: Space>(system: &System<S>, sites: Sites, chosen: &[Coordinates]) -> S::Vector {
    let n = system.components();
    let unit: Vec<_> = (0..n * n).map(|i| f64::from(i % (n + 1) == 0).into()).collect();
    let mut probes = Field::zeros_on(system.lattice(), sites, n * n);
    chosen.iter().for_each(|&site| _ = probes.set_site(site, &unit));
    system.upload(probes)
}

/// The reduced form of any `system` on its `sites`, from its images of all unit vectors. Collective.
pub(super) fn probed<S: Space>(
    system: &System<S>,
    sites: &[Coordinates],
) -> Result<Mat<C64>, Error> {
    let (operator, n, mut columns) = (system.reduced(), system.components(), Vec::new());
    for &site in sites {
        let images = operator.applied(&probes(system, operator.sites(), &[site]))?;
        columns.extend(gather(&S::download(images), sites, n));
    }
    Ok(MatRef::from_column_major_slice(&columns, sites.len() * n, sites.len() * n).to_owned())
}

/// As [`probed`], if the reduced form is `D` itself or `1 - A^-1 H A^-1 H`. Reading the blocks of all sites
/// at once takes the work of probing one.
pub(super) fn assembled<S: Space>(
    system: &System<S>,
    sites: &[Coordinates],
) -> Result<Mat<C64>, Error> {
    let (lattice, n) = (system.lattice(), system.components());
    let all = Vec::from_iter(all_sites(lattice));
    let units = probes(system, Sites::All, &all);
    let whole = gather(&S::download(system.operator().applied(&units)?), &all, n);
    let mut hops = Vec::new();
    for step in Direction::ALL {
        let mut image = units.scratch_like();
        system.operator().apply_hop(step, &units, &mut image)?;
        hops.push(gather(&S::download(image), &all, n));
    }
    let is_even_odd = system.reduced().sites() != Sites::All;
    Ok(from_stencil(lattice.dims(), (&whole, &hops), sites, is_even_odd))
}

/// `whole` has the sum of each site's nine blocks, and `hops` the eight hops. Not generic, so that faer
/// is compiled once.
fn from_stencil(
    dims: Coordinates,
    (whole, hops): (&[C64], &[Vec<C64>]),
    sites: &[Coordinates],
    is_even_odd: bool,
) -> Mat<C64> {
    let volume: usize = dims.iter().product();
    let n = (whole.len() / volume).isqrt();
    let row = |y: usize| -> Blocks {
        let block = |all| MatRef::from_column_major_slice(all, volume * n, n).subrows(y * n, n);
        let (mut row, mut diagonal) = (Blocks::new(), block(whole).to_owned());
        for (step, hop) in Direction::ALL.into_iter().zip(hops) {
            let neighbour = index_of(step.step(coordinates_of(y, dims), dims), dims);
            *row.entry(neighbour).or_insert_with(|| Mat::zeros(n, n)) += block(hop);
            diagonal -= block(hop);
        }
        if is_even_odd {
            let lu = diagonal.partial_piv_lu();
            row.values_mut().for_each(|hop| lu.solve_in_place(hop));
        } else {
            *row.entry(y).or_insert_with(|| Mat::zeros(n, n)) += diagonal;
        }
        row
    };
    let rows = Vec::from_iter((0..volume).map(row));
    let places =
        BTreeMap::from_iter(sites.iter().enumerate().map(|(i, &x)| (index_of(x, dims), i * n)));
    let mut matrix = Mat::identity(sites.len() * n, sites.len() * n);
    for (&y, &top) in &places {
        for (&z, first) in &rows[y] {
            if !is_even_odd {
                matrix.submatrix_mut(top, places[&z], n, n).copy_from(first);
                continue;
            }
            for (w, second) in &rows[z] {
                let mut block = matrix.submatrix_mut(top, places[w], n, n);
                block -= first * second;
            }
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use equigrid_coarsening::{Chirality, CoarseOperator, Transfer};
    use equigrid_dirac::{Action, WilsonClover};
    use equigrid_gauge::GaugeField;
    use equigrid_lattice::{Blocks, Seed};

    use super::*;

    #[test]
    fn the_blocks_of_a_galerkin_operator_give_the_matrix_that_probes_give() {
        for dims in [[2, 2, 2, 4], [4, 2, 2, 6], [1, 1, 1, 2], [3, 1, 2, 4]] {
            let fine = Lattice::new([dims[0], dims[1], dims[2], 2 * dims[3]]).unwrap();
            let gauge = GaugeField::random(&fine, Seed::new(1));
            let dirac = WilsonClover::<f64>::new(&gauge, Action::new(0.1).mu(0.2)).unwrap();
            let blocks = Blocks::new(&fine, [1, 1, 1, 2], [0; 4]).unwrap();
            let map =
                Transfer::new(&blocks, Field::random(&fine, 72, Seed::new(2)), Chirality::Split);
            let map = map.unwrap().orthonormalized().unwrap();
            let galerkin = CoarseOperator::new(&map, &dirac).unwrap();
            let system = System::new(Arc::new(galerkin));
            let reduced = system.reduced().sites();
            let sites = Vec::from_iter(all_sites(blocks.coarse()).filter(|&x| reduced.contains(x)));
            let [found, expected] =
                [assembled, probed].map(|matrix| matrix(&system, &sites).unwrap());
            assert!((found - &expected).norm_l2() < 1e-13 * expected.norm_l2(), "{dims:?}");
        }
    }
}
