//! The three structs of the header.

use std::ffi::{c_char, c_int, c_uint};

use equigrid_mpi::rsmpi::ffi::MPI_Comm;

pub(crate) const MOST_LEVELS: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Status {
    pub(crate) success: c_int,
    pub(crate) info: f64,
    pub(crate) time: f64,
    coarse_time: f64,
    pub(crate) iter_count: c_int,
    coarse_iter_count: c_int,
}

impl Status {
    pub(crate) fn new(success: c_int, info: f64) -> Self {
        Self { success, info, ..Self::default() }
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Init {
    pub(crate) comm_cart: MPI_Comm,
    pub(crate) cart_rank: Option<unsafe extern "C" fn(MPI_Comm, *const c_int, *mut c_int) -> c_int>,
    pub(crate) cart_coords:
        Option<unsafe extern "C" fn(MPI_Comm, c_int, c_int, *mut c_int) -> c_int>,
    pub(crate) global_lattice: [c_int; 4],
    pub(crate) procs: [c_int; 4],
    block_lattice: [c_int; 4],
    pub(crate) bc: c_int,
    pub(crate) theta: [f64; 4],
    pub(crate) number_of_levels: c_int,
    pub(crate) number_openmp_threads: c_int,
    kappa: f64,
    mu: f64,
    pub(crate) csw: f64,
    pub(crate) init_file: *const c_char,
    pub(crate) rnd_seeds: *const c_uint,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Parameters {
    method: c_int,
    interpolation: c_int,
    mixed_precision: c_int,
    block_lattice: [[c_int; 4]; MOST_LEVELS],
    mg_basis_vectors: [c_int; MOST_LEVELS - 1],
    pub(crate) setup_iterations: [c_int; MOST_LEVELS],
    smoother_iterations: c_int,
    kcycle_tolerance: f64,
    coarse_tolerance: f64,
    pub(crate) kappa: f64,
    pub(crate) mu: f64,
    pub(crate) mu_odd_shift: f64,
    pub(crate) mu_even_shift: f64,
    mu_factor: [f64; MOST_LEVELS],
    /// `epsbar`, and its shifts on odd and even sites.
    pub(crate) splitting: [f64; 3],
    epsbar_factor: [f64; MOST_LEVELS],
    pub(crate) conf_index_fct:
        Option<unsafe extern "C" fn(c_int, c_int, c_int, c_int, c_int) -> c_int>,
    pub(crate) vector_index_fct: Option<unsafe extern "C" fn(c_int, c_int, c_int, c_int) -> c_int>,
    pub(crate) print: c_int,
}

impl Parameters {
    /// Those that only tune DDalphaAMG have its usual values, for callers that compute with them.
    pub(crate) fn new(init: &Init) -> Self {
        Self {
            method: 2,
            interpolation: 2,
            mixed_precision: 2,
            block_lattice: [init.block_lattice, [2; 4], [2; 4], [2; 4]],
            mg_basis_vectors: [20, 28, 40],
            setup_iterations: [6, 3, 2, 2],
            smoother_iterations: 4,
            kcycle_tolerance: 0.1,
            coarse_tolerance: 0.1,
            kappa: init.kappa,
            mu: init.mu,
            mu_odd_shift: 0.0,
            mu_even_shift: 0.0,
            mu_factor: [1.0; MOST_LEVELS],
            splitting: [0.0; 3],
            epsbar_factor: [1.0; MOST_LEVELS],
            conf_index_fct: None,
            vector_index_fct: None,
            print: 0,
        }
    }

    pub(crate) fn change_mu_sign(&mut self) {
        [&mut self.mu, &mut self.mu_odd_shift, &mut self.mu_even_shift]
            .into_iter()
            .for_each(|mu| *mu = -*mu);
    }
}
