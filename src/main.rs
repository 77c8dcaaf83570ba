//! The `kaltrack` program.

fn main() -> std::process::ExitCode {
    kaltrack::cli::main()
}
