//! Settings in files.

use equigrid::Recipe;
use serde_json::json;

use crate::support::*;

const RECIPE: &str = "\
# Größe
model = \"fast\"
kappa = 0.125
seed = 7
boundary = [1, \"0.7071068+0.7071068i\", [0, 1], -1]

[smoother]
depth = 3
";

#[test]
fn a_file_overrides_the_preset_and_flags_override_the_file() {
    let folder = Folder::new();
    folder.write("r.toml", RECIPE);
    let settings = &folder.json("solve field --recipe r.toml")["settings"];
    assert_eq!([&settings["mass"], &settings["seed"]], [&json!(0.0), &json!(7)]);
    assert_eq!(settings["smoother"]["depth"], 3);
    assert_eq!(settings["coarse"], json!(Recipe::named("fast").unwrap().coarse));
    assert_eq!(settings["version"], equigrid::VERSION);

    let line =
        "solve field --recipe r.toml --mass -0.1 --seed 8 --block 2x2x2x2 --boundary 1 1 1 1";
    let settings = &folder.json(line)["settings"];
    assert_eq!([&settings["mass"], &settings["seed"]], [&json!(-0.1), &json!(8)]);
    assert_eq!(settings["boundary"], "periodic");
    assert_eq!(settings["restriction"]["block"], json!([2, 2, 2, 2]));
}

#[test]
fn results_and_model_files_can_be_fed_back() {
    let folder = Folder::new();
    folder.write("r.toml", RECIPE);
    let first = folder.json("solve field --recipe r.toml --tol 1e-5 --sources 2");
    folder.write("result.json", first.to_string());
    let second = folder.json("solve field --recipe result.json");
    assert_eq!(first["settings"], second["settings"]);
    assert_eq!(of_solves(&first, "residual"), of_solves(&second, "residual"));

    let other = folder.json("solve field --recipe result.json --model none");
    assert_eq!(other["settings"]["smoother"]["kind"], "none");

    folder.json("train field --recipe r.toml -o a");
    folder.json("train field --recipe a -o b");
    assert!(folder.read("a") == folder.read("b"));
}

#[test]
fn a_scan_takes_models_of_the_users_own() {
    let folder = Folder::new();
    let recipe = "masses = [0]\nmodels = ['fast', 'weak']\nsources = 1\n\
                  [recipes.weak]\nmodel = 'fast'\nsmoother.depth = 1";
    folder.write("r.toml", recipe);
    let rows = &folder.json("scan field --recipe r.toml -o d")["rows"];
    assert!(number(&rows[0]["iterations"]["mean"]) < number(&rows[1]["iterations"]["mean"]));
}

#[test]
fn files_from_windows_read_the_same() {
    let folder = Folder::new();
    let settings = |bytes: &[u8]| {
        folder.write("r.toml", bytes);
        folder.json("solve field --recipe r.toml --tol 0.1")["settings"].take()
    };
    let windows = format!("\u{feff}{}", RECIPE.replace('\n', "\r\n"));
    let little: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<_> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let expected = settings(RECIPE.as_bytes());
    for bytes in [windows.as_bytes(), &little, &big] {
        assert_eq!(settings(bytes), expected);
    }
    folder.write("r.toml", &little[2..]);
    folder.refuses("solve field --recipe r.toml", 2, &["byte-order mark", "save it as UTF-8"]);
}

#[test]
fn mistakes_are_named_and_the_nearest_key_is_suggested() {
    let folder = Folder::new();
    for (recipe, words) in [
        ("mas = 1", ["`mas`", "`mass`"]),
        ("[smother]\ndepth = 2", ["`smother`", "`smoother`"]),
        ("[coarse.training]\nstep = 2", ["`coarse.training.step`", "`coarse.training.steps`"]),
        ("[recipes.chiral.joint]\nbalance = true", ["`joint.balance`", "`joint.balanced`"]),
        ("[smoother]\ndepth = 'deep'", ["smoother.depth", "deep"]),
        ("[smoother]\ndepth = 0", ["smoother.depth", "from 1"]),
        ("[smoother]\nkind = 'jacobi'", ["smoother.kind", "polynomial"]),
        ("mass = 0\nkappa = 0.1", ["`mass`", "`kappa`"]),
        ("seed = -1", ["r.toml", "`seed`"]),
        ("\nmass = ", ["r.toml", "line 2"]),
    ] {
        folder.write("r.toml", recipe);
        let mass = if recipe.contains("kappa") { "" } else { "--mass 0" };
        folder.refuses(&format!("train field --recipe r.toml -o m {mass}"), 2, &words);
    }
    folder.refuses("train field --recipe field -o m", 2, &["not text"]);
}

#[test]
fn a_code_page_is_harmless_in_a_comment_and_refused_in_a_value() {
    let folder = Folder::new();
    folder.write("r.toml", b"# r\xe9glages\nmass = 0.5 # \x96 l\xe9g\xe8re\n");
    assert_eq!(folder.json("solve field --recipe r.toml")["settings"]["mass"], 0.5);
    for line in [&b"load = 'mod\xe8le'"[..], b"cl\xe9 = 1"] {
        folder.write("r.toml", [b"# r\xe9glages\nmass = 0.5\n", line].concat());
        folder.refuses("solve field --recipe r.toml", 2, &["line 3", "UTF-8"]);
    }
}

#[test]
fn names_are_known_in_any_case() {
    let folder = Folder::new();
    let recipe = "mass = 0\nmodel = 'FAST'\nsolver = 'FGMRES'\nboundary = 'Periodic'\n\
                  [coarse]\nkind = 'GMRES'\n[recipes.Fast]\nsmoother.depth = 3\n";
    let settings = |recipe: &str| {
        folder.write("r.toml", recipe);
        folder.json("solve field --recipe r.toml --tol 0.1")["settings"].take()
    };
    let found = settings(recipe);
    assert_eq!(found, settings(&recipe.to_lowercase()));
    assert_eq!(found["smoother"]["depth"], 3);
    assert_eq!(folder.json("train field --mass 0 --model None -o m")["model"], "none");
    assert_eq!(folder.json("verify field NONE --mass 0")["model"], "none");

    folder.write("r.toml", "[recipes.Own]\nmodel = 'None'");
    let line = "scan field --masses 0 --tol 0.1 --recipe r.toml --models Own,NONE,BiCGStab -o d";
    assert_eq!(folder.json(line)["settings"]["models"], json!(["Own", "none", "bicgstab"]));
}
