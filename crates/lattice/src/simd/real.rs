//! The two precisions.

use std::fmt::{Debug, Display};

use bytemuck::Pod;
use equigrid_linear::C64;
use num_complex::Complex;
use pulp::Simd;

/// `f32` or `f64`.
pub trait Real:
    Arithmetic + num_traits::Float + num_traits::NumAssign + Default + Debug + Display + Into<f64>
{
    /// The nearest value to `value`.
    fn round_from(value: f64) -> Self;

    /// The nearest complex number to `value`.
    #[inline(always)]
    fn narrow(value: C64) -> Complex<Self> {
        Complex::new(Self::round_from(value.re), Self::round_from(value.im))
    }

    /// `value` in double precision.
    #[inline(always)]
    fn widen(value: Complex<Self>) -> C64 {
        C64::new(value.re.into(), value.im.into())
    }
}

macro_rules! arithmetic {
    ($($name:ident($($argument:ident),*) = $single:ident, $double:ident;)*) => {
        /// pulp's operations under one name for both precisions. Unexported, which seals [`Real`].
        pub trait Arithmetic: Pod + Send + Sync {
            type Register<S: Simd>: Pod;
            fn simd_splat<S: Simd>(simd: S, value: Self) -> Self::Register<S>;
            $(fn $name<S: Simd>(simd: S, $($argument: Self::Register<S>),*) -> Self::Register<S>;)*
        }
        arithmetic!(@for f32, f32s, splat_f32s, $($name($($argument),*) = $single;)*);
        arithmetic!(@for f64, f64s, splat_f64s, $($name($($argument),*) = $double;)*);
    };
    (@for $real:ty, $register:ident, $splat:ident,
     $($name:ident($($argument:ident),*) = $method:ident;)*) => {
        impl Arithmetic for $real {
            type Register<S: Simd> = S::$register;

            #[inline(always)]
            fn simd_splat<S: Simd>(simd: S, value: Self) -> S::$register {
                simd.$splat(value)
            }

            $(#[inline(always)]
            fn $name<S: Simd>(simd: S, $($argument: S::$register),*) -> S::$register {
                simd.$method($($argument),*)
            })*
        }

        impl Real for $real {
            #[inline(always)]
            fn round_from(value: f64) -> Self {
                value as $real
            }
        }
    };
}

arithmetic! {
    simd_add(a, b) = add_f32s, add_f64s;
    simd_sub(a, b) = sub_f32s, sub_f64s;
    simd_mul(a, b) = mul_f32s, mul_f64s;
    simd_div(a, b) = div_f32s, div_f64s;
    simd_neg(a) = neg_f32s, neg_f64s;
    simd_sqrt(a) = sqrt_f32s, sqrt_f64s;
    simd_mul_add(a, b, c) = mul_add_e_f32s, mul_add_e_f64s;
    simd_negated_mul_add(a, b, c) = negate_mul_add_e_f32s, negate_mul_add_e_f64s;
}
