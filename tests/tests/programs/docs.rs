//! The commands of the README and the docs work, and print what is shown.
//!
//! Each page runs in a folder of its own, which has the examples. A `drh` block is saved under the
//! name in its first comment. In a `console` block, a line that starts with `$ ` is run by a shell,
//! and the lines after it are its output and errors, in which `...` stands for any text on that
//! line. In an `sh` block, each call of our programs must succeed.

use crate::support::*;
use std::os::unix::fs::{PermissionsExt, symlink};

fn matches(shown: &str, printed: &str) -> bool {
    match shown.split_once("...") {
        None => shown == printed,
        Some((start, end)) => printed.strip_prefix(start).is_some_and(|rest| {
            (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|tail| matches(end, tail))
        }),
    }
}

/// Runs the commands of a page. Returns its folder, and how many there were.
fn run_page(page: &str) -> (Folder, usize) {
    let (folder, mut commands) = (Folder::new(), 0);
    folder.write("target/release/z3", "#!/bin/sh\necho unknown\n");
    std::fs::set_permissions(folder.path("target/release/z3"), PermissionsExt::from_mode(0o755))
        .unwrap();
    symlink(SOLVER, folder.path("target/release/deltacert")).unwrap();
    symlink(CHECKER, folder.path("target/release/check-cert")).unwrap();
    for name in names_in(&project().join("examples")) {
        folder.write(&format!("examples/{name}"), example(&name));
    }
    let path =
        format!("{}:{}", folder.path("target/release").display(), std::env::var("PATH").unwrap());
    let mut run = |command: &str| {
        commands += 1;
        Run::from(
            folder
                .command("sh", &["-c", &format!("exec 2>&1; {command}")])
                .env("PATH", &path)
                .output()
                .unwrap(),
        )
    };
    for block in project_file(page).split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("drh", model) if model.starts_with("// ") => {
                folder.write(&model.lines().next().unwrap()[3..], model)
            }
            ("sh", lines) => {
                let is_ours = |line: &&str| {
                    ["deltacert ", "check-cert ", "target/"]
                        .iter()
                        .any(|start| line.starts_with(start))
                };
                lines.lines().filter(is_ours).for_each(|command| _ = run(command).exits(0));
            }
            ("console", _) => {
                for exchange in block.split("\n$ ").skip(1) {
                    let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
                    let (shown, ran) = (Vec::from_iter(shown.lines()), run(command));
                    let agree = shown.len() == ran.lines().len()
                        && shown.iter().zip(ran.lines()).all(|(a, b)| matches(a, b));
                    assert!(agree, "in {page}, `{command}` printed\n{}", ran.stdout);
                    ran.exits(i32::from(
                        shown.first().is_some_and(|line| line.starts_with("REJECTED")),
                    ));
                }
            }
            _ => {}
        }
    }
    (folder, commands)
}

#[test]
fn every_command_of_the_tutorial_prints_what_it_shows() {
    let (folder, _) = run_page("docs/tutorial-drh.md");
    for file in ["trace.svg", "trace.csv", "safe.svg", "audit.html"] {
        assert!(!folder.bytes(file).is_empty(), "{file}");
    }
}

#[test]
fn every_command_of_the_other_pages_works() {
    let pages = names_in(&project().join("docs"))
        .into_iter()
        .filter(|name| name.ends_with(".md") && name != "tutorial-drh.md");
    for page in pages.map(|name| format!("docs/{name}")).chain(["README.md".into()]) {
        let has_commands = ["README", "auditing", "commands", "cross-check", "performance"]
            .iter()
            .any(|name| page.contains(name));
        assert!(run_page(&page).1 > 0 || !has_commands, "{page}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = ["docs", "spec", "examples", ""].into_iter().flat_map(|folder| {
        names_in(&project().join(folder))
            .into_iter()
            .map(move |name| project().join(folder).join(name))
    });
    for page in pages.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target = std::fs::read_to_string(target)
                .unwrap_or_else(|error| panic!("{page:?}, {link}: {error}"));
            let slug = |heading: &str| {
                heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(['`', '.', ',', ':'], "")
            };
            let mut headings = target.lines().filter(|line| line.starts_with('#')).map(slug);
            assert!(
                anchor.is_empty() || headings.any(|heading| heading == anchor),
                "{page:?}, {link}"
            );
        }
    }
}
