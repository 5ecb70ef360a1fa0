//! Devices that cannot be used. Only `emulated_gpu` needs one that can.

use crate::support::*;

#[test]
fn a_device_that_is_missing_or_unfit_is_refused_before_any_field_is_read() {
    let folder = Folder::new();
    folder.write("far.toml", "device = 'cuda:4096'");
    folder.write("wrong.toml", "device = 'gpu'");
    for command in ["solve missing --mass 0", "verify missing fast --mass 0", "bench"] {
        // No machine has so many cards, and one without a driver says that.
        for choice in ["--device cuda:4096", "--recipe far.toml"] {
            folder.refuses(&format!("{command} {choice}"), 1, &["NVIDIA driver", "device cpu"]);
        }
        for choice in ["--device gpu", "--recipe wrong.toml"] {
            folder.refuses(&format!("{command} {choice}"), 2, &["unknown device `gpu`", "cuda:N"]);
        }
    }
    for command in ["solve missing --model chiral", "verify missing galerkin"] {
        folder.refuses(&format!("{command} --mass 0 --device cuda"), 2, &["layers", "fast"]);
    }
    if !cfg!(feature = "emulated-gpu") {
        folder.refuses("solve field --mass 0 --device emulated", 1, &["feature emulated-gpu"]);
    }
    let result = folder.json("solve field --mass 0 --recipe far.toml --device CPU");
    assert!(result["device"] == "cpu" && result["settings"].get("device").is_none());
}
