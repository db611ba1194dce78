//! The TLS handshake of one connection.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::app::MEBIBYTE;
use super::stalls::Impatient;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(20);
/// The first byte that a TLS client sends (RFC 8446, 5.1).
const HANDSHAKE_RECORD: u8 = 22;
const USE_HTTPS: &[u8] = b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n\
    Awali alamat ini dengan https://\nBegin this address with https://\n";

pub(super) async fn shake_hands(acceptor: TlsAcceptor, client: Impatient) -> io::Result<TlsStream<Impatient>> {
    let handshake = async {
        let mut first = [0];
        client.stream.peek(&mut first).await?;
        if first != [HANDSHAKE_RECORD] {
            turn_away(client.stream).await?;
            return Err(io::Error::other("it did not speak TLS"));
        }
        acceptor.accept(client).await
    };
    tokio::time::timeout(HANDSHAKE_LIMIT, handshake).await?
}

/// For somebody who typed the address without its scheme.
async fn turn_away(mut stream: TcpStream) -> io::Result<()> {
    stream.write_all(USE_HTTPS).await?;
    stream.shutdown().await?;
    // Closing with the request unread would reset the connection, and the browser would not show the answer.
    tokio::io::copy(&mut stream.take(MEBIBYTE as u64), &mut tokio::io::sink()).await.map(drop)
}
