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

/// The peak that the kernel reports for `line`, in GB. It is looked up until the process ends.
#[cfg(target_os = "linux")]
fn peak(folder: &Folder, line: &str) -> f64 {
    let mut child =
        folder.command(line).arg("-q").stdout(std::process::Stdio::null()).spawn().unwrap();
    let mut kibibytes = 0.0;
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        kibibytes = number_after(&status, "VmHWM:").unwrap_or(kibibytes);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success(), "{line}");
    kibibytes * 1024e-9
}

#[cfg(target_os = "linux")]
fn number_after(text: &str, key: &str) -> Option<f64> {
    text.split_once(key)?.1.split_whitespace().next()?.parse().ok()
}

#[cfg(target_os = "linux")]
#[test]
fn the_estimate_is_near_the_real_peak() {
    let folder = Folder::empty();
    folder.json("generate --lattice 16x8x16x16 --sweeps 2 -o f");
    folder.write(
        "r.toml",
        "mass = -0.3\nrestriction = { relaxations = 16, rounds = 1 }\ncoarse.effort = 1",
    );
    for line in [
        "solve f --mass 0 --solver bicgstab",
        "train f --recipe r.toml -o m",
        "solve f --mass -0.3 --load m --sources 4",
    ] {
        let refusal = stderr(&finish(folder.command(line).env("EQUIGRID_MEMORY", "0.001"), 1));
        let ratio = number_after(&refusal, "about").unwrap() / peak(&folder, line);
        assert!((0.8..1.25).contains(&ratio), "{line}: the estimate is {ratio} of the peak");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_estimate_counts_the_coarse_operator_of_small_blocks() {
    let folder = Folder::empty();
    folder.json("generate --lattice 8x8x8x8 --sweeps 2 -o f");
    folder.write("r.toml", "restriction.vectors = 24");
    let line = "solve f --mass 0.5 --block 2x2x2x2 --recipe r.toml";
    let refusal = stderr(&finish(folder.command(line).env("EQUIGRID_MEMORY", "0.001"), 1));
    let ratio = number_after(&refusal, "about").unwrap() / peak(&folder, line);
    assert!((0.8..1.25).contains(&ratio), "the estimate is {ratio} of the peak");
}

#[cfg(target_os = "linux")]
#[test]
fn an_ensemble_takes_the_memory_of_a_few_of_its_fields() {
    let folder = Folder::empty();
    folder.json("generate --lattice 2x2x2x32 --sweeps 1 --separation 1 --count 100 -o c");
    let [few, many] = [10, 100].map(|count| {
        let fields: String = (1..=count).map(|number| format!("c.{number:04} ")).collect();
        peak(&folder, &format!("solve {fields} --mass 2 --plot m.svg --json --results R{count}"))
    });
    assert!(many < 1.2 * few, "{many} against {few}");
}
