//! Accepts connections and serves each, so that no client can hold one, or the thread of a download, for ever.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{ConnectInfo, Request};
use axum::serve::Listener;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;

use super::https::shake_hands;
use super::stalls::{Impatient, paced};
use crate::model::Shutdown;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Further ones wait their turn.
    connections: usize,
    /// For the whole head of a request, from the end of the last answer. So it also closes an idle connection.
    head: Duration,
    /// For a client that sends no more of its request's body, or takes no more of its answer.
    stall: Duration,
}

impl Limits {
    /// Half the files that a process may commonly open, so that the journal and the ports can still have theirs.
    pub const USUAL: Self = Self { connections: 512, head: Duration::from_secs(30), stall: Duration::from_mins(1) };
}

#[derive(Clone)]
pub(super) struct Server {
    pub router: Router,
    pub limits: Limits,
    pub shutdown: Shutdown,
}

impl Server {
    /// `tls` is asked for each connection, which so gets the certificate that is then in use.
    pub async fn accept(self, mut listener: TcpListener, tls: impl Fn() -> Option<TlsAcceptor>) {
        let places = Arc::new(Semaphore::new(self.limits.connections));
        while let Ok(place) = places.clone().acquire_owned().await {
            let (stream, peer) = Listener::accept(&mut listener).await;
            let (server, tls) = (self.clone(), tls());
            tokio::spawn(async move {
                if let Err(error) = server.serve(stream, peer, tls).await {
                    tracing::debug!("the connection with {peer} has ended: {error}");
                }
                drop(place);
            });
        }
    }

    async fn serve(self, stream: TcpStream, peer: SocketAddr, tls: Option<TlsAcceptor>) -> Result<(), axum::BoxError> {
        // Otherwise the end of each live update would wait for the browser to acknowledge its start.
        stream.set_nodelay(true).ok();
        let client = Impatient::new(stream, self.limits.stall);
        match tls {
            Some(acceptor) => Ok(self.answer(shake_hands(acceptor, client).await?, peer).await?),
            None => Ok(self.answer(client, peer).await?),
        }
    }

    async fn answer(self, client: impl AsyncRead + AsyncWrite + Unpin, peer: SocketAddr) -> hyper::Result<()> {
        let Self { router, limits, shutdown } = self;
        let router = TowerToHyperService::new(router);
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            router.call(request.map(|body| paced(body, limits.stall)))
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(limits.head);
        let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(client), service));
        tokio::select! {
            ended = connection.as_mut() => return ended,
            () = shutdown.wait() => connection.as_mut().graceful_shutdown(),
        }
        connection.await
    }
}

#[cfg(test)]
mod tests {
    use axum::body::{Body, Bytes};
    use axum::routing::{get, post};
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::time::{sleep, timeout};

    use super::*;

    const LIMIT: Duration = Duration::from_millis(500);
    /// Fails a test that would otherwise hang.
    const FOR_EVER: Duration = Duration::from_mins(1);

    /// It has room for one connection, so an answer on another shows that the one before has been closed.
    async fn start() -> SocketAddr {
        let endless = || futures_util::stream::repeat_with(|| std::io::Result::Ok(Bytes::from_static(&[0; 1 << 16])));
        let router = Router::new()
            .route("/", post(async |body: Bytes| format!("{} bytes", body.len())))
            .route("/endless", get(async move || Body::from_stream(endless())))
            .route("/slow", get(async || sleep(3 * LIMIT).await));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, limits) = (listener.local_addr().unwrap(), Limits { connections: 1, head: LIMIT, stall: LIMIT });
        tokio::spawn(Server { router, limits, shutdown: Shutdown::default() }.accept(listener, || None));
        address
    }

    async fn send(address: SocketAddr, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(address).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    }

    async fn until_closed(mut stream: TcpStream) -> String {
        let mut answer = String::new();
        timeout(FOR_EVER, stream.read_to_string(&mut answer)).await.unwrap().unwrap();
        answer
    }

    #[tokio::test]
    async fn a_silent_an_idle_and_a_half_sent_connection_are_closed_but_not_one_that_waits_for_us() {
        let address = start().await;
        for (request, expected) in [
            ("", ""),
            ("GET / HT", ""),
            ("POST / HTTP/1.1\r\nContent-Length: 2\r\n\r\nab", "2 bytes"),
            ("POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\nab", "the request stalled"),
            ("GET /slow HTTP/1.1\r\n\r\n", "200 OK"),
        ] {
            let answer = until_closed(send(address, request).await).await;
            assert!(answer.contains(expected) && answer.is_empty() == expected.is_empty(), "{request}: {answer}");
        }
    }

    #[tokio::test]
    async fn a_client_that_drips_its_request_or_takes_no_answer_loses_its_place() {
        let address = start().await;
        for request in ["GET / HTTP/1.1\r\nX: ", "POST / HTTP/1.1\r\nContent-Length: 999999\r\n\r\n"] {
            let mut stream = send(address, request).await;
            let drip = async {
                while stream.write_all(b"x").await.is_ok() {
                    sleep(LIMIT / 10).await;
                }
            };
            timeout(FOR_EVER, drip).await.unwrap();
        }
        let _stalled = send(address, "GET /endless HTTP/1.1\r\n\r\n").await;
        assert!(until_closed(send(address, "POST / HTTP/1.1\r\n\r\n").await).await.ends_with("0 bytes"));
    }
}
