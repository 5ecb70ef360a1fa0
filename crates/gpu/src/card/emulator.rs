//! An emulated card: the host's memory, and the kernels as `kernels/emulator.cpp` compiles them.

use std::alloc::{self, Layout};
use std::ffi::{CString, c_char, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::audit::{Audit, Watch, Who};
use super::{Driver, locked};
use crate::error::Error;

/// That of a real card's allocations.
const ALIGNMENT: usize = 256;

/// Blocks are shuffled by steps of this prime, which is greater than their number.
const STRIDE: u64 = 2_654_435_761;

/// As in `kernels/emulator.h`.
#[repr(C)]
struct Run {
    watch: Option<unsafe extern "C" fn(&Run, usize, u32, u32)>,
    watcher: *mut Audit,
    who: Who,
    shuffle: u32,
    is_out_of_bounds: u32,
    /// Whether the watch hears of shared memory too.
    watches_shared: u32,
}

#[allow(improper_ctypes, reason = "the C++ side only hands the watcher back")]
unsafe extern "C" {
    fn equigrid_emulator_find(name: *const c_char, argument_bytes: u64) -> *const c_void;
    fn equigrid_emulator_run(kernel: usize, arguments: usize, run: &mut Run);
}

/// # Safety
/// The run's watcher must be live, and this thread's alone.
unsafe extern "C" fn tell(run: &Run, address: usize, bytes: u32, access: u32) {
    // SAFETY: the contract above.
    unsafe { (*run.watcher).hear(run.who, (address, bytes), access) };
}

pub(super) struct Emulator {
    room: AtomicU64,
    watch: Mutex<Watch>,
    /// Each launch has another order.
    launches: AtomicU32,
}

impl Emulator {
    pub(super) fn new(memory: u64, watch: Watch) -> Self {
        Self { room: memory.into(), watch: watch.into(), launches: 0.into() }
    }
}

impl Driver for Emulator {
    fn name(&self) -> &str {
        "the emulated GPU"
    }

    fn room(&self) -> Result<u64, Error> {
        Ok(self.room.load(Relaxed))
    }

    fn allocate(&self, bytes: usize) -> Result<Option<u64>, Error> {
        let Ok(layout) = Layout::from_size_align(bytes, ALIGNMENT) else { return Ok(None) };
        if self.room.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes as u64)).is_err()
        {
            return Ok(None);
        }
        // SAFETY: no buffer is empty.
        let address = unsafe { alloc::alloc(layout) };
        if address.is_null() {
            self.room.fetch_add(bytes as u64, Relaxed);
            return Ok(None);
        }
        // SAFETY: it has just been allocated. These bits are NaN in every format, and no valid index.
        unsafe { address.write_bytes(0xff, bytes) };
        Ok(Some(address.expose_provenance() as u64))
    }

    unsafe fn free(&self, address: u64, bytes: usize) {
        self.room.fetch_add(bytes as u64, Relaxed);
        // SAFETY: the caller's contract, and `allocate` has checked this layout.
        unsafe {
            alloc::dealloc(address as _, Layout::from_size_align_unchecked(bytes, ALIGNMENT))
        };
    }

    unsafe fn write(&self, address: u64, from: &[u8]) -> Result<(), Error> {
        // SAFETY: the caller's contract.
        unsafe { (address as *mut u8).copy_from(from.as_ptr(), from.len()) };
        Ok(())
    }

    unsafe fn read(&self, address: u64, to: &mut [u8]) -> Result<(), Error> {
        // SAFETY: the caller's contract.
        unsafe { (address as *const u8).copy_to(to.as_mut_ptr(), to.len()) };
        Ok(())
    }

    unsafe fn launch(
        &self,
        kernel: &str,
        blocks: u32,
        arguments: *const [u8],
    ) -> Result<u64, Error> {
        let fault = |what: &str| Error::Fault(format!("the kernel {kernel} {what}"));
        let name = CString::new(kernel).unwrap_or_default();
        // SAFETY: it only reads the name.
        let code =
            unsafe { equigrid_emulator_find(name.as_ptr(), arguments.len() as u64) } as usize;
        if code == 0 {
            return Err(fault(&format!("takes no arguments of {} bytes", arguments.len())));
        }
        let (arguments, launch) =
            (arguments.expose_provenance(), self.launches.fetch_add(1, Relaxed));
        let watch = *locked(&self.watch);
        let is_sound = |turn: u32, audit: Option<&mut Audit>| {
            // A cache sees the blocks in the order in which a card starts them.
            let stride = if matches!(watch, Watch::Traffic { .. }) { 1 } else { STRIDE };
            let start = u64::from(launch) * (stride - 1) % u64::from(blocks);
            let block = ((u64::from(turn) * stride + start) % u64::from(blocks)) as u32;
            let mut run = Run {
                watch: audit.is_some().then_some(tell),
                watcher: audit.map_or(std::ptr::null_mut(), std::ptr::from_mut),
                who: Who::all_of(block),
                shuffle: (block ^ launch.rotate_left(16)).wrapping_mul(STRIDE as u32),
                is_out_of_bounds: 0,
                watches_shared: (watch == Watch::Races).into(),
            };
            // SAFETY: the arguments have the kernel's size, and each access is held to its view.
            unsafe { equigrid_emulator_run(code, arguments, &mut run) };
            run.is_out_of_bounds == 0
        };
        let mut audit = Audit::new(watch);
        let is_within = match &mut audit {
            Some(audit) => (0..blocks).all(|turn| is_sound(turn, Some(audit))),
            None => (0..blocks).into_par_iter().with_min_len(16).all(|turn| is_sound(turn, None)),
        };
        if !is_within {
            return Err(fault("went out of bounds"));
        }
        audit.map_or(Ok(0), Audit::bytes).map_err(|race| fault(&race))
    }

    fn wait(&self) -> Result<(), Error> {
        Ok(())
    }

    fn watch(&self, watch: Watch) {
        *locked(&self.watch) = watch;
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Buffer, Card, THREADS, View};
    use super::*;

    const BLOCKS: usize = 5;

    #[repr(C)]
    struct Planted<'a> {
        out: View<'a>,
        x: View<'a>,
        fault: u32,
    }

    /// The kernel of `planted.cu` with this fault, and whether its result is right.
    fn is_right(fault: u32, watch: Watch) -> Result<bool, Error> {
        let (card, mut values) =
            (Card::emulated(1 << 20, watch), Vec::from_iter(0..(BLOCKS * THREADS) as u32));
        let (x, out) = (Buffer::of(&card, &values)?, Buffer::of(&card, &values)?);
        card.launch("planted", BLOCKS, &Planted { out: out.view(0), x: x.view(0), fault })?;
        let mut found = values.clone();
        out.read(&mut found)?;
        values.chunks_mut(THREADS).for_each(|block| block.rotate_left(1));
        Ok(found == values)
    }

    #[test]
    fn a_sound_kernel_passes_every_watch() {
        for watch in [Watch::Bounds, Watch::Races, Watch::Traffic { cache: 1 << 20 }] {
            assert!(is_right(0, watch).unwrap());
        }
    }

    #[test]
    fn a_missing_barrier_is_named_and_spoils_the_result() {
        let message = is_right(1, Watch::Races).unwrap_err().to_string();
        assert!(message.contains("planted has a race in shared memory"), "{message}");
        assert!(!is_right(1, Watch::Bounds).unwrap());
    }

    #[test]
    fn two_blocks_that_write_one_place_are_named() {
        let message = is_right(2, Watch::Races).unwrap_err().to_string();
        assert!(message.contains("planted has a race in global memory"), "{message}");
    }

    #[test]
    fn an_index_one_too_far_is_named() {
        let message = is_right(3, Watch::Bounds).unwrap_err().to_string();
        assert!(message.contains("planted went out of bounds"), "{message}");
    }

    #[test]
    fn arguments_of_another_size_are_refused() {
        let card = Card::emulated(1 << 20, Watch::Bounds);
        assert!(card.launch("planted", 1, &[View::default()]).is_err());
    }
}
