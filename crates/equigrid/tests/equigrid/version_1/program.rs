//! Its commands still run, and give the keys and files that they gave.

use serde_json::Value;

use super::{folder, text};
use crate::support::*;

fn has_type(value: &Value, name: &str) -> bool {
    match name {
        "any" => true,
        "bool" => value.is_boolean(),
        "list" => value.is_array(),
        "number" => value.is_number(),
        "text" => value.is_string(),
        _ => panic!("no type is called {name}"),
    }
}

#[test]
fn its_commands_give_its_keys_and_files() {
    let (folder, transcript) = (folder(), text("records/commands.txt"));
    let runs: Vec<_> = transcript.split("\n$ ").skip(1).collect();
    assert_eq!(runs.len(), 25);
    for run in runs {
        let (line, expected) = run.split_once('\n').unwrap_or((run, ""));
        let result = folder.json(line);
        for word in expected.split_whitespace() {
            let holds = match word.split_once(':') {
                None => folder.path(word.trim_start_matches('>')).is_file(),
                Some((key, name)) => result
                    .pointer(&format!("/{}", key.replace('.', "/")))
                    .is_some_and(|value| has_type(value, name)),
            };
            assert!(holds, "`{line}` no longer gives {word}: {result}");
        }
    }
}

/// An unknown flag fails before the `--help` or `--version` after it is reached.
#[test]
fn its_shared_flags_are_known_to_every_command() {
    let all = "--json --threads 1 --seed 1 --simd scalar --ranks 1x1x1x1";
    let reading = "--npy-axes xyzt --ignore-checksum";
    let folder = Folder::empty();
    for command in "info measure generate convert spectrum train solve scan verify bench".split(' ')
    {
        let reads = !["generate", "bench"].contains(&command);
        for (own, field) in [
            ("-q --help", "--format nersc --dims 2x2x2x2"),
            ("--quiet -h", "--input-format nersc --lattice 2x2x2x2"),
            ("-vv --version", reading),
            ("--verbose -V", reading),
        ] {
            let field = if reads { field } else { "" };
            finish(&mut folder.command(&format!("{command} {all} {field} {own}")), 0);
        }
        finish(&mut folder.command(&format!("{command} --no-such-flag --help")), 2);
    }
}
