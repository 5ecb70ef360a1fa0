//! The caller's links and spinors: in its order of sites, its gamma basis, and its twisted boundary.

use std::ffi::c_int;

use equigrid_classical::gauge::GaugeField;
use equigrid_classical::lattice::simd::LANES;
use equigrid_classical::lattice::{Axis, Coordinates, Field, Sites, coordinates_of, index_of};
use equigrid_classical::linear::C64;
use equigrid_dirac::SPINOR;
use equigrid_dirac::gamma::Basis;

use crate::call::Result;
use crate::grid::Grid;
use crate::structs::Parameters;

const LINK: usize = 9;

/// The place in doubles that the caller's function gives, or else the `usual` one.
fn place(given: Option<c_int>, usual: usize) -> Result<usize> {
    given.map_or(Ok(usual), |at| {
        usize::try_from(at).map_err(|_| format!("an index function gives {at}").into())
    })
}

/// # Safety
/// The crate's contract.
pub(crate) unsafe fn links(
    grid: &Grid,
    parameters: &Parameters,
    from: *const f64,
) -> Result<GaugeField> {
    let lattice = &grid.lattice;
    let mut values = Vec::with_capacity(4 * LINK * lattice.local_volume());
    let copied = (0..lattice.local_volume()).try_for_each(|index| {
        let [x, y, z, t] = coordinates_of(index, lattice.local_dims()).map(|n| n as c_int);
        // The caller numbers the axes backwards.
        for mu in (0..4).rev() {
            // SAFETY: the crate's contract.
            unsafe {
                let given = parameters.conf_index_fct.map(|at| at(t, z, y, x, mu as c_int));
                let at = place(given, 2 * LINK * (4 * index + mu))?;
                values.extend(from.add(at).cast::<[C64; LINK]>().read());
            }
        }
        Ok(())
    });
    grid.agree(copied)?;
    Ok(GaugeField::from_slice(lattice, &values)?)
}

/// Where the caller keeps the spinor of each site, and what takes that to ours.
pub(crate) struct Spinors<'a> {
    grid: &'a Grid,
    places: Vec<usize>,
    /// The phase for each coordinate of each axis.
    phases: [Vec<C64>; 4],
    /// For each of our spins: the caller's, and its sign.
    spins: [(usize, f64); 4],
}

impl<'a> Spinors<'a> {
    /// # Safety
    /// The crate's contract.
    pub(crate) unsafe fn new(grid: &'a Grid, parameters: &Parameters) -> Result<Self> {
        let lattice = &grid.lattice;
        let of_site = |index| {
            let [x, y, z, t] = coordinates_of(index, lattice.local_dims()).map(|n| n as c_int);
            // SAFETY: the crate's contract.
            place(
                parameters.vector_index_fct.map(|at| unsafe { at(t, z, y, x) }),
                2 * SPINOR * index,
            )
        };
        let places = grid.agree((0..lattice.local_volume()).map(of_site).collect())?;
        let along = |axis: Axis| {
            (0..lattice.dims()[axis]).map(move |n| C64::cis(n as f64 * grid.angles[axis]))
        };
        let matrix = Basis::OpenQcd.matrix();
        let spins = std::array::from_fn(|ours| {
            let theirs = (0..4).find(|&row| matrix[row][ours] != C64::ZERO).unwrap_or_default();
            (theirs, matrix[theirs][ours].re)
        });
        Ok(Self { grid, places, phases: Axis::ALL.map(|axis| along(axis).collect()), spins })
    }

    /// The place of the global `site`, and its phase.
    fn locate(&self, site: Coordinates) -> (usize, C64) {
        let lattice = &self.grid.lattice;
        let local = Axis::ALL.map(|axis| site[axis] - lattice.origin()[axis]);
        let phase = Axis::ALL.into_iter().map(|axis| self.phases[axis][site[axis]]).product();
        (self.places[index_of(local, lattice.local_dims())], phase)
    }

    /// # Safety
    /// `from` must be a spinor of the caller's.
    pub(crate) unsafe fn read(&self, from: *const f64) -> Field<f64> {
        let (mut field, lattice) =
            (Field::scratch(&self.grid.lattice, Sites::All, SPINOR), &self.grid.lattice);
        for tile in lattice.tiles(Sites::All) {
            let out = field.tile_mut(tile);
            for lane in 0..LANES {
                let (place, phase) = self.locate(lattice.site(tile, lane));
                // SAFETY: the contract above.
                let values = unsafe { from.add(place).cast::<[C64; SPINOR]>().read() };
                for (i, out) in out.iter_mut().enumerate() {
                    let (spin, sign) = self.spins[i / 3];
                    out.set(lane, sign * phase * values[3 * spin + i % 3]);
                }
            }
        }
        field
    }

    /// # Safety
    /// `to` must be a spinor of the caller's.
    pub(crate) unsafe fn write(&self, field: &Field<f64>, to: *mut f64) {
        let lattice = &self.grid.lattice;
        for (tile, lane) in
            lattice.tiles(Sites::All).flat_map(|tile| (0..LANES).map(move |lane| (tile, lane)))
        {
            let ((place, phase), mut values) =
                (self.locate(lattice.site(tile, lane)), [C64::ZERO; SPINOR]);
            for (i, ours) in field.tile(tile).iter().enumerate() {
                let (spin, sign) = self.spins[i / 3];
                values[3 * spin + i % 3] = sign * phase.conj() * ours.get(lane);
            }
            // SAFETY: the contract above.
            unsafe { to.add(place).cast::<[C64; SPINOR]>().write(values) };
        }
    }

    /// Fills `to` with NaN, so that a caller who ignores a status uses no stale solution.
    ///
    /// # Safety
    /// As for [`write`](Self::write).
    pub(crate) unsafe fn spoil(&self, to: *mut f64) {
        for &place in &self.places {
            // SAFETY: the contract above.
            unsafe { to.add(place).cast::<[f64; 2 * SPINOR]>().write([f64::NAN; 2 * SPINOR]) };
        }
    }
}
