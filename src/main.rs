//! The `eddyline` program.

fn main() -> std::process::ExitCode {
    eddyline::cli::main()
}
