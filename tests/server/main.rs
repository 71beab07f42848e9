//! Tests of the real binary, over real sockets, on real stores.

mod auth;
mod bugs;
mod cluster;
mod command_line;
mod edges;
mod faults;
mod hosted;
mod library;
mod limits;
mod load;
mod play;
mod released;
mod settings;
mod storage;
mod support;
