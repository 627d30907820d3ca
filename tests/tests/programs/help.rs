//! `--help`, `--version` and the manual pages.

use crate::support::*;

/// The commands that `--help` lists.
fn commands(folder: &Folder) -> Vec<String> {
    let help = folder.deltacert("--help").exits(0).stdout;
    let rows = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = rows.map_while(|row| row.split_whitespace().next()).filter(|name| *name != "help");
    let names: Vec<String> = names.map(String::from).collect();
    assert!(names.iter().any(|name| name == "cross-check"), "{help}");
    names
}

#[test]
fn the_help_of_each_command_has_an_example_of_it() {
    let folder = Folder::new();
    let shows = |run: Run, command: &str| {
        let help = run.exits(0).stdout;
        assert!(
            help.split_once("\nExample").is_some_and(|(_, examples)| examples.contains(command)),
            "{help}"
        );
    };
    shows(folder.deltacert("--help"), "deltacert ");
    shows(folder.check_cert("--help"), "check-cert ");
    for command in commands(&folder) {
        shows(folder.deltacert(&format!("{command} --help")), &format!("deltacert {command} "));
    }
}

#[test]
fn no_arguments_give_the_usage() {
    Folder::new().deltacert("").refuses("Usage:");
    Folder::new().check_cert("").refuses("Usage:");
}

#[test]
fn both_programs_give_their_version() {
    let (folder, version) = (Folder::new(), env!("CARGO_PKG_VERSION"));
    folder.deltacert("--version").answers(&[&format!("deltacert {version}")]);
    folder.deltacert("-v").answers(&[&format!("deltacert {version}")]);
    folder.check_cert("--version").answers(&[&format!("check-cert {version}")]);
}

#[test]
fn manual_writes_a_page_for_each_command_and_completions_for_three_shells() {
    let folder = Folder::new();
    folder.deltacert("manual share").exits(0);
    let pages = commands(&folder).into_iter().map(|command| format!("deltacert-{command}"));
    for page in pages.chain(["deltacert".into(), "check-cert".into()]) {
        assert!(
            folder.text(&format!("share/man/man1/{page}.1")).contains(&format!(".TH {page} 1")),
            "{page}"
        );
    }
    for file in [
        "bash-completion/completions/{}.bash",
        "zsh/site-functions/_{}",
        "fish/vendor_completions.d/{}.fish",
    ] {
        for (program, flag) in [("deltacert", "precision"), ("check-cert", "expect")] {
            assert!(
                folder.text(&format!("share/{}", file.replace("{}", program))).contains(flag),
                "{file}"
            );
        }
    }
}
