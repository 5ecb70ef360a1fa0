//! No command destroys what took time to make.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use equigrid::io::Format;

use crate::support::*;

/// Ends its process when dropped.
pub(crate) struct Running(
    Child,
    #[allow(dead_code, reason = "it keeps the pipe open")] Box<dyn BufRead>,
);

impl Running {
    /// Once `line` has logged `word`. Its further lines overflow the pipe, so it cannot end.
    pub(crate) fn until(folder: &Folder, line: &str, word: &str) -> Self {
        let mut command = folder.command(&format!("{line} -vv"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap());
        assert!((&mut log).lines().any(|line| line.unwrap().contains(word)), "{line}");
        Self(child, Box::new(log))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
fn no_output_replaces_a_file_of_another_kind() {
    let folder = Folder::new();
    let field = folder.gauge("field");
    for format in [Format::Nersc, Format::Ildg, Format::OpenQcd, Format::Npy] {
        let name = format!("{format}.1");
        folder.write_gauge(&name, &field, format);
        let before = folder.read(&name);
        for command in ["train --mass -0.3 -o", "solve --mass 0 --plot", "solve --mass 0 -o"] {
            folder.refuses(&format!("{command} {name} field"), 1, &[&name, "a gauge field"]);
        }
        assert_eq!(folder.read(&name), before);
    }
    folder.write_gauge("a.lime", &field, Format::Ildg);
    folder.refuses("solve -o a.lime field --mass 0", 1, &["a.lime", "a gauge field"]);

    folder.write("notes", "a year of thought");
    for line in ["train field --mass 0 -o model", "solve field --mass 0 -o x.lime --plot plot"] {
        folder.json(line);
        folder.json(line);
    }
    for (name, kind) in
        [("notes", "text"), ("model", "a model"), ("x.lime", "spinors"), ("plot", "a plot")]
    {
        folder.refuses(&format!("convert field {name} --overwrite"), 1, &[name, kind]);
    }
    folder.refuses("train field --mass 0 -o plot", 1, &["a plot"]);
}

#[test]
fn other_links_replace_a_gauge_field_only_with_overwrite() {
    let folder = Folder::new();
    for name in ["b.lime", "b.npy", "b.cnfg", "b.nersc"] {
        let generate = format!("generate --lattice 4x4x4x8 --sweeps 1 -o {name}");
        let convert = format!("convert field {name}");
        for line in [&generate, &generate] {
            folder.json(line);
        }
        let before = folder.read(name);
        for line in [&convert, &format!("{generate} --seed 1")] {
            folder.refuses(line, 1, &[name, "--overwrite"]);
        }
        assert_eq!(folder.read(name), before);
        folder.json(&format!("{convert} --overwrite"));
        folder.json(&convert);
        assert_eq!(folder.gauge(name).to_vec(), folder.gauge("field").to_vec());
    }
    // Before the work, which would take hours.
    folder.refuses("generate --lattice 4x4x4x8 --sweeps 9999999 -o field", 1, &["--overwrite"]);
}

#[test]
fn a_second_run_is_refused_until_the_first_has_ended() {
    let folder = Folder::new();
    let generate = "generate --lattice 4x4x4x4 --count 6 -o c";
    let solve = "solve field --mass -0.3 --solver cgnr";
    let scan = "scan field --models none -o sc --masses";
    for (first, word, second) in [
        (
            format!("{generate} --sweeps 999999"),
            "thermalising",
            format!("{generate} --beta 5.7 --sweeps 1 --separation 1"),
        ),
        (format!("{scan} -0.3 --sources 999"), "iteration", format!("{scan} 0.5")),
        (format!("{solve} --sources 999 -o x"), "solving", "solve field --mass 1 -o x".into()),
    ] {
        let running = Running::until(&folder, &first, word);
        folder.refuses(&second, 1, &["another run"]);
        drop(running);
        folder.json(&second);
    }
}

#[test]
fn a_changed_schedule_keeps_the_stages_before_it_and_the_other_trainings_files() {
    let folder = Folder::new();
    let schedule = |steps| {
        SHORT.replace(
            "shared.steps = 2\ntraining.steps = 2",
            &format!("shared.steps = 2\ntraining = {steps}"),
        )
    };
    folder.write("failing.toml", schedule("{ steps = 50, rate = 1e9 }"));
    folder.write("longer.toml", schedule("{ steps = 4 }"));
    folder.write("deeper.toml", SHORT.replace("depth = 2", "depth = 3"));
    let train = |recipe, status| {
        let line = format!(
            "train field --mass -0.3 --model galerkin --block 2x2x2x2 --recipe {recipe} -o m"
        );
        stderr(&finish(&mut folder.command(&line), status)).matches("resuming").count()
    };
    assert_eq!(train("longer.toml", 0), 0);
    let uninterrupted = folder.read("m");

    train("failing.toml", 1);
    let checkpoints = || {
        let entries =
            fs::read_dir(folder.path("m.checkpoints")).unwrap().map(|e| e.unwrap().path());
        std::collections::BTreeMap::from_iter(
            entries.map(|path| (path.clone(), fs::read(path).unwrap())),
        )
    };
    let before = checkpoints();
    assert_eq!(train("longer.toml", 0), 5);
    assert!(folder.read("m") == uninterrupted && checkpoints() == before);
    // The pooling and the coarse layers know nothing of the smoother.
    assert_eq!(train("deeper.toml", 0), 2);
    assert!(checkpoints() == before);
}

#[test]
fn a_scan_keeps_its_own_recipe_and_all_of_the_scan_that_it_sets_aside() {
    let folder = Folder::new();
    folder.json("scan field --masses 0,0.5 --models bicgstab -o sc");
    let edited = [b"# mine\n".as_slice(), &folder.read("sc/recorded.toml")].concat();
    folder.write("sc/recorded.toml", &edited);
    folder.json("scan field --recipe sc/recorded.toml -o sc");
    assert_eq!(folder.read("sc/recorded.1.toml"), edited);

    let names = ["scan.json", "scan.csv", "recorded.toml", "iterations.svg", "seconds.svg"];
    let before = names.map(|name| folder.read(&format!("sc/{name}")));
    folder.json("scan field --recipe sc/recorded.toml --csw 1.5 -o sc");
    assert!(names.map(|name| folder.read(&format!("sc/{}", name.replace('.', ".2.")))) == before);
}

#[cfg(unix)]
#[test]
fn results_that_nobody_has_read_keep_their_checkpoints() {
    let folder = Folder::new();
    folder.json("generate --lattice 4x4x4x8 --sweeps 1 -o other");
    for reader in ["true", "head -n 1", "cat"] {
        let line = format!("-c '\"$0\" solve field other --mass 1 | {reader}' '{PROGRAM}'");
        finish(&mut folder.launch("sh", &line), 0);
        assert_eq!(folder.path("solve.checkpoints").exists(), reader != "cat", "{reader}");
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_group_and_its_permissions() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let (folder, line) = (Folder::new(), "solve field --mass 1 -o x.npy");
    folder.json(line);
    let path = folder.path("x.npy");
    // Any group will do for root. Another user must be in it.
    let groups = String::from_utf8(finish(&mut folder.launch("id", "-G"), 0).stdout).unwrap();
    let mut groups = groups.split_whitespace().map(|id| id.parse().unwrap()).chain([4321]).rev();
    let group = groups.find(|&id| chown(&path, None, Some(id)).is_ok()).unwrap();
    fs::set_permissions(&path, PermissionsExt::from_mode(0o660)).unwrap();
    folder.json(line);
    let found = path.metadata().unwrap();
    assert_eq!((found.gid(), found.mode() & 0o777), (group, 0o660));
}
