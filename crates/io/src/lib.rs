//! Gauge, spinor and model files for lattice QCD: NERSC, ILDG, MILC, openQCD, NumPy.
