//! Accepts TLS connections, each with the certificate of the configuration that is then in use.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::Listener;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::app::MEBIBYTE;
use crate::web::app::App;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(20);
/// The first byte that a TLS client sends (RFC 8446, 5.1).
const HANDSHAKE_RECORD: u8 = 22;
const USE_HTTPS: &[u8] = b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n\
    Awali alamat ini dengan https://\nBegin this address with https://\n";

type Accepted = (TlsStream<TcpStream>, SocketAddr);

pub(super) struct TlsListener {
    app: Arc<App>,
    tcp: TcpListener,
    /// They run side by side, so that a silent client holds up nobody.
    handshakes: JoinSet<Option<Accepted>>,
}

impl TlsListener {
    pub fn new(app: Arc<App>, tcp: TcpListener) -> Self {
        Self { app, tcp, handshakes: JoinSet::new() }
    }
}

impl Listener for TlsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> Accepted {
        loop {
            tokio::select! {
                (stream, peer) = Listener::accept(&mut self.tcp) => {
                    if let Some(tls) = self.app.setup().config.http.tls.clone() {
                        self.handshakes.spawn(shake_hands(tls.into(), stream, peer));
                    }
                }
                Some(ended) = self.handshakes.join_next() => {
                    if let Ok(Some(accepted)) = ended {
                        return accepted;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        self.tcp.local_addr()
    }
}

async fn shake_hands(acceptor: TlsAcceptor, stream: TcpStream, peer: SocketAddr) -> Option<Accepted> {
    let handshake = async {
        let mut first = [0];
        stream.peek(&mut first).await?;
        if first != [HANDSHAKE_RECORD] {
            turn_away(stream).await?;
            return Err(std::io::Error::other("it did not speak TLS"));
        }
        acceptor.accept(stream).await
    };
    let outcome = tokio::time::timeout(HANDSHAKE_LIMIT, handshake).await.unwrap_or_else(|late| Err(late.into()));
    outcome.inspect_err(|error| tracing::debug!("no TLS with {peer}: {error}")).ok().map(|stream| (stream, peer))
}

/// For somebody who typed the address without its scheme.
async fn turn_away(mut stream: TcpStream) -> std::io::Result<()> {
    stream.write_all(USE_HTTPS).await?;
    stream.shutdown().await?;
    // Closing with the request unread would reset the connection, and the browser would not show the answer.
    tokio::io::copy(&mut stream.take(MEBIBYTE as u64), &mut tokio::io::sink()).await.map(drop)
}
