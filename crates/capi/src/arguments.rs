//! The caller's pointers, checked.

use std::ffi::{CStr, c_char};
use std::{ptr, slice};

use equigrid::lattice::Communicator;
use equigrid::linear::C64;

use crate::status::{EquigridStatus, Failure, Result};

fn null(name: &str) -> Failure {
    EquigridStatus::NullPointer.because(format!("`{name}` is null"))
}

pub(crate) fn required<T>(handle: Option<T>, name: &str) -> Result<T> {
    handle.ok_or_else(|| null(name))
}

pub(crate) fn check_pointer<T>(pointer: *const T, name: &str) -> Result<()> {
    if pointer.is_null() {
        return Err(null(name));
    }
    if !pointer.is_aligned() {
        return Err(EquigridStatus::InvalidArgument.because(format!("`{name}` is misaligned")));
    }
    Ok(())
}

/// The value behind `pointer`.
pub(crate) unsafe fn read<T: Copy>(pointer: *const T, name: &str) -> Result<T> {
    check_pointer(pointer, name)?;
    // SAFETY: not null, aligned, and valid by the crate's contract.
    Ok(unsafe { *pointer })
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    check_pointer(pointer, name)?;
    // SAFETY: not null, and terminated by the crate's contract.
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    text.map_err(|_| EquigridStatus::InvalidArgument.because(format!("`{name}` is not UTF-8")))
}

/// Succeeds if `pointer` is usable, and its `length` in doubles is the product of the `factors`, which
/// `meaning` puts in words.
pub(crate) fn check_array(
    pointer: *const f64,
    name: &str,
    length: usize,
    factors: &[usize],
    meaning: &str,
) -> Result<()> {
    check_pointer(pointer, name)?;
    let expected = factors.iter().try_fold(1_usize, |product, &n| product.checked_mul(n));
    if expected != Some(length) || length > isize::MAX as usize / size_of::<f64>() {
        let factors: Vec<_> = factors.iter().map(usize::to_string).collect();
        return Err(EquigridStatus::WrongSize.because(format!(
            "the length of `{name}` is {length}, but must be {} doubles ({meaning})",
            factors.join(" * ")
        )));
    }
    Ok(())
}

/// `length` doubles as complex numbers, if they pass [`check_array`].
pub(crate) unsafe fn numbers<'a>(
    pointer: *const f64,
    name: &str,
    length: usize,
    factors: &[usize],
    meaning: &str,
) -> Result<&'a [C64]> {
    check_array(pointer, name, length, factors, meaning)?;
    // SAFETY: not null, aligned, and valid for `length` by the crate's contract. A complex number is
    // two doubles.
    Ok(unsafe { slice::from_raw_parts(pointer.cast(), length / 2) })
}

/// Writes the handle that `make` returns to `out`, or null if it fails. `make` is told whether `out`
/// is usable, so that it can agree on that with the other ranks.
pub(crate) unsafe fn hand_out<T>(
    out: *mut *mut T,
    make: impl FnOnce(Result<()>) -> Result<T>,
) -> Result<()> {
    if let Err(failure) = check_pointer(out, "out") {
        return make(Err(failure)).map(drop);
    }
    // SAFETY: not null, aligned, and valid by the crate's contract.
    unsafe {
        out.write(ptr::null_mut());
        out.write(Box::into_raw(Box::new(make(Ok(()))?)));
    }
    Ok(())
}

/// Drops a handle from [`hand_out`], or nothing for null.
pub(crate) unsafe fn take_back<T>(handle: *mut T) -> Result<()> {
    if !handle.is_null() {
        // SAFETY: it came from `Box::into_raw` and is live, by the crate's contract.
        drop(unsafe { Box::from_raw(handle) });
    }
    Ok(())
}

/// Fails on all `ranks` if `checked` is a failure on any, so that none is left waiting.
pub(crate) fn agree<T>(ranks: Option<&dyn Communicator>, checked: Result<T>) -> Result<T> {
    use EquigridStatus::{InvalidArgument, NonFinite, NullPointer, WrongSize};
    let Some(ranks) = ranks else { return checked };
    let statuses = [NullPointer, WrongSize, NonFinite, InvalidArgument];
    let own = checked.as_ref().err().map(|failure| failure.status);
    let own = own.map(|own| if statuses.contains(&own) { own } else { InvalidArgument });
    let mut counts = statuses.map(|status| f64::from(own == Some(status)));
    ranks.sum(&mut counts);
    let value = checked?;
    match counts.iter().position(|&count| count > 0.0) {
        Some(index) => Err(statuses[index].because("another rank's arguments were refused")),
        None => Ok(value),
    }
}
