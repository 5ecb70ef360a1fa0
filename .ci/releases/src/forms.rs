//! Macros that turn a declaration into code which compiles only if the declaration still holds.
//!
//! They read like Rust, except that `where [..]` declares the generic parameters with their bounds.

use std::panic::{RefUnwindSafe, UnwindSafe};

/// All five auto traits.
pub(crate) trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<X: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + ?Sized> Auto for X {}

/// Each module offers these names, and all modules mean the same items by them.
macro_rules! paths {
    ($($($module:ident)::+),+ => $names:tt) => {
        #[allow(unused_imports)]
        const _: () = {
            $({ use ::$($module)::+::$names; })+
            mod all {
                $(pub(super) use ::$($module)::+::*;)+
            }
            use all::$names;
        };
    };
}

/// The two types are one.
macro_rules! same {
    ($first:ty, $second:ty) => {
        const _: fn(std::marker::PhantomData<$first>) -> std::marker::PhantomData<$second> = |x| x;
    };
}

/// The constant has this type.
macro_rules! constant {
    ($name:path: $type:ty $(where [$($generics:tt)*])?) => {
        const _: () = {
            fn read<$($($generics)*)?>() -> $type {
                const { $name }
            }
        };
    };
}

/// The type has these traits.
macro_rules! implements {
    ($type:ty $(where [$($generics:tt)*])? => $($bounds:tt)+) => {
        const _: () = {
            fn check<$($($generics)*)?>(value: Box<$type>) -> Box<impl ?Sized + $($bounds)+> {
                value
            }
        };
    };
}

/// The struct has these public fields, and maybe others.
macro_rules! fields {
    ($type:ty $(where [$($generics:tt)*])? { $($field:tt: $of:ty),* }) => {
        const _: () = {
            fn check<$($($generics)*)?>(value: &mut $type) {
                $(let _: *mut $of = &raw mut value.$field;)*
            }
        };
    };
}

/// A literal with just these fields makes the struct.
macro_rules! literal {
    ($type:path $(where [$($generics:tt)*])? { $($field:tt: $of:ty),* }) => {
        const _: () = {
            fn check<$($($generics)*)?>() -> $type {
                $type { $($field: crate::forms::any::<$of>()),* }
            }
        };
    };
}

/// A value of any type, for code that never runs.
pub(crate) fn any<T>() -> T {
    unreachable!()
}

/// The enum has these variants, and maybe others. If none has fields, `as` numbers them in order.
macro_rules! variants {
    ($type:ty { $($variant:ident),* }) => {
        const _: () = {
            let mut number = 0;
            $(
                assert!(<$type>::$variant as usize == number, "a variant has another number");
                number += 1;
            )*
            let _ = number;
        };
    };
    ($type:ty { $($variant:ident $(($($item:ty),*))? $({ $($field:ident: $of:ty),* })?,)* }) => {
        const _: fn() = || {
            type Enum = $type;
            $(let _: Enum = Enum::$variant
                $(($(crate::forms::any::<$item>()),*))?
                $({ $($field: crate::forms::any::<$of>()),* })?;
            )*
        };
    };
}

/// As `variants!`, and a `match` needs no other arm.
macro_rules! all_variants {
    ($type:ty { $($variant:ident),* }) => {
        variants! { $type { $($variant),* } }
        const _: fn($type) = |value| match value {
            $(<$type>::$variant => ()),*
        };
    };
}

/// The type has these methods. Each is called from one with the same signature.
macro_rules! methods {
    ($type:ty $(where [$($generics:tt)*])? { $($signatures:tt)* }) => {
        const _: () = {
            struct Caller<X>(X);
            impl<$($($generics)*)?> Caller<$type> {
                callers! { [<$type>] $($signatures)* }
            }
        };
    };
}

/// The module has these functions.
macro_rules! functions {
    ($($module:ident)::+ { $($signatures:tt)* }) => {
        const _: () = {
            struct Caller;
            impl Caller {
                callers! { [::$($module)::+] $($signatures)* }
            }
        };
    };
}

/// A `caller!` for each signature. The unused lifetimes only let a keyword be passed on.
macro_rules! callers {
    ($owner:tt $(
        $(const $($constant:lifetime)?)? $(unsafe $($not_safe:lifetime)?)?
        fn $name:ident $(<$($explicit:ident),*>)? ($($arguments:tt)*) $(-> $result:ty)?
        $(where [$($generics:tt)*])?;
    )*) => {$(
        caller! {
            [$(const $($constant)?)? $(unsafe $($not_safe)?)? fn $name<$($($generics)*)?>]
            [$(-> $result)?] $owner [$name::<$($($explicit),*)?>] ($($arguments)*)
        }
    )*};
}

/// A function with this head and result, which passes its receiver and arguments on.
macro_rules! caller {
    (@[$($head:tt)*] [$($result:tt)*] [$($owner:tt)*] [$($name:tt)*]
     [$($receiver:tt)*] [$($passed:tt)*] $($argument:ident: $of:ty),*) => {
        #[allow(unsafe_op_in_unsafe_fn)]
        $($head)*($($receiver)* $($argument: $of),*) $($result)* {
            $($owner)*::$($name)*($($passed)* $($argument),*)
        }
    };
    ($h:tt $r:tt $o:tt $n:tt (self $(, $($rest:tt)*)?)) => {
        caller! { @$h $r $o $n [self,] [self.0,] $($($rest)*)? }
    };
    ($h:tt $r:tt $o:tt $n:tt (&$($life:lifetime)? self $(, $($rest:tt)*)?)) => {
        caller! { @$h $r $o $n [&$($life)? self,] [&self.0,] $($($rest)*)? }
    };
    ($h:tt $r:tt $o:tt $n:tt (&$($life:lifetime)? mut self $(, $($rest:tt)*)?)) => {
        caller! { @$h $r $o $n [&$($life)? mut self,] [&mut self.0,] $($($rest)*)? }
    };
    ($h:tt $r:tt $o:tt $n:tt ($($rest:tt)*)) => {
        caller! { @$h $r $o $n [] [] $($rest)* }
    };
}

/// A type with the supertraits can implement the trait by its required methods alone, and can also
/// override the provided ones.
macro_rules! interface {
    ($name:ident $(<$($argument:ident),*>)? $(where [$($generics:tt)*])? $(extends [$($super:tt)*])? {
        $(type $associated:ident = $value:ty;)*
        required { $($required:tt)* }
        $(provided { $($provided:tt)* })?
    }) => {
        interface! {
            @[$name<$($($argument),*)?>] [$($($generics)*)?] [$($($super)*)?]
            [$($associated = $value)*] $($required)*
        }
        interface! {
            @[$name<$($($argument),*)?>] [$($($generics)*)?] [$($($super)*)?]
            [$($associated = $value)*] $($required)* $($($provided)*)?
        }
    };
    (@[$trait:path] [$($generics:tt)*] [$($super:tt)*] [$($associated:ident = $value:ty)*]
     $(fn $method:ident $arguments:tt $(-> $result:ty)?;)*) => {
        const _: () = {
            struct Own<X>(X);
            #[allow(unused_variables)]
            impl<X, $($generics)*> $trait for Own<(X, $($value,)*)>
            where
                Self: $($super)*
            {
                $(type $associated = $value;)*
                $(fn $method $arguments $(-> $result)? {
                    unreachable!()
                })*
            }
        };
    };
}
