//! Standard output, whose reader may leave at any time.

use std::io::{self, ErrorKind, Write};

use crate::failure::Failure;

/// Lets `write` print, and tells whether all of it was taken. A reader that has seen enough is no
/// failure.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<bool, Failure> {
    let mut out = io::stdout().lock();
    match write(&mut out).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::failed(format!("cannot write the result: {error}"))),
    }
}

/// Whether the reader has all that was printed, and waits for more. A pipe takes a short result even
/// if its reader then leaves after a few lines, as `head` does.
#[cfg(unix)]
pub(crate) fn is_read_to_the_end() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::fs::{FileType, fstat};
    const MOMENT: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
    const MOST_MOMENTS: usize = 100;

    let out = io::stdout();
    if !fstat(&out).is_ok_and(|found| FileType::from_raw_mode(found.st_mode) == FileType::Fifo) {
        return true;
    }
    let leaves = || poll(&mut [PollFd::new(&out, PollFlags::empty())], Some(&MOMENT)) == Ok(1);
    let is_empty = || rustix::io::ioctl_fionread(&out).unwrap_or(0) == 0;
    for _ in 0..MOST_MOMENTS {
        if is_empty() {
            return !leaves() && !leaves();
        }
        if leaves() {
            break;
        }
    }
    false
}

#[cfg(not(unix))]
pub(crate) fn is_read_to_the_end() -> bool {
    true
}
