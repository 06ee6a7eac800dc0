//! Runs the `console` blocks of the README and the docs.
//!
//! A command starts with `$ ` and goes on while its lines end in a backslash or a quote is open.
//! What follows is its output, in any order of lines. A block after a line `<!-- file: NAME -->` is
//! written to that file first.

use crate::{Outcome, SAIL, root};
use std::fs;
use std::path::Path;
use std::process::Command;

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> =
        text.lines().map(str::trim_end).filter(|line| !line.is_empty()).collect();
    lines.sort_unstable();
    lines
}

fn run_block(block: &str, folder: &Path, page: &Path) -> usize {
    let entries = format!("\n{block}");
    let entries: Vec<&str> = entries.split("\n$ ").skip(1).collect();
    for entry in &entries {
        let is_whole = |end: &usize| {
            !entry[..*end].ends_with('\\') && entry[..*end].matches('\'').count() % 2 == 0
        };
        let end = entry.match_indices('\n').map(|(end, _)| end).find(is_whole);
        let (command, expected) = entry.split_at(end.unwrap_or(entry.len()));
        let command = command.replace("cargo run -q --", "sail");
        let script = format!("sail() {{ \"$SAIL\" \"$@\" 2>&1; }}\n{command}");
        let found = Outcome::of(
            Command::new("sh")
                .args(["-c", &script])
                .env("SAIL", SAIL)
                .env_remove("COLUMNS")
                .current_dir(folder),
            b"",
        );
        assert_eq!(
            sorted_lines(&found.out),
            sorted_lines(expected),
            "{}: {command}",
            page.display()
        );
    }
    entries.len()
}

fn pages() -> impl Iterator<Item = std::path::PathBuf> {
    let files = [root().to_owned(), root().join("docs")]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    files
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
}

#[test]
fn every_command_prints_what_its_page_says() {
    let mut commands = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(root().join("examples"), folder.path().join("examples"))
            .unwrap();
        let text = fs::read_to_string(&page).unwrap();
        for [before, block] in text.split("```").collect::<Vec<_>>().as_chunks().0 {
            let (language, body) = block.split_once('\n').unwrap();
            let marker = before
                .trim_end()
                .strip_suffix(" -->")
                .and_then(|text| text.rsplit_once("<!-- file: "));
            if let Some((_, name)) = marker {
                fs::write(folder.path().join(name), body).unwrap();
                if language == "toml" {
                    body.parse::<sail_stack::Config>().unwrap();
                }
            } else if before.ends_with("<!-- feature: rocks -->\n") && !cfg!(feature = "rocks") {
                continue;
            } else if language == "console" {
                commands += run_block(body, folder.path(), &page);
            }
        }
    }
    assert!(commands > 0);
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = String::from_iter(text.split("```").step_by(2));
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            let slug = |heading: &str| {
                heading
                    .trim_start_matches('#')
                    .trim()
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(['`', '\''], "")
            };
            assert!(
                anchor.is_empty()
                    || fs::read_to_string(target)
                        .unwrap()
                        .lines()
                        .any(|line| line.starts_with('#') && slug(line) == anchor),
                "{}: {link}",
                page.display()
            );
        }
    }
}
