//! `equigrid._native`, the private half of the Python package.
//!
//! The Python half, in `python/equigrid`, is the interface: it checks shapes and types, and
//! allocates the arrays that this half fills. This half checks values, and runs the libraries on a
//! thread pool. `_native.pyi` there lists what it offers.
//!
//! Without the feature `extension`, which maturin sets, the crate is empty.
#![cfg(feature = "extension")]

mod arrays;
mod call;
mod caller;
mod dirac;
mod failure;
mod gauge;
mod hadrons;
mod layers;
mod listener;
mod machine;
mod model;
mod solve;
mod spectroscopy;
mod walls;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::dirac::{Dirac, action_parameters, basis_matrix, mass_of_kappa};
    #[pymodule_export]
    use crate::gauge::{Gauge, HeatBath, Trajectory};
    #[pymodule_export]
    use crate::hadrons::{Sources, effective_masses};
    #[pymodule_export]
    use crate::layers::Layer;
    #[pymodule_export]
    use crate::machine::{get_num_threads, instruction_set, set_num_threads};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::solve::Solver;
    #[pymodule_export]
    use crate::spectroscopy::{Flows, Hadrons};
    #[pymodule_export]
    use crate::walls::{WallModel, residual_mass};

    #[pymodule_export]
    const VERSION: &str = equigrid_model_files::VERSION;
}
