//! Finds the server that holds our keys: the one in the URL, Sentinel's master, or a cluster's node.

use std::time::Duration;

use parking_lot::Mutex;
use redis::cmd;
use tokio::net::TcpStream;
use tokio::sync::OnceCell;
use tokio_rustls::TlsConnector;

use super::connection::{Connection, Fault};
use crate::settings::{Address, Credentials, RedisSettings, Topology};
use crate::tls::{self, PemFile, Trust};

/// A lone server gets this long whatever the timeout, since a handshake takes several round trips.
const PATIENCE: Duration = Duration::from_secs(3);
const MAX_REDIRECTS: usize = 3;

pub struct Dialer {
    pub settings: RedisSettings,
    /// The URL's addresses and the cluster's other nodes, the most promising first.
    known: Mutex<Vec<Address>>,
    tls: OnceCell<TlsConnector>,
}

impl Dialer {
    pub fn new(settings: &RedisSettings) -> Self {
        Self {
            settings: settings.clone(),
            known: Mutex::new(settings.url.addresses.clone()),
            tls: OnceCell::new(),
        }
    }

    /// Tries each address until `greet`, which must touch one of our keys, succeeds there.
    pub async fn dial<T, F>(&self, greet: impl Fn(Connection) -> F) -> Result<T, Fault>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let addresses = self.known.lock().clone();
        let timeout = self.settings.timeout;
        let mut last_fault = Fault::timeout(timeout);
        // The first round is hasty, so that one hung address does not use up a call's time.
        let hasty = (addresses.len() > 1).then_some(timeout / 3);
        for limit in hasty.into_iter().chain([timeout.max(PATIENCE)]) {
            let mut timed_out = false;
            for address in &addresses {
                match tokio::time::timeout(limit, self.reach(address, &greet)).await {
                    Ok(Ok(greeted)) => return Ok(greeted),
                    Ok(Err(fault)) => last_fault = fault,
                    Err(_) => (last_fault, timed_out) = (Fault::timeout(limit), true),
                }
                self.demote(address);
            }
            if !timed_out || hasty.is_some_and(|hasty| hasty >= PATIENCE / 10) {
                break;
            }
        }
        Err(last_fault)
    }

    /// Remembers the cluster's nodes, so that the URL need not name one that survives a failover.
    pub async fn learn_cluster(&self, connection: &mut Connection) {
        let Ok(nodes) = connection.query::<String>(cmd("CLUSTER").arg("NODES")).await else { return };
        let node = |line: &str| {
            let (host, port) = line.split(' ').nth(1)?.split('@').next()?.rsplit_once(':')?;
            Some(Address::Tcp(host.to_owned(), port.parse().ok()?)).filter(|_| !host.is_empty())
        };
        let mut known = vec![connection.address.clone()];
        for address in self.settings.url.addresses.iter().cloned().chain(nodes.lines().filter_map(node)) {
            if !known.contains(&address) {
                known.push(address);
            }
        }
        *self.known.lock() = known;
    }

    async fn reach<T, F>(&self, seed: &Address, greet: &impl Fn(Connection) -> F) -> Result<T, Fault>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let url = &self.settings.url;
        let mut address = seed.clone();
        if let Topology::Sentinel { master, credentials } = &url.topology {
            let mut sentinel = self.connect(seed, credentials, 0).await?;
            let found: Option<(String, u16)> =
                sentinel.query(cmd("SENTINEL").arg("get-master-addr-by-name").arg(master)).await?;
            let (host, port) =
                found.ok_or_else(|| Fault::Refused("Sentinel knows no master of that name".to_owned()))?;
            address = Address::Tcp(host, port);
        }
        for _ in 0..MAX_REDIRECTS {
            match (greet(self.connect(&address, &url.credentials, url.db).await?).await, &mut address) {
                (Err(Fault::Moved(Address::Tcp(host, to))), Address::Tcp(_, port)) if host.is_empty() => {
                    *port = to;
                }
                (Err(Fault::Moved(to)), _) => address = to,
                (result, _) => return result,
            }
        }
        Err(Fault::Moved(address))
    }

    async fn connect(
        &self,
        address: &Address,
        credentials: &Credentials,
        db: u16,
    ) -> Result<Connection, Fault> {
        let failed = |error: std::io::Error| Fault::Lost(format!("{address}: {error}"));
        match address {
            Address::Tcp(host, port) => {
                let stream = TcpStream::connect((host.as_str(), *port)).await.map_err(failed)?;
                stream.set_nodelay(true).map_err(failed)?;
                if !self.settings.url.tls {
                    return Connection::open(address, stream, credentials, db).await;
                }
                let connector = self.tls.get_or_try_init(|| self.connector()).await?;
                let name = tls::server_name(host).map_err(Fault::Lost)?;
                let stream = connector.connect(name, stream).await.map_err(failed)?;
                Connection::open(address, stream, credentials, db).await
            }
            #[cfg(unix)]
            Address::Unix(path) => {
                let stream = tokio::net::UnixStream::connect(path).await.map_err(failed)?;
                Connection::open(address, stream, credentials, db).await
            }
            #[cfg(not(unix))]
            Address::Unix(_) => Err(Fault::Lost("this platform has no Unix sockets".to_owned())),
        }
    }

    async fn connector(&self) -> Result<TlsConnector, Fault> {
        let (url, file) = (&self.settings.url, |parameter, path| PemFile { parameter, path });
        let trust = Trust {
            ca: url.ca.clone().map(|path| file("ca", path)),
            extra_ca: self.settings.extra_ca.clone(),
            identity: url.identity.clone().map(|(cert, key)| (file("cert", cert), file("key", key))),
            ..Trust::default()
        };
        Ok(std::sync::Arc::new(trust.load().await.map_err(Fault::Lost)?).into())
    }

    fn demote(&self, address: &Address) {
        self.known.lock().sort_by_key(|known| known == address);
    }
}
