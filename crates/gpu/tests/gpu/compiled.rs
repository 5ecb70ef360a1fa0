//! What NVIDIA's compilers make of the kernels.

use std::process::Command;

use equigrid_gpu::{Module, compile};

const HOT: [&str; 6] = ["wilson_", "restrict_", "prolong_", "multiply_", "combine_", "dots_"];

/// What `ptxas` says of the registers and the stack of each kernel.
fn report(module: &Module, architecture: u32) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("kernels.ptx"), &module.ptx).unwrap();
    let arguments = [&format!("-arch=sm_{architecture}"), "-v", "kernels.ptx"];
    let output = Command::new("ptxas").args(arguments).current_dir(&folder).output().unwrap();
    let report = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{report}");
    report
}

#[test]
#[ignore = "needs NVRTC and ptxas"]
fn hot_kernels_do_not_spill_and_load_whole_planes() {
    for architecture in [80, 90] {
        let mut hot = 0;
        for module in compile(architecture).unwrap().iter() {
            let report = report(module, architecture);
            for kernel in &module.kernels {
                let (_, properties) =
                    report.split_once(&format!("properties for {kernel}\n")).unwrap();
                if !HOT.iter().any(|start| kernel.starts_with(start)) {
                    continue;
                }
                let none = "0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads";
                assert!(
                    properties.trim_start().starts_with(none),
                    "{kernel} for sm_{architecture}: {report}"
                );

                let (_, code) = module.ptx.split_once(&format!(".entry {kernel}(")).unwrap();
                let words = code.split(".entry").next().unwrap().split_whitespace();
                let loads = words.filter(|word| {
                    word.starts_with("ld.") && !word.contains("param") && !word.contains("shared")
                });
                let (whole, other): (Vec<_>, Vec<_>) =
                    loads.partition(|&word| word == "ld.global.nc.v4.u32");
                // A transfer looks up one site number for each thread.
                assert!(
                    whole.len() > 1 && matches!(other[..], [] | ["ld.global.u32"]),
                    "{kernel}: {other:?}"
                );
                hot += 1;
            }
        }
        assert_eq!(hot, 13);
    }
}

#[test]
#[ignore = "needs NVRTC"]
fn the_oldest_card_has_kernels_and_an_unknown_one_an_error() {
    assert!(compile(75).unwrap().iter().all(|module| module.cubin.starts_with(b"\x7fELF")));
    assert!(compile(999).err().unwrap().to_string().contains("architecture"));
}
