//! `deltacert`: decides a problem and certifies the answer.

fn main() -> std::process::ExitCode {
    deltacert::cli::main().into()
}
