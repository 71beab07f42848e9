//! The floor: what the system calls alone cost for the benchmark's traffic. One thread reads each
//! move, and every 50 ms writes one patch to each player of a room. It parses and keeps nothing.
//!
//!     floor serve CLIENTS_PER_ROOM      prints its port, and serves until its clients have gone
//!     floor load PORT ROOMS CLIENTS_PER_ROOM MOVES_PER_SECOND SECONDS

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token};

const FLUSH_INTERVAL: Duration = Duration::from_millis(50);
/// About what a native move and a patch of four moves take, with their WebSocket headers.
const MOVE: [u8; 70] = [0; 70];
const PATCH: [u8; 28] = [0; 28];
const LISTENER: Token = Token(usize::MAX);

fn main() -> io::Result<()> {
    rlimit::increase_nofile_limit(u64::MAX)?;
    let args: Vec<String> = std::env::args().skip(1).collect();
    let numbers: Vec<usize> = args.iter().filter_map(|arg| arg.parse().ok()).collect();
    match (args.first().map(String::as_str), &numbers[..]) {
        (Some("serve"), &[per_room]) => serve(per_room),
        (Some("load"), &[port, rooms, per_room, rate, seconds]) => {
            load(port as u16, rooms, per_room, rate, seconds)
        }
        _ => writeln!(io::stderr(), "benches/compare runs this; see the top of benches/floor.rs"),
    }
}

fn watch(poll: &Poll, sockets: &mut Vec<TcpStream>, mut socket: TcpStream) -> io::Result<()> {
    socket.set_nodelay(true)?;
    poll.registry().register(&mut socket, Token(sockets.len()), Interest::READABLE)?;
    sockets.push(socket);
    Ok(())
}

fn serve(per_room: usize) -> io::Result<()> {
    let (mut poll, mut events) = (Poll::new()?, Events::with_capacity(1024));
    let mut listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0).into())?;
    poll.registry().register(&mut listener, LISTENER, Interest::READABLE)?;
    println!("{}", listener.local_addr()?.port());

    let (mut sockets, mut buffer) = (Vec::new(), [0; 4096]);
    // When each room may next flush, and whether it is waiting to.
    let mut rooms: Vec<(Instant, bool)> = Vec::new();
    let mut due = std::collections::BinaryHeap::<std::cmp::Reverse<(Instant, usize)>>::new();
    loop {
        poll.poll(
            &mut events,
            due.peek().map(|next| next.0.0.saturating_duration_since(Instant::now())),
        )?;
        let now = Instant::now();
        for event in &events {
            if event.token() == LISTENER {
                while let Ok((socket, _)) = listener.accept() {
                    watch(&poll, &mut sockets, socket)?;
                }
                rooms.resize(sockets.len().div_ceil(per_room), (now, false));
                continue;
            }
            if event.is_read_closed() || sockets[event.token().0].read(&mut buffer)? == 0 {
                return Ok(());
            }
            let room = event.token().0 / per_room;
            if !std::mem::replace(&mut rooms[room].1, true) {
                due.push(std::cmp::Reverse((rooms[room].0.max(now), room)));
            }
        }
        while let Some(&std::cmp::Reverse((at, room))) = due.peek().filter(|next| next.0.0 <= now) {
            due.pop();
            rooms[room] = (at + FLUSH_INTERVAL, false);
            if sockets
                .iter_mut()
                .skip(room * per_room)
                .take(per_room)
                .any(|it| it.write_all(&PATCH).is_err())
            {
                return Ok(());
            }
        }
    }
}

/// Keeps the same schedule as `houseroom load`, and prints what it has received each second.
fn load(port: u16, rooms: usize, per_room: usize, rate: usize, seconds: usize) -> io::Result<()> {
    let (mut poll, mut events, mut sockets) =
        (Poll::new()?, Events::with_capacity(1024), Vec::new());
    for _ in 0..rooms * per_room {
        let socket = std::net::TcpStream::connect(SocketAddr::from((Ipv4Addr::LOCALHOST, port)))?;
        socket.set_nonblocking(true)?;
        watch(&poll, &mut sockets, TcpStream::from_std(socket))?;
        // The listener's backlog is short.
        std::thread::sleep(Duration::from_micros(100));
    }
    let (started, mut buffer) = (Instant::now(), [0; 4096]);
    let (mut sent, mut received_bytes) = (0, 0);
    for second in 1..=seconds {
        while started.elapsed().as_secs() < second as u64 {
            poll.poll(&mut events, Some(Duration::from_millis(1)))?;
            for event in &events {
                received_bytes += sockets[event.token().0].read(&mut buffer)?;
            }
            while sent < started.elapsed().as_millis() as usize * rate * sockets.len() / 1000 {
                sockets[sent % rooms * per_room + sent / rooms % per_room].write_all(&MOVE)?;
                sent += 1;
            }
        }
        println!("{sent} {}", received_bytes / PATCH.len());
    }
    Ok(())
}
