//! Asks the server to cancel a query.
//!
//! tokio-postgres hangs up as soon as it has sent the request. PgBouncer then may drop the request,
//! and its version 1.18 may crash. So this waits for the other side to hang up, as libpq does.

use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpStream, lookup_host};
use tokio::task::JoinSet;
use tokio_postgres::CancelToken;
use tokio_postgres::tls::{ChannelBinding, MakeTlsConnect, TlsConnect, TlsStream};
use tokio_postgres_rustls::MakeRustlsConnect;

/// Where a connection's requests to cancel go.
#[derive(Clone)]
pub(crate) struct Canceller {
    pub(crate) token: CancelToken,
    /// A host's name, or the folder of a Unix socket.
    pub(crate) host: String,
    pub(crate) address: Option<IpAddr>,
    pub(crate) port: u16,
    pub(crate) tls: MakeRustlsConnect,
}

impl Canceller {
    /// Tries each address of the host, since the driver does not tell which one it took. A server
    /// ignores a request that is not for one of its sessions.
    pub(crate) async fn cancel(&self) -> io::Result<()> {
        #[cfg(unix)]
        if self.host.starts_with('/') && self.address.is_none() {
            let path = format!("{}/.s.PGSQL.{}", self.host, self.port);
            return self.clone().send(tokio::net::UnixStream::connect(path).await?).await;
        }
        let addresses = match self.address {
            Some(address) => vec![(address, self.port).into()],
            None => Vec::from_iter(lookup_host((self.host.as_str(), self.port)).await?),
        };
        let requests = addresses.into_iter().map(|address| {
            let canceller = self.clone();
            async move { canceller.send(TcpStream::connect(address).await?).await }
        });
        let outcomes = JoinSet::from_iter(requests).join_all().await;
        outcomes.into_iter().reduce(Result::or).unwrap_or(Ok(()))
    }

    async fn send<S>(mut self, socket: S) -> io::Result<()>
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let Ok(tls) = MakeTlsConnect::<Lingering<S>>::make_tls_connect(&mut self.tls, &self.host);
        let sent = self.token.cancel_query_raw(Lingering(socket), Lingering(tls));
        sent.await.map_err(io::Error::other)
    }
}

/// A stream that is shut down by waiting for its end, or a handshake that gives such a stream.
struct Lingering<T>(T);

impl<S: AsyncRead + Unpin> AsyncRead for Lingering<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Lingering<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    /// The request has no reply, so whatever ends a read ends the exchange.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let _ = ready!(self.poll_read(context, &mut ReadBuf::new(&mut [0])));
        Poll::Ready(Ok(()))
    }
}

impl<S: TlsStream + Unpin> TlsStream for Lingering<S> {
    fn channel_binding(&self) -> ChannelBinding {
        self.0.channel_binding()
    }
}

impl<S, T: TlsConnect<S, Future: Send + 'static>> TlsConnect<S> for Lingering<T> {
    type Stream = Lingering<T::Stream>;
    type Error = T::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Stream, T::Error>> + Send>>;

    fn connect(self, stream: S) -> Self::Future {
        let handshake = self.0.connect(stream);
        Box::pin(async { handshake.await.map(Lingering) })
    }
}
