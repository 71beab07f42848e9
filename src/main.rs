//! The `houseroom` binary.

fn main() -> std::process::ExitCode {
    houseroom::Server::new().built_in_kinds().run()
}
