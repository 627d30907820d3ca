//! `check-cert`.

fn main() -> std::process::ExitCode {
    deltacert_checker::cli::main().into()
}
