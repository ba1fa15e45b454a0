//! Which account is at the other end of a connection over loopback.

use std::io;
use std::net::SocketAddr;

/// The two ends of a connection that we have accepted.
#[derive(Debug, Clone, Copy)]
pub struct Connection {
    pub ours: SocketAddr,
    pub theirs: SocketAddr,
}

impl Connection {
    /// Whether it comes from the account that this process runs as, or from root.
    pub fn is_from_our_account(self) -> io::Result<bool> {
        let account = self.account()?;
        Ok(account == 0 || account == rustix::process::geteuid().as_raw())
    }

    /// Asks the kernel for the one socket, as sock_diag(7) describes. `/proc/net/tcp` lists them all, and skips some
    /// while others close.
    #[cfg(target_os = "linux")]
    fn account(self) -> io::Result<u32> {
        use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType, netlink};

        const SOCK_DIAG_BY_FAMILY: u16 = 20;
        const IS_REQUEST: u16 = 1;
        const TCP: u8 = 6;
        const LISTENING: u8 = 10;
        const REQUEST_BYTES: u32 = 72;
        // Where the reply has its type, and the socket's state, account and inode.
        const AT: [usize; 4] = [4, 17, 80, 84];

        let address = |end: SocketAddr| match end {
            SocketAddr::V4(end) => [&end.ip().octets()[..], &[0; 12]].concat(),
            SocketAddr::V6(end) => end.ip().octets().to_vec(),
        };
        let family = if self.ours.is_ipv4() { AddressFamily::INET } else { AddressFamily::INET6 };
        let (sequence_and_sender, any_state, any_interface, any_cookie) = ([0; 8], [0xff; 4], [0; 4], [0xff; 8]);
        let request = [
            &REQUEST_BYTES.to_ne_bytes()[..],
            &SOCK_DIAG_BY_FAMILY.to_ne_bytes(),
            &IS_REQUEST.to_ne_bytes(),
            &sequence_and_sender,
            &[family.as_raw() as u8, TCP, 0, 0],
            &any_state,
            &self.theirs.port().to_be_bytes(),
            &self.ours.port().to_be_bytes(),
            &address(self.theirs),
            &address(self.ours),
            &any_interface,
            &any_cookie,
        ];
        let kernel = net::socket_with(
            AddressFamily::NETLINK,
            SocketType::DGRAM,
            SocketFlags::CLOEXEC,
            Some(netlink::SOCK_DIAG),
        )?;
        net::send(&kernel, &request.concat(), SendFlags::empty())?;
        let mut reply = [0; 512];
        net::recv(&kernel, &mut reply, RecvFlags::DONTWAIT)?;
        let [kind, state, account, inode] = AT;
        let number = |at: usize| u32::from_ne_bytes([reply[at], reply[at + 1], reply[at + 2], reply[at + 3]]);
        // A socket that its process has closed has no inode, and may pass for root's.
        if reply[kind..kind + 2] != SOCK_DIAG_BY_FAMILY.to_ne_bytes() || reply[state] == LISTENING || number(inode) == 0
        {
            return Err(io::Error::other("the kernel does not know its other end"));
        }
        Ok(number(account))
    }

    #[cfg(not(target_os = "linux"))]
    fn account(self) -> io::Result<u32> {
        Err(io::Error::other(format!("only Linux says who connects from {} to {}", self.theirs, self.ours)))
    }
}
