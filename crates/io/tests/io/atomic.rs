//! Replacing files.

use equigrid_io::write_atomically;

use crate::support::*;

#[test]
fn a_file_is_replaced_and_nothing_else_is_left() {
    let file = Scratch::holding(b"a long old text");
    write_atomically(&file, "new").unwrap();
    assert_refused(write_atomically(file.beside("missing/report"), "x"), "missing/report");
    assert_refused(write_atomically(file.beside("."), "x"), "not a regular file");
    assert_refused(write_atomically(file.beside("folder/"), "x"), "not a regular file");
    assert_eq!((file.bytes(), file.files_in_folder()), (b"new".to_vec(), 1));
}

#[cfg(unix)]
#[test]
fn permissions_and_symbolic_links_survive() {
    use std::fs::{Permissions, read, set_permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let file = Scratch::holding(b"old");
    let permissions = |name| file.beside(name).metadata().unwrap().permissions();
    for (link, target) in [("link", "scratch-file"), ("dangling", "fresh")] {
        symlink(target, file.beside(link)).unwrap();
        write_atomically(file.beside(link), "new").unwrap();
        assert!(file.beside(link).is_symlink());
        assert_eq!(read(file.beside(target)).unwrap(), b"new");
    }
    assert_eq!(permissions("fresh"), permissions("scratch-file"));
    set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
    write_atomically(&file, "newer").unwrap();
    assert_eq!(permissions("scratch-file").mode() & 0o777, 0o640);

    symlink("loop", file.beside("loop")).unwrap();
    assert_refused(write_atomically(file.beside("loop"), "x"), "symbolic links");
}

/// Runs the test `name` again in a process that the shell commands `limits` restrict, and tells
/// whether this is that process.
#[cfg(target_os = "linux")]
pub(crate) fn is_under(limits: &str, name: &str) -> bool {
    if std::env::var_os("EQUIGRID_TEST_LIMITED").is_some() {
        return true;
    }
    let child = std::process::Command::new("sh")
        .args(["-c", &format!("{limits} && exec \"$0\" --exact {name}")])
        .arg(std::env::current_exe().unwrap())
        .envs([("EQUIGRID_TEST_LIMITED", "1"), ("RAYON_NUM_THREADS", "1")])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&child.stdout).contains("ok. 1 passed"), "{child:?}");
    false
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_the_old_file() {
    if is_under("trap '' XFSZ && ulimit -f 64", "atomic::a_full_disk_leaves_the_old_file") {
        let old = written(&hot([2; 4]), equigrid_io::Format::Nersc);
        let (gauge, text) = (Scratch::holding(&old), Scratch::holding(b"old"));
        for format in WRITABLE {
            let output = equigrid_io::Output::from(&gauge).overwrite(true);
            assert_refused(equigrid_io::write_gauge(output, &hot(DIMS), format), "too large");
        }
        assert_refused(write_atomically(&text, vec![b'x'; 1 << 20]), "too large");
        assert_eq!((gauge.bytes(), gauge.files_in_folder()), (old, 1));
        assert_eq!((text.bytes(), text.files_in_folder()), (b"old".to_vec(), 1));
    }
}
