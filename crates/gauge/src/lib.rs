//! SU(3) gauge fields: transport, smearing, flow, observables and heat bath.
