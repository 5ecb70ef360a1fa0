//! FGMRES, BiCGStab, CG and Arnoldi for complex operators on any vector type.
