//! A TCP relay in front of a server, which fails as a network does.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};

use super::RUNTIME;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Link {
    #[default]
    Up,
    /// Connections are closed.
    Cut,
    /// Connections stay open and never say anything again, even once new ones work.
    Silent,
}

pub struct Relay {
    pub url: String,
    link: Arc<Mutex<Link>>,
}

impl Relay {
    pub fn before(url: &str) -> Self {
        let address = url::Url::parse(url).unwrap().socket_addrs(|| None).unwrap()[0];
        let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = url.replace(&address.to_string(), &listener.local_addr().unwrap().to_string());
        let link = Arc::<Mutex<Link>>::default();
        let watched = link.clone();
        RUNTIME.spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(carry(client, TcpStream::connect(address).await.unwrap(), watched.clone()));
            }
        });
        Self { url, link }
    }

    pub fn set(&self, link: Link) {
        *self.link.lock().unwrap() = link;
    }
}

async fn carry(mut client: TcpStream, mut database: TcpStream, link: Arc<Mutex<Link>>) {
    let failure = async {
        loop {
            let now = *link.lock().unwrap();
            if now != Link::Up {
                return now;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    let failure = tokio::select! {
        biased;
        failure = failure => failure,
        _ = tokio::io::copy_bidirectional(&mut client, &mut database) => return,
    };
    drop(database);
    if failure == Link::Silent {
        drop(tokio::io::copy(&mut client, &mut tokio::io::sink()).await);
    }
}
