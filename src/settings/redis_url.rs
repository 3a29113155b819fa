//! The forms of `REDIS_URL`, listed in `docs/settings.md`. The redis crate's parser knows neither
//! Sentinel nor lists of hosts, and its errors may quote the password.

use super::address::{Address, BAD_HOST, Why, decode, host_and_port};

#[derive(Clone, PartialEq, Eq)]
pub struct RedisUrl {
    /// The server, the sentinels, or some nodes of the cluster. Never empty.
    pub addresses: Vec<Address>,
    pub topology: Topology,
    pub credentials: Credentials,
    pub db: u16,
    pub tls: bool,
    /// PEM files: a private CA, and a client certificate with its key.
    pub ca: Option<String>,
    pub identity: Option<(String, String)>,
    /// The name that certificates must have, in place of the host's.
    pub server_name: Option<String>,
    reject_unauthorized: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Topology {
    /// One server or a cluster, which shows itself by redirecting us.
    Direct,
    Cluster,
    Sentinel {
        master: String,
        credentials: Credentials,
    },
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Credentials {
    pub username: Option<String>,
    pub password: Option<String>,
}

impl RedisUrl {
    pub fn parse(url: &str) -> Result<Self, Why> {
        let has_port = |url: &str| {
            let authority = url.split(['?', '#']).next().unwrap_or(url);
            authority.rsplit('@').next().is_some_and(|host| host.contains(':'))
        };
        match url.split_once(':') {
            // The forms without a scheme are those that ioredis takes. A lone word is more likely a mistake.
            _ if url.starts_with("//") => {
                Self::parse_as("redis", &url[2..]).or_else(|_| Self::parse_as("unix", url))
            }
            _ if url.starts_with('/') => Self::parse_as("unix", url),
            Some((scheme, rest)) if rest.starts_with('/') => {
                Self::parse_as(&scheme.to_ascii_lowercase(), rest.strip_prefix("//").unwrap_or(rest))
            }
            _ if has_port(url) => Self::parse_as("redis", url),
            _ if url.parse::<u16>().is_ok() => Self::parse_as("redis", &format!("localhost:{url}")),
            _ => Err(BAD_SCHEME),
        }
    }

    /// Whether any certificate is accepted.
    pub fn skips_verification(&self) -> bool {
        self.tls && !self.reject_unauthorized
    }

    fn parse_as(scheme: &str, rest: &str) -> Result<Self, Why> {
        let (tls, mode) = match scheme.split_once(['+', '-']).unwrap_or((scheme, "")) {
            ("unix", "") => (false, "unix"),
            ("redis" | "valkey", mode @ ("" | "unix" | "socket" | "sentinel" | "cluster")) => (false, mode),
            ("rediss" | "valkeys", mode @ ("" | "sentinel" | "cluster")) => (true, mode),
            _ => return Err(BAD_SCHEME),
        };
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let unix = matches!(mode, "unix" | "socket");
        let (user, rest) = if unix && rest.starts_with('/') {
            ("", rest)
        } else {
            rest.rsplit_once('@').unwrap_or(("", rest))
        };
        // A fragment is dropped. A `#` before the host is part of the password.
        let (rest, query) =
            rest.split_once('#').filter(|_| !unix).map_or((rest, query), |(rest, _)| (rest, ""));
        let (username, password) = user.split_once(':').unwrap_or((user, ""));
        let mut url = Self {
            addresses: Vec::new(),
            topology: if mode == "cluster" { Topology::Cluster } else { Topology::Direct },
            credentials: Credentials { username: decode(username)?, password: decode(password)? },
            db: 0,
            tls,
            ca: None,
            identity: None,
            server_name: None,
            reject_unauthorized: true,
        };

        if unix {
            let path = decode(rest)?.filter(|path| path.starts_with('/'));
            url.addresses.push(Address::Unix(path.ok_or("must give the socket's absolute path")?));
        } else {
            let (hosts, mut path) = rest.split_once('/').unwrap_or((rest, ""));
            let port = if mode == "sentinel" { 26379 } else { 6379 };
            url.addresses = hosts.split(',').map(|host| address(host, port)).collect::<Result<_, _>>()?;
            if mode == "sentinel" {
                let master;
                (master, path) = path.split_once('/').unwrap_or((path, ""));
                let master =
                    decode(master)?.ok_or("must name the master, as in redis+sentinel://host/mymaster")?;
                url.topology = Topology::Sentinel { master, credentials: Credentials::default() };
            }
            url.db = database(path.trim_end_matches('/'))?;
        }
        url.read_query(query)?;
        Ok(url)
    }

    /// Other parameters are let through: the app's own Redis client reads this URL too.
    fn read_query(&mut self, query: &str) -> Result<(), Why> {
        let (mut cert, mut key) = (None, None);
        let query = without_fragment(query);
        for (name, value) in query.split('&').filter_map(|pair| pair.split_once('=')) {
            match (name, &mut self.topology) {
                ("db", _) => self.db = database(value)?,
                ("user" | "username", _) => self.credentials.username = decode(value)?,
                ("pass" | "password", _) => self.credentials.password = decode(value)?,
                ("sentinelUsername", Topology::Sentinel { credentials, .. }) => {
                    credentials.username = decode(value)?;
                }
                ("sentinelPassword", Topology::Sentinel { credentials, .. }) => {
                    credentials.password = decode(value)?;
                }
                // Never turns TLS off, and any value but a clear no turns it on.
                ("tls" | "ssl", _) => self.tls |= !value.is_empty() && !is_no(value),
                ("servername", _) => self.server_name = decode(value)?,
                ("rejectUnauthorized", _) => self.reject_unauthorized = !is_no(value),
                ("ca", _) => self.ca = decode(value)?,
                ("cert", _) => cert = decode(value)?,
                ("key", _) => key = decode(value)?,
                _ => {}
            }
        }
        if cert.is_some() != key.is_some() {
            return Err("must give cert and key together");
        }
        self.identity = cert.zip(key);
        if !self.tls && (self.ca.is_some() || self.identity.is_some()) {
            return Err("names a certificate, so its scheme must be rediss or valkeys");
        }
        // A `?` in a password would otherwise leave part of it in the place of the host.
        if query.split('&').any(|pair| pair.split('=').next().is_some_and(|name| name.contains('@'))) {
            return Err(BAD_HOST);
        }
        Ok(())
    }
}

const BAD_SCHEME: Why = "must begin with redis://, rediss://, valkey://, valkeys://, redis+sentinel://, \
    redis+cluster:// or unix://, or be host:port";

/// Formbricks' sample settings put backticks around the host.
fn address(text: &str, default_port: u16) -> Result<Address, Why> {
    host_and_port(&text.replace('`', ""), default_port).and_then(|(host, port)| Address::tcp(host, port))
}

/// A `#` in a password's value is part of it.
fn without_fragment(query: &str) -> &str {
    let starts_fragment = |&at: &usize| {
        let name = query[..at].rsplit('&').next().and_then(|pair| pair.split_once('='));
        !matches!(name, Some(("pass" | "password" | "sentinelPassword", _)))
    };
    &query[..query.match_indices('#').map(|(at, _)| at).find(starts_fragment).unwrap_or(query.len())]
}

fn is_no(value: &str) -> bool {
    ["false", "0", "no", "off"].iter().any(|no| value.eq_ignore_ascii_case(no))
}

fn database(text: &str) -> Result<u16, Why> {
    if text.is_empty() { Ok(0) } else { text.parse().map_err(|_| "has a database that is not a number") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(url: &str) -> String {
        let url = RedisUrl::parse(url).unwrap();
        let addresses: Vec<_> = url.addresses.iter().map(Address::to_string).collect();
        let Credentials { username, password } = url.credentials;
        let (username, password) = (username.unwrap_or_default(), password.unwrap_or_default());
        format!("{} {username}:{password} db{} tls={}", addresses.join(","), url.db, url.tls)
    }

    #[test]
    fn reads_every_form() {
        assert_eq!(summary("redis://`redis`:6379"), "redis:6379 : db0 tls=false");
        assert_eq!(summary("valkeys://u:p%40/s@[::1]/3?family=6"), "[::1]:6379 u:p@/s db3 tls=true");
        assert_eq!(summary("redis+sentinel://:p@a,b:1/main/2"), "a:26379,b:1 :p db2 tls=false");
        assert_eq!(summary("redis+cluster://a:1,b:2"), "a:1,b:2 : db0 tls=false");
        assert_eq!(summary("unix:///run/r.sock?db=1&password=p"), "/run/r.sock :p db1 tls=false");
        assert_eq!(summary("redis+unix://u:p@/run/r.sock"), "/run/r.sock u:p db0 tls=false");
        assert_eq!(summary("/run/r.sock"), "/run/r.sock : db0 tls=false");
    }

    #[test]
    fn reads_what_ioredis_does() {
        assert_eq!(summary("redis:6380"), "redis:6380 : db0 tls=false");
        assert_eq!(summary("u:p@a:1?db=2"), "a:1 u:p db2 tls=false");
        assert_eq!(summary("//a:1/2"), "a:1 : db2 tls=false");
        assert_eq!(summary("6380"), "localhost:6380 : db0 tls=false");
        assert_eq!(summary("redis://:p#q@a/2#note?db=3"), "a:6379 :p#q db2 tls=false");
        assert_eq!(summary("redis://a?password=p#q&tls=true#x&db=3"), "a:6379 :p#q db0 tls=true");
        assert_eq!(summary("redis://a?tls=RedisCloudFixed"), "a:6379 : db0 tls=true");
        assert_eq!(summary("redis://a?tls=false"), "a:6379 : db0 tls=false");
        assert_eq!(summary("rediss://a?tls=false"), "a:6379 : db0 tls=true");
        assert_eq!(summary("redis+cluster://a/1"), "a:6379 : db1 tls=false");
    }

    #[test]
    fn refuses_the_rest() {
        let bad = "localhost a:b http://a redis:// redis://a:0 redis://a:x redis://a/x redis://a:99999 \
            redis+sentinel://a redis://a?ca=f unix://relative redis://u:1?x@host";
        for url in bad.split(' ') {
            assert!(RedisUrl::parse(url).is_err(), "{url}");
        }
    }
}
