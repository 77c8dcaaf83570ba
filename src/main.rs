//! The `kaltrack` program.

fn main() -> std::process::ExitCode {
    kaltrack::internal::main()
}
