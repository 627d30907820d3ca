//! `check-cert`: checks a deltacert certificate.

fn main() -> std::process::ExitCode {
    deltacert_checker::cli::main().into()
}
