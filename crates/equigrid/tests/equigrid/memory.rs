//! The estimate of a command's memory.

use crate::support::*;

#[test]
fn a_variable_overrides_what_the_system_says() {
    let folder = Folder::empty();
    let run = |memory: &str, status| {
        let mut command = folder.command("generate --lattice 8x8x8x16 --sweeps 0 -o f");
        stderr(&finish(command.env("EQUIGRID_MEMORY", memory), status))
    };
    assert!(run("0.001", 1).contains("not enough memory"));
    assert!(run("plenty", 2).contains("EQUIGRID_MEMORY"));
    run("0.5", 0);
    run("unlimited", 0);
}
