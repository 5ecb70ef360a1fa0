//! What users type stays what they typed, and what they read is complete.

use crate::support::*;

fn text(folder: &Folder, line: &str) -> String {
    String::from_utf8(finish(&mut folder.command(line), 0).stdout).unwrap()
}

#[test]
fn a_name_is_no_formula_and_breaks_no_xml() {
    let folder = Folder::new();
    let name = r"=1+1\u0001\uFFFF";
    folder.write("r.toml", format!("models = [\"{name}\"]\nrecipes.\"{name}\".model = \"none\""));
    folder.json("scan field --masses 1,2 --recipe r.toml -o sc");
    assert!(String::from_utf8(folder.read("sc/scan.csv")).unwrap().contains("\n'=1+1"));
    let is_xml = |bytes: &[u8]| !String::from_utf8_lossy(bytes).contains(['\u{1}', '\u{ffff}']);
    assert!(is_xml(&folder.read("sc/iterations.svg")));

    folder.json("solve field --mass 1 -o b\u{ffff}.npy");
    folder.json("solve field --mass 1 --source b\u{ffff}.npy -o p.lime");
    assert!(!folder.read("p.lime")[..2000].windows(3).any(|bytes| bytes == "\u{ffff}".as_bytes()));
}

#[cfg(target_os = "linux")]
#[test]
fn placeholders_work_in_a_directory_whose_name_is_not_utf8() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::new();
    let directory = folder.path("").join(std::ffi::OsStr::from_bytes(b"caf\xe9"));
    std::fs::create_dir(&directory).unwrap();
    finish(folder.command("solve field --mass 1 -o").arg(directory.join("{field}_{mass}")), 0);
    finish(
        folder
            .command("generate --from field --beta 6 --sweeps 1 --count 1 -o")
            .arg(directory.join("{n}_c")),
        0,
    );
    assert!(directory.join("field_1").exists() && directory.join("0001_c").exists());
}

#[test]
fn help_shows_its_placeholder_and_text_shows_the_action() {
    let folder = Folder::new();
    assert!(text(&folder, "generate --help").contains("in place of {n} or"));
    for command in [
        "solve field --mass 1",
        "train field --mass 1 -o m",
        "scan field --masses 1 -o sc",
        "verify field none --mass 1",
    ] {
        let output = text(&folder, &format!("{command} --csw 1.25"));
        assert!(output.lines().any(|line| line.split_whitespace().eq(["csw", "1.25"])), "{output}");
    }
}

#[test]
fn a_scan_reads_back_the_largest_seed() {
    let folder = Folder::new();
    folder.json(&format!("scan field --masses 1 --models bicgstab --seed {} -o sc", u64::MAX));
    assert_eq!(
        folder.json("scan field --recipe sc/recorded.toml -o sc")["settings"]["seed"],
        u64::MAX
    );
}
