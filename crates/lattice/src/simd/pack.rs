//! Real and complex numbers in registers, one for each site of a window.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

use super::Real;

/// A real number for each site of a [`Window`](super::Window).
#[derive(Clone, Copy)]
pub struct RealPack<T: Real, S: Simd> {
    pub(super) simd: S,
    pub(super) register: T::Register<S>,
}

/// A complex number for each site of a [`Window`](super::Window).
#[derive(Clone, Copy)]
pub struct Pack<T: Real, S: Simd> {
    /// The real part.
    pub re: RealPack<T, S>,
    /// The imaginary part.
    pub im: RealPack<T, S>,
}

macro_rules! real_operator {
    ($($Trait:ident $method:ident $simd:ident),*) => {$(
        impl<T: Real, S: Simd> $Trait for RealPack<T, S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { register: T::$simd(self.simd, self.register, other.register), ..self }
            }
        }
    )*};
}

real_operator!(Add add simd_add, Sub sub simd_sub, Mul mul simd_mul, Div div simd_div);

impl<T: Real, S: Simd> Neg for RealPack<T, S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { register: T::simd_neg(self.simd, self.register), ..self }
    }
}

impl<T: Real, S: Simd> RealPack<T, S> {
    #[inline(always)]
    pub(super) fn reals(&self) -> &[T] {
        bytemuck::cast_slice(std::slice::from_ref(&self.register))
    }

    /// `self + a b`, fused where the instruction set can.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self { register: T::simd_mul_add(self.simd, a.register, b.register, self.register), ..self }
    }

    /// `self - a b`, fused where the instruction set can.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        let register = T::simd_negated_mul_add(self.simd, a.register, b.register, self.register);
        Self { register, ..self }
    }

    /// The square root.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self { register: T::simd_sqrt(self.simd, self.register), ..self }
    }
}

impl<T: Real, S: Simd> Pack<T, S> {
    /// `self + a b`.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(a.re, b.re).minus(a.im, b.im),
            im: self.im.plus(a.re, b.im).plus(a.im, b.re),
        }
    }

    /// `self - a b`.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.minus(a.re, b.re).plus(a.im, b.im),
            im: self.im.minus(a.re, b.im).minus(a.im, b.re),
        }
    }

    /// `self + conj(a) b`.
    #[inline(always)]
    pub fn plus_conj(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(a.re, b.re).plus(a.im, b.im),
            im: self.im.plus(a.re, b.im).minus(a.im, b.re),
        }
    }

    /// `conj(self) other`.
    #[inline(always)]
    pub fn conj_times(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).plus(self.im, other.im),
            im: (self.re * other.im).minus(self.im, other.re),
        }
    }

    /// `self + a b`, for a real `a`.
    #[inline(always)]
    pub fn plus_scaled(self, a: RealPack<T, S>, b: Self) -> Self {
        Self { re: self.re.plus(a, b.re), im: self.im.plus(a, b.im) }
    }

    /// `self + i^POWER other`, with no multiplication.
    #[inline(always)]
    pub fn plus_rotated<const POWER: u8>(self, other: Self) -> Self {
        match POWER % 4 {
            0 => self + other,
            1 => Self { re: self.re - other.im, im: self.im + other.re },
            2 => self - other,
            _ => Self { re: self.re + other.im, im: self.im - other.re },
        }
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The squared modulus.
    #[inline(always)]
    pub fn norm_sqr(self) -> RealPack<T, S> {
        (self.re * self.re).plus(self.im, self.im)
    }
}

impl<T: Real, S: Simd> Add for Pack<T, S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<T: Real, S: Simd> Sub for Pack<T, S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<T: Real, S: Simd> Neg for Pack<T, S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl<T: Real, S: Simd> Mul for Pack<T, S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).minus(self.im, other.im),
            im: (self.re * other.im).plus(self.im, other.re),
        }
    }
}

impl<T: Real, S: Simd> Mul<RealPack<T, S>> for Pack<T, S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: RealPack<T, S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}
