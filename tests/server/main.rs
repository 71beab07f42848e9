//! Tests of the real binary, over real sockets, on real stores.

mod auth;
mod bugs;
mod cluster;
mod command_line;
mod directory;
mod edges;
mod embedding;
mod faults;
mod gifts;
mod hosted;
mod jobs;
mod library;
mod limits;
mod linking;
mod load;
mod matchmaking;
mod messages;
mod play;
mod released;
mod removal;
mod routes;
mod settings;
mod setups;
mod storage;
mod support;
mod trading;
