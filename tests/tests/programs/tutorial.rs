//! The tutorial's commands print what it shows.
//!
//! A `drh` block is saved under the name in its first comment. In a `console` block, a line that starts with `$ ` is
//! run by a shell, and the lines after it are its output and errors, in which `...` stands for any text on that line.

use crate::support::*;
use std::os::unix::fs::symlink;

fn matches(shown: &str, printed: &str) -> bool {
    match shown.split_once("...") {
        None => shown == printed,
        Some((start, end)) => printed.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
    }
}

#[test]
fn every_command_of_the_tutorial_prints_what_it_shows() {
    let (folder, programs) = (Folder::new(), Folder::new());
    symlink(SOLVER, programs.path("deltacert")).unwrap();
    symlink(CHECKER, programs.path("check-cert")).unwrap();
    let path = format!("{}:{}", programs.path("").display(), std::env::var("PATH").unwrap());

    let (tutorial, mut commands) = (project_file("docs/tutorial.md"), 0);
    for block in tutorial.split("```").skip(1).step_by(2) {
        if let Some(model) = block.strip_prefix("drh\n") {
            folder.write(model.lines().next().unwrap().strip_prefix("// ").unwrap(), model);
            continue;
        }
        for exchange in block.strip_prefix("console").expect("a drh or console block").split("\n$ ").skip(1) {
            let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
            let mut shell = folder.command("sh", &["-c", &format!("exec 2>&1; {command}")]);
            let run = Run::from(shell.env("PATH", &path).output().unwrap());
            let (shown, printed) = (Vec::from_iter(shown.lines()), run.lines());
            let agree = shown.len() == printed.len() && shown.iter().zip(printed).all(|(a, b)| matches(a, b));
            assert!(agree, "`{command}` printed\n{}", run.stdout);
            run.exits(i32::from(shown.first().is_some_and(|line| line.starts_with("REJECTED"))));
            commands += 1;
        }
    }
    assert!(commands > 0);
    for file in ["trace.svg", "trace.csv", "safe.svg", "audit.html"] {
        assert!(!folder.bytes(file).is_empty(), "{file}");
    }
}
