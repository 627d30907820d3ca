//! `deltacert`.

fn main() -> std::process::ExitCode {
    deltacert::cli::main().into()
}
