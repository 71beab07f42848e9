//! Tests of the real binary, over real sockets, on real stores.

mod auth;
mod cluster;
mod command_line;
mod faults;
mod library;
mod limits;
mod load;
mod play;
mod released;
mod storage;
mod support;
