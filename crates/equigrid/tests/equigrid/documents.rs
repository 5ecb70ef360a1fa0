//! The commands in the manual run.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::*;

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The language and the lines of each fenced block.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect()
}

/// `word` as a shell would expand a star in it.
fn expanded(word: &str, folder: &Folder) -> String {
    let Some((start, end)) = word.split_once('*') else { return word.into() };
    let names = folder.names().into_iter();
    Vec::from_iter(names.filter(|name| name.starts_with(start) && name.ends_with(end))).join(" ")
}

/// Writes the `toml` blocks whose first line is a comment with a file name, then runs the
/// `equigrid` lines of the `sh` blocks. Gives their number.
fn run_page(page: &str) -> usize {
    let folder = Folder::empty();
    let of_language = |wanted| blocks(page).into_iter().filter(move |block| block.0 == wanted);
    for (_, text) in of_language("toml") {
        let comment = text.lines().next().and_then(|line| line.strip_prefix('#')).unwrap_or("");
        if let Some(name) = comment.split([' ', ':']).find(|word| word.ends_with(".toml")) {
            folder.write(name, text);
        }
    }
    let script: String = of_language("sh").map(|(_, text)| text.replace("\\\n", " ")).collect();
    let lines: Vec<_> = script.lines().filter_map(|line| line.strip_prefix("equigrid ")).collect();
    for line in &lines {
        let (line, target) = line.split_once(" > ").unwrap_or((line, ""));
        let words = Vec::from_iter(line.split(' ').map(|word| expanded(word, &folder)));
        let output = finish(&mut folder.command(&words.join(" ")), 0);
        if let Some(name) = target.split_whitespace().next() {
            folder.write(name, output.stdout);
        }
    }
    lines.len()
}

#[test]
fn the_examples_run() {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|extension| extension == "md"));
    let pages = pages.chain([root().join("README.md")]);
    let commands: usize = pages.map(|page| run_page(&fs::read_to_string(page).unwrap())).sum();
    assert!(commands >= 10, "only {commands} commands were found");
}

fn flags(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '-').filter(|word| word.starts_with("--"))
}

#[test]
fn the_reference_names_every_flag_and_recipe_key() {
    let pages = ["docs/command-line.md", "docs/solving.md", "docs/spectroscopy.md", "docs/hmc.md"];
    let page = pages.map(|page| fs::read_to_string(root().join(page)).unwrap()).concat();
    let folder = Folder::empty();
    let commands =
        "info measure generate hmc convert spectrum train solve hadrons scan verify bench";
    for command in commands.split(' ') {
        let help = finish(&mut folder.command(&format!("{command} --help")), 0).stdout;
        let help = String::from_utf8(help).unwrap();
        for flag in flags(&help) {
            assert!(flags(&page).any(|known| known == flag), "{command} {flag}");
        }
    }
    let recipe = serde_json::json!(equigrid::Recipe::named("fast").unwrap());
    for (table, keys) in recipe.as_object().unwrap() {
        assert!(page.contains(&format!("`{table}")), "{table}");
        for (key, _) in keys.as_object().into_iter().flatten() {
            assert!(page.contains(&format!("`{table}.{key}`")), "{table}.{key}");
        }
    }
}
