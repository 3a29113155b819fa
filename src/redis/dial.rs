//! Finds the server that holds our keys: the one in the URL, Sentinel's master, or a cluster's node.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use parking_lot::Mutex;
use redis::cmd;
use tokio::net::TcpStream;
use tokio::sync::OnceCell;
use tokio_rustls::TlsConnector;

use super::connection::Connection;
use super::fault::{Fault, within};
use crate::settings::{Address, Credentials, RedisSettings, Topology};
use crate::tls::{self, PemFile, Trust, Verify};

/// The least time allowed for each step of connecting, since one takes several round trips.
const PATIENCE: Duration = Duration::from_secs(3);
/// The longest that one address is tried before the next is tried alongside it.
const HEAD_START: Duration = Duration::from_millis(250);
const MAX_REDIRECTS: usize = 3;

pub struct Dialer {
    pub settings: RedisSettings,
    /// The URL's addresses and the cluster's other nodes, the most promising first.
    known: Mutex<Vec<Address>>,
    /// The host names that a cluster's nodes announce beside their addresses.
    host_names: Mutex<Vec<(Address, String)>>,
    tls: OnceCell<TlsConnector>,
}

impl Dialer {
    pub fn new(settings: &RedisSettings) -> Self {
        Self {
            settings: settings.clone(),
            known: Mutex::new(settings.url.addresses.clone()),
            host_names: Mutex::default(),
            tls: OnceCell::new(),
        }
    }

    /// Gives the first connection on which `greet`, which must touch one of our keys, succeeds. An address
    /// that is slow is joined by the next and not given up, since it may be hung or merely far away.
    pub async fn dial<T, F>(&self, greet: impl Fn(Connection) -> F) -> Result<(Connection, T), Fault>
    where
        F: Future<Output = (Connection, Result<T, Fault>)>,
    {
        let mut untried = self.known.lock().clone().into_iter();
        let head_start = HEAD_START.min(self.settings.timeout / 4);
        let (mut attempts, mut fault, greet) = (FuturesUnordered::new(), None, &greet);
        loop {
            attempts.extend(untried.next().map(|seed| async move { (self.reach(&seed, greet).await, seed) }));
            let finished = tokio::select! {
                finished = attempts.next() => finished,
                () = tokio::time::sleep(head_start), if untried.len() > 0 => continue,
            };
            match finished {
                Some((Ok(greeted), seed)) => {
                    self.known.lock().sort_by_key(|known| (*known != greeted.0.address, *known != seed));
                    return Ok(greeted);
                }
                // An error from a server is more useful to report than another address's timeout.
                Some((Err(_), _)) if matches!(fault, Some(Fault::Refused(_))) => {}
                Some((Err(latest), _)) => fault = Some(latest),
                None => return Err(fault.unwrap_or(Fault::Timeout(self.patience()))),
            }
        }
    }

    /// Remembers the cluster's nodes, so that the URL need not name one that survives a failover.
    pub async fn learn_cluster(&self, connection: &mut Connection) {
        let Ok(nodes) = connection.query::<String>(cmd("CLUSTER").arg("NODES")).await else { return };
        let nodes: Vec<_> = nodes.lines().filter_map(parse_node).collect();
        let mut known = vec![connection.address.clone()];
        for address in self.settings.url.addresses.iter().chain(nodes.iter().map(|(address, _)| address)) {
            if !known.contains(address) {
                known.push(address.clone());
            }
        }
        *self.known.lock() = known;
        *self.host_names.lock() = nodes.into_iter().filter(|(_, name)| !name.is_empty()).collect();
    }

    /// Whether the URL or a redirect has shown this to be a cluster.
    pub fn knows_cluster(&self) -> bool {
        let url = &self.settings.url;
        url.topology == Topology::Cluster || self.known.lock().len() > url.addresses.len()
    }

    fn patience(&self) -> Duration {
        self.settings.timeout.max(PATIENCE)
    }

    async fn reach<T, F>(
        &self,
        seed: &Address,
        greet: &impl Fn(Connection) -> F,
    ) -> Result<(Connection, T), Fault>
    where
        F: Future<Output = (Connection, Result<T, Fault>)>,
    {
        let (url, patience) = (&self.settings.url, self.patience());
        let mut address = match &url.topology {
            Topology::Sentinel { master, credentials } => {
                within(patience, self.ask_sentinel(seed, master, credentials)).await?
            }
            _ => seed.clone(),
        };
        for _ in 0..MAX_REDIRECTS {
            let names = self.tls_names(&address);
            let connection =
                within(patience, self.connect(&address, &names, &url.credentials, url.db)).await?;
            let (mut connection, greeted) = within(patience, async { Ok(greet(connection).await) }).await?;
            let to = match greeted {
                Err(Fault::Moved(to)) => to,
                greeted => return Ok((connection, greeted?)),
            };
            // A redirect gives only an address, and the certificate there may have only the host name.
            if url.tls {
                _ = tokio::time::timeout(patience, self.learn_cluster(&mut connection)).await;
            }
            address = match (to, address) {
                (Address::Tcp(host, port), Address::Tcp(same, _)) if host.is_empty() => {
                    Address::Tcp(same, port)
                }
                (to, _) => to,
            };
            let mut known = self.known.lock();
            if !known.contains(&address) {
                known.push(address.clone());
            }
        }
        Err(Fault::Moved(address))
    }

    async fn ask_sentinel(
        &self,
        at: &Address,
        master: &str,
        credentials: &Credentials,
    ) -> Result<Address, Fault> {
        // `servername` is for the master, and a sentinel may have a certificate of its own.
        let names: Vec<_> =
            self.settings.url.server_name.iter().cloned().chain([at.host().to_owned()]).collect();
        let mut sentinel = self.connect(at, &names, credentials, 0).await?;
        let found: Option<(String, u16)> =
            sentinel.query(cmd("SENTINEL").arg("get-master-addr-by-name").arg(master)).await?;
        let (host, port) =
            found.ok_or_else(|| Fault::Refused("Sentinel knows no master of that name".to_owned()))?;
        Ok(Address::Tcp(host, port))
    }

    /// The names of which the certificate at `address` must have one.
    fn tls_names(&self, address: &Address) -> Vec<String> {
        if let Some(name) = &self.settings.url.server_name {
            return vec![name.clone()];
        }
        let host_names = self.host_names.lock();
        let announced = host_names.iter().find(|(known, _)| known == address).map(|(_, name)| name.clone());
        announced.into_iter().chain([address.host().to_owned()]).collect()
    }

    async fn connect(
        &self,
        address: &Address,
        tls_names: &[String],
        credentials: &Credentials,
        db: u16,
    ) -> Result<Connection, Fault> {
        let failed = |error: std::io::Error| Fault::Lost(format!("{address}: {error}"));
        let (host, port) = match address {
            Address::Tcp(host, port) => (host.as_str(), *port),
            #[cfg(unix)]
            Address::Unix(path) => {
                let stream = tokio::net::UnixStream::connect(path).await.map_err(failed)?;
                return Connection::open(address, stream, credentials, db).await;
            }
            #[cfg(not(unix))]
            Address::Unix(_) => return Err(Fault::Lost("this platform has no Unix sockets".to_owned())),
        };
        let mut names = tls_names.iter().peekable();
        loop {
            let stream = TcpStream::connect((host, port)).await.map_err(failed)?;
            stream.set_nodelay(true).map_err(failed)?;
            if !self.settings.url.tls {
                return Connection::open(address, stream, credentials, db).await;
            }
            let connector = self.tls.get_or_try_init(|| self.connector()).await?;
            let name = tls::server_name(names.next().map_or(host, String::as_str)).map_err(Fault::Lost)?;
            match connector.connect(name, stream).await {
                Ok(stream) => return Connection::open(address, stream, credentials, db).await,
                Err(_) if names.peek().is_some() => {}
                Err(error) => return Err(Fault::Refused(format!("{address}: {error}{}", advice(&error)))),
            }
        }
    }

    async fn connector(&self) -> Result<TlsConnector, Fault> {
        let (url, file) = (&self.settings.url, |parameter, path| PemFile { parameter, path });
        let trust = Trust {
            ca: url.ca.clone().map(|path| file("ca", path)),
            extra_ca: self.settings.extra_ca.clone(),
            identity: url.identity.clone().map(|(cert, key)| (file("cert", cert), file("key", key))),
            verify: if url.skips_verification() { Verify::Nothing } else { Verify::ChainAndName },
            ..Trust::default()
        };
        Ok(Arc::new(trust.load().await.map_err(Fault::Lost)?).into())
    }
}

/// A line of `CLUSTER NODES` has `ip:port@bus[,host name[,key=value…]]` as its second word.
fn parse_node(line: &str) -> Option<(Address, String)> {
    let mut parts = line.split(' ').nth(1)?.split(',');
    let (host, port) = parts.next()?.split('@').next()?.rsplit_once(':')?;
    let address = Address::Tcp(host.to_owned(), port.parse().ok()?);
    (!host.is_empty()).then(|| (address, parts.next().unwrap_or_default().to_owned()))
}

fn advice(handshake: &std::io::Error) -> &'static str {
    match handshake.to_string() {
        why if !tls::what_to_reissue(&why).is_empty() => tls::what_to_reissue(&why),
        why if why.contains("not valid for name") => {
            " (the URL's parameter servername says which name to expect)"
        }
        why if why.contains("invalid peer certificate") => " (the URL's parameter ca says which CA to trust)",
        _ => "",
    }
}
