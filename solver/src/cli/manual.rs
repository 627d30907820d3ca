//! `deltacert manual`: manual pages and shell completions, from the command lines themselves.

use super::arguments::{Arguments, Manual};
use super::{Fault, SUCCESS, files};
use clap::CommandFactory;
use clap_complete::{Generator, Shell};
use std::io::{self, Write};

const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions"),
    (Shell::Zsh, "zsh/site-functions"),
    (Shell::Fish, "fish/vendor_completions.d"),
];

pub fn run(Manual { folder }: &Manual) -> Result<u8, Fault> {
    let write =
        |subfolder: &str, name: &str, contents: &dyn Fn(&mut dyn Write) -> io::Result<()>| {
            let folder = folder.join(subfolder);
            std::fs::create_dir_all(&folder).map_err(|error| files::fault(&folder, error))?;
            files::write(&folder.join(name), contents)
        };
    for program in [Arguments::command(), deltacert_checker::cli::Arguments::command()] {
        let name = program.get_name().to_string();
        let mut program = program.bin_name(&name).disable_help_subcommand(true);
        program.build();
        for command in program.get_subcommands().chain([&program]) {
            let page = clap_mangen::Man::new(command.clone());
            write("man/man1", &page.get_filename(), &|file| page.render(file))?;
        }
        for (shell, subfolder) in COMPLETIONS {
            write(subfolder, &shell.file_name(&name), &|file| shell.try_generate(&program, file))?;
        }
    }
    Ok(SUCCESS)
}
