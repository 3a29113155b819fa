//! `AUDIT_LOG_DATABASE_URL`, as libpq, Prisma and node-postgres spell it. tokio-postgres' parser refuses
//! Prisma's parameters, and its errors may quote the password.

use std::time::Duration;

use super::address::{Address, BAD_HOST, Why, decode, host_and_port, port};
use super::database_tls::{Demands, Parameters, Protection};
use super::sources::Env;

const DEFAULT_PORT: u16 = 5432;
/// The parameters in which a bare `@` is no sign of a password that was cut at a `?`.
const MAY_HOLD_AT: [&str; 9] =
    ["user", "password", "host", "options", "application_name", "sslrootcert", "sslcert", "sslkey", "dbname"];

#[derive(Clone, Default, PartialEq, Eq)]
pub struct DatabaseSettings {
    /// Why the URL cannot be used. Every attempt to connect then fails with this, and logging goes on.
    pub flaw: Option<String>,
    /// Tried in order.
    pub addresses: Vec<Address>,
    pub user: Option<String>,
    pub password: Option<String>,
    pub name: Option<String>,
    /// Passed to the server as they are.
    pub options: Option<String>,
    pub protection: Protection,
    pub connect_timeout: Duration,
    /// How long one statement of a query or of the live copy may take.
    pub statement_timeout: Duration,
    /// `AUDIT_LOG_CHAIN`, as the column `deployment` holds it: in ASCII, and with no quote or backslash.
    pub deployment: String,
}

impl DatabaseSettings {
    /// Fails if no client could read `url`. One that asks for what only we lack gets a `flaw`.
    pub fn parse(url: &str, env: &Env) -> Result<Self, Why> {
        let is_ours = |scheme: &str| ["postgres", "postgresql"].contains(&&*scheme.to_ascii_lowercase());
        let (_, rest) = url
            .split_once("://")
            .filter(|(scheme, _)| is_ours(scheme))
            .ok_or("must begin with postgresql:// or postgres://")?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (user, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, password) = user.split_once(':').unwrap_or((user, ""));
        let (hosts, name) = rest.split_once('/').unwrap_or((rest, ""));
        let given = parameters(query)?;
        let either = |parameter, text| Ok::<_, Why>(given.get(parameter).cloned().or(decode(text)?));
        let demands = Demands { url: &given, env };
        Ok(Self {
            flaw: demands.unsupported().map(str::to_owned),
            addresses: addresses(hosts, &given)?,
            user: either("user", user)?,
            password: either("password", password)?,
            name: either("dbname", name)?,
            options: given.get("options").cloned(),
            protection: demands.protection()?,
            connect_timeout: seconds(given.get("connect_timeout"), 5)?,
            statement_timeout: seconds(given.get("socket_timeout"), 10)?,
            deployment: String::new(),
        })
    }
}

fn parameters(query: &str) -> Result<Parameters, Why> {
    let mut parameters = Parameters::new();
    for pair in query.split('&') {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        if pair.contains('@') && !MAY_HOLD_AT.contains(&name) {
            return Err(BAD_HOST);
        }
        if let (Some(name), Some(value)) = (decode(name)?, decode(value)?) {
            parameters.insert(name, value);
        }
    }
    Ok(parameters)
}

/// To other clients 0 means no limit. Here a wait always ends.
fn seconds(text: Option<&String>, default: u32) -> Result<Duration, Why> {
    let seconds = text.map_or(Ok(0), |text| text.parse::<u32>());
    let seconds = seconds.map_err(|_| "has a timeout that is not a whole number of seconds")?;
    Ok(Duration::from_secs(if seconds == 0 { default } else { seconds.min(3600) }.into()))
}

/// The parameters `host` and `port` win over the URL's own places, and each may be a list.
fn addresses(authority: &str, given: &Parameters) -> Result<Vec<Address>, Why> {
    let (mut hosts, mut ports) = (Vec::new(), Vec::new());
    for text in authority.split(',') {
        let (host, port) = host_and_port(text, DEFAULT_PORT)?;
        hosts.push(decode(host)?.unwrap_or_default());
        ports.push(port);
    }
    if let Some(list) = given.get("host") {
        hosts = list.split(',').map(str::to_owned).collect();
    }
    if let Some(list) = given.get("port") {
        let read = |text: &str| if text.is_empty() { Ok(DEFAULT_PORT) } else { port(text) };
        ports = list.split(',').map(read).collect::<Result<_, _>>()?;
        if ports.len() != 1 && ports.len() != hosts.len() {
            return Err("must give one port, or one for each host");
        }
    }
    if ports.len() != hosts.len() {
        ports = vec![ports[0]; hosts.len()];
    }
    let address = |(host, port): (&String, u16)| match host.as_str() {
        "" => Address::tcp("localhost", port),
        folder if folder.starts_with('/') => {
            Ok(Address::Unix(format!("{}/.s.PGSQL.{port}", folder.trim_end_matches('/'))))
        }
        host => Address::tcp(host, port),
    };
    hosts.iter().zip(ports).map(address).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(rest: &str) -> DatabaseSettings {
        DatabaseSettings::parse(&format!("postgresql://{rest}"), &Env::new()).unwrap()
    }

    #[test]
    fn finds_the_server_and_the_role() {
        for (rest, expected) in [
            ("u:p@db/app?schema=public&connection_limit=5&pgbouncer=true", "db:5432 u p app"),
            ("u%40x:p%40%2F:/@#@[::1]:6/a%20b", "[::1]:6 u@x p@/:/@# a b"),
            ("u@localhost:7/app?host=/run/pg/", "/run/pg/.s.PGSQL.7 u  app"),
            ("%2Frun%2Fpg/app?user=u&password=a@b", "/run/pg/.s.PGSQL.5432 u a@b app"),
            ("/app?host=a,::1,c&port=1,2,", "a:1,[::1]:2,c:5432   app"),
            ("x:7?host=a,b", "a:7,b:7   "),
            ("a:1,[::1]", "a:1,[::1]:5432   "),
        ] {
            let DatabaseSettings { addresses, user, password, name, .. } = parse(rest);
            let addresses: Vec<_> = addresses.iter().map(Address::to_string).collect();
            let parts = [Some(addresses.join(",")), user, password, name].map(Option::unwrap_or_default);
            assert_eq!(parts.join(" "), expected);
        }
    }

    #[test]
    fn refuses_the_rest() {
        let bad = "db:5432 mysql://db postgres://db:0 postgres://db:x postgres://u:1?x@db postgres://u:1?x=y@db \
            postgres://db?sslmode=on postgres://db?sslkey=k postgres://db?connect_timeout=x postgres://${HOST} \
            postgres://a,b,c?port=1,2 postgres://db?sslrootcert=system&sslmode=disable";
        for url in bad.split(' ') {
            assert!(DatabaseSettings::parse(url, &Env::new()).is_err(), "{url}");
        }
    }
}
