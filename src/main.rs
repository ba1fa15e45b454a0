fn main() -> std::process::ExitCode {
    pipeyard::cli::main()
}
