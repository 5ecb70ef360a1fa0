//! Gauge-equivariant convolution and pooling layers for lattice QCD.
