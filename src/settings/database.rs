//! `AUDIT_LOG_DATABASE_URL`, as libpq, Prisma and node-postgres spell it. tokio-postgres' parser refuses
//! Prisma's parameters, and its errors may quote the password.

use std::collections::BTreeMap;
use std::time::Duration;

use super::redis_url::{Address, decode};
use crate::tls::{PemFile, Trust, Verify};

/// Completes "`AUDIT_LOG_DATABASE_URL` …".
type Why = &'static str;

const BAD_HOST: Why = "has no valid host and port (special characters in a password must be percent-encoded)";
/// The parameters in which a bare `@` is no sign of a password that was cut at a `?`.
const MAY_HOLD_AT: [&str; 9] =
    ["user", "password", "host", "options", "application_name", "sslrootcert", "sslcert", "sslkey", "dbname"];

#[derive(Clone, PartialEq, Eq)]
pub struct DatabaseSettings {
    /// Tried in order. Never empty.
    pub addresses: Vec<Address>,
    pub user: Option<String>,
    pub password: Option<String>,
    pub name: Option<String>,
    /// Passed to the server as they are.
    pub options: Option<String>,
    pub encryption: Encryption,
    pub trust: Trust,
    /// `channel_binding=require`: the password exchange must prove that nobody is in between.
    pub bind_channel: bool,
    pub connect_timeout: Duration,
    /// How long one statement of a query or of the live copy may take.
    pub statement_timeout: Duration,
    /// `AUDIT_LOG_CHAIN`, as the column `deployment` holds it: in ASCII, and with no quote or backslash.
    pub deployment: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encryption {
    Off,
    IfOffered,
    Required,
}

/// Those that we do not know are let through: the app's own client reads this URL too.
struct Parameters(BTreeMap<String, String>);

impl DatabaseSettings {
    /// `extra_ca` is the path in `NODE_EXTRA_CA_CERTS`.
    pub fn parse(url: &str, extra_ca: Option<String>) -> Result<Self, Why> {
        let is_ours = |scheme: &str| ["postgres", "postgresql"].contains(&&*scheme.to_ascii_lowercase());
        let (_, rest) = url
            .split_once("://")
            .filter(|(scheme, _)| is_ours(scheme))
            .ok_or("must begin with postgresql:// or postgres://")?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (user, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, password) = user.split_once(':').unwrap_or((user, ""));
        let (hosts, name) = rest.split_once('/').unwrap_or((rest, ""));
        let given = Parameters::parse(query)?;
        let either = |parameter, text| Ok::<_, Why>(given.owned(parameter).or(decode(text)?));
        let (encryption, trust) = given.tls(extra_ca)?;
        Ok(Self {
            addresses: addresses(hosts, &given)?,
            user: either("user", user)?,
            password: either("password", password)?,
            name: either("dbname", name)?,
            options: given.owned("options"),
            encryption,
            trust,
            bind_channel: given.get("channel_binding") == Some("require"),
            connect_timeout: given.seconds("connect_timeout", 5)?,
            statement_timeout: given.seconds("socket_timeout", 10)?,
            deployment: String::new(),
        })
    }
}

impl Parameters {
    fn parse(query: &str) -> Result<Self, Why> {
        let mut parameters = BTreeMap::new();
        for pair in query.split('&') {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            if pair.contains('@') && !MAY_HOLD_AT.contains(&name) {
                return Err(BAD_HOST);
            }
            parameters.extend(decode(value)?.map(|value| (name.to_owned(), value)));
        }
        Ok(Self(parameters))
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    fn owned(&self, name: &str) -> Option<String> {
        self.0.get(name).cloned()
    }

    /// To other clients 0 means no limit. Here a wait always ends.
    fn seconds(&self, name: &str, default: u32) -> Result<Duration, Why> {
        let seconds = self.get(name).map_or(Ok(0), str::parse::<u32>);
        let seconds = seconds.map_err(|_| "has a timeout that is not a whole number of seconds")?;
        Ok(Duration::from_secs(if seconds == 0 { default } else { seconds.min(3600) }.into()))
    }

    fn tls(&self, extra_ca: Option<String>) -> Result<(Encryption, Trust), Why> {
        if self.get("sslidentity").is_some() {
            return Err("has sslidentity, but PKCS#12 is not read: give sslcert and sslkey as PEM files");
        }
        let file = |parameter| self.owned(parameter).map(|path| PemFile { parameter, path });
        let (identity, prisma_ca) = match (file("sslcert"), file("sslkey")) {
            (Some(cert), Some(key)) => (Some((cert, key)), None),
            (None, Some(_)) => return Err("must give sslcert with sslkey"),
            // To Prisma, `sslcert` is the server's CA.
            (cert, None) => (None, cert),
        };
        let system = self.get("sslrootcert") == Some("system");
        let ca = file("sslrootcert").filter(|_| !system).or(prisma_ca);
        let default =
            if system || matches!(self.get("ssl"), Some("true" | "1")) { "verify-full" } else { "prefer" };
        let lax = if ca.is_some() { Verify::Chain } else { Verify::Nothing };
        let (encryption, verify) = match self.get("sslmode").unwrap_or(default) {
            "disable" => (Encryption::Off, Verify::Nothing),
            "allow" | "prefer" => (Encryption::IfOffered, lax),
            "require" => (Encryption::Required, lax),
            "no-verify" => (Encryption::Required, Verify::Nothing),
            "verify-ca" => (Encryption::Required, Verify::Chain),
            "verify-full" => (Encryption::Required, Verify::ChainAndName),
            _ => return Err("has an sslmode other than disable, prefer, require, verify-ca or verify-full"),
        };
        let verify = match self.get("sslaccept") {
            None => verify,
            Some("strict") => Verify::ChainAndName,
            Some("accept_invalid_certs") => Verify::Nothing,
            Some(_) => return Err("has an sslaccept other than strict or accept_invalid_certs"),
        };
        Ok((encryption, Trust { ca, extra_ca, identity, verify }))
    }
}

/// A host that begins with `/` is the folder of a Unix socket. The parameter `host` wins, as it does for Prisma.
fn addresses(hosts: &str, given: &Parameters) -> Result<Vec<Address>, Why> {
    let port = |text: &str| text.parse::<u16>().ok().filter(|&port| port > 0).ok_or(BAD_HOST);
    let mut found = Vec::new();
    for text in hosts.split(',') {
        let (host, number) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, number)) => (host, port(number)?),
            None => (text, 5432),
        };
        let host = decode(host.trim_matches(['[', ']']))?.unwrap_or_else(|| "localhost".to_owned());
        found.push((host, given.get("port").map_or(Ok(number), port)?));
    }
    if let Some(hosts) = given.get("host") {
        found = hosts.split(',').map(|host| (host.to_owned(), found[0].1)).collect();
    }
    let address = |(host, port): (String, u16)| {
        let is_name =
            !host.is_empty() && host.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c));
        if host.starts_with('/') {
            Ok(Address::Unix(format!("{}/.s.PGSQL.{port}", host.trim_end_matches('/'))))
        } else if is_name || host.parse::<std::net::Ipv6Addr>().is_ok() {
            Ok(Address::Tcp(host, port))
        } else {
            Err(BAD_HOST)
        }
    };
    found.into_iter().map(address).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(rest: &str) -> DatabaseSettings {
        DatabaseSettings::parse(&format!("postgresql://{rest}"), None).unwrap()
    }

    #[test]
    fn finds_the_server_and_the_role() {
        for (rest, expected) in [
            ("u:p@db/app?schema=public&connection_limit=5&pgbouncer=true", "db:5432 u p app"),
            ("u%40x:p%40%2F:/@#@[::1]:6/a%20b", "[::1]:6 u@x p@/:/@# a b"),
            ("u@localhost:7/app?host=/run/pg/", "/run/pg/.s.PGSQL.7 u  app"),
            ("%2Frun%2Fpg/app?user=u&password=a@b", "/run/pg/.s.PGSQL.5432 u a@b app"),
            ("a:1,[::1]", "a:1,[::1]:5432   "),
        ] {
            let DatabaseSettings { addresses, user, password, name, .. } = parse(rest);
            let addresses: Vec<_> = addresses.iter().map(Address::to_string).collect();
            let parts = [Some(addresses.join(",")), user, password, name].map(Option::unwrap_or_default);
            assert_eq!(parts.join(" "), expected);
        }
    }

    #[test]
    fn checks_certificates_as_other_clients_would() {
        for (query, encryption, verify) in [
            ("", Encryption::IfOffered, Verify::Nothing),
            ("sslmode=require", Encryption::Required, Verify::Nothing),
            ("sslmode=require&sslrootcert=ca", Encryption::Required, Verify::Chain),
            ("sslmode=require&sslcert=ca&sslaccept=strict", Encryption::Required, Verify::ChainAndName),
            ("sslrootcert=system", Encryption::Required, Verify::ChainAndName),
        ] {
            let settings = parse(&format!("db?{query}"));
            assert_eq!((settings.encryption, settings.trust.verify), (encryption, verify), "{query}");
        }
    }

    #[test]
    fn refuses_the_rest() {
        let bad = "db:5432 mysql://db postgres://db:0 postgres://db:x postgres://u:1?x@db postgres://u:1?x=y@db \
            postgres://db?sslmode=on postgres://db?sslkey=k postgres://db?connect_timeout=x postgres://${HOST}";
        for url in bad.split(' ') {
            assert!(DatabaseSettings::parse(url, None).is_err(), "{url}");
        }
    }
}
