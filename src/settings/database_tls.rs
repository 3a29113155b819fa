//! How a connection to PostgreSQL is protected. Wherever libpq would check something, so does this.

use std::collections::BTreeMap;
use std::path::Path;

use super::address::Why;
use super::sources::{Env, clean};
use crate::tls::{PemFile, Trust, Verify};

/// A URL's parameters. Those that we do not know are let through: the app's own client reads the URL too.
pub(super) type Parameters = BTreeMap<String, String>;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Protection {
    pub encryption: Need,
    pub trust: Trust,
    /// Whether the password exchange must prove that nobody is in between.
    pub channel_binding: Need,
}

/// How far a protection is insisted on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Need {
    Off,
    #[default]
    IfOffered,
    Required,
}

/// What the URL says, and where it is silent, what libpq's variables and files do.
pub(super) struct Demands<'a> {
    pub url: &'a Parameters,
    pub env: &'a Env,
}

impl Demands<'_> {
    /// What other clients could do as asked, and this one cannot. To connect regardless would be weaker.
    pub fn unsupported(&self) -> Option<Why> {
        let allows_scram = |methods: &str| match methods.strip_prefix('!') {
            Some(_) => !methods.contains("scram-sha-256"),
            None => methods.contains("scram-sha-256"),
        };
        if self.url.contains_key("sslidentity") {
            Some("has sslidentity, but PKCS#12 is not read: give sslcert and sslkey as PEM files")
        } else if self.get("gssencmode", "PGGSSENCMODE") == Some("require") {
            Some("is used with gssencmode=require, but GSSAPI is not supported: use TLS")
        } else if self.get("requirepeer", "PGREQUIREPEER").is_some() {
            Some("is used with requirepeer, which is not supported")
        } else if self.get("require_auth", "PGREQUIREAUTH").is_some_and(|methods| !allows_scram(methods)) {
            Some(
                "is used with a require_auth that rules out scram-sha-256, the only method that can be enforced",
            )
        } else if self.get("service", "PGSERVICE").is_some() && !self.url.contains_key("sslmode") {
            Some(
                "is used with a service, but service files are not read: give sslmode and the rest in the URL",
            )
        } else {
            None
        }
    }

    pub fn protection(&self) -> Result<Protection, Why> {
        let file = |parameter| Some(PemFile { parameter, path: self.url.get(parameter)?.clone() });
        let (identity, prisma_ca) = match (file("sslcert"), self.file("sslkey", "PGSSLKEY")) {
            (Some(cert), Some(key)) => (Some((cert, key)), None),
            // To Prisma, `sslcert` is the server's CA.
            (Some(cert), None) => (None, Some(cert)),
            (None, key) => (self.file("sslcert", "PGSSLCERT").zip(key), None),
        };
        if identity.is_none() && self.url.contains_key("sslkey") {
            return Err("must give sslcert with sslkey");
        }
        let mut root = self.file("sslrootcert", "PGSSLROOTCERT");
        let is_system = root.take_if(|root| root.path == "system").is_some();
        let mode = self.mode(is_system);
        let is_direct = self.get("sslnegotiation", "PGSSLNEGOTIATION") == Some("direct");
        let encryption = match mode {
            "disable" => Need::Off,
            "allow" | "prefer" if !is_system && !is_direct => Need::IfOffered,
            "allow" | "prefer" | "require" | "no-verify" | "verify-ca" | "verify-full" => Need::Required,
            _ => {
                return Err(
                    "has an sslmode other than disable, prefer, require, verify-ca or verify-full (PGSSLMODE counts too)",
                );
            }
        };
        // Where libpq would go on in plain text if the check failed, a file that nobody named is no reason to stop.
        if root.is_none() && prisma_ca.is_none() && !is_system && encryption == Need::Required {
            root = self.default_file("sslrootcert", "root.crt");
        }
        let accept = self.url.get("sslaccept").map(String::as_str);
        let verify = match (mode, accept) {
            (_, Some(other)) if !["strict", "accept_invalid_certs"].contains(&other) => {
                return Err("has an sslaccept other than strict or accept_invalid_certs");
            }
            ("disable" | "no-verify", _) if is_system => {
                return Err("has sslrootcert=system, which needs sslmode=verify-full");
            }
            ("verify-full", _) | (_, Some("strict")) => Verify::ChainAndName,
            ("disable" | "no-verify", _) => Verify::Nothing,
            _ if root.is_some() => Verify::Chain,
            ("verify-ca", _) | (_, None) if prisma_ca.is_some() && !is_system => Verify::Chain,
            // Anyone can get a certificate from a public CA, so only its name says whose it is.
            _ if is_system || mode == "verify-ca" => Verify::ChainAndName,
            _ => Verify::Nothing,
        };
        let crls = [self.file("sslcrl", "PGSSLCRL"), self.file("sslcrldir", "PGSSLCRLDIR")];
        let mut revoked: Vec<_> = crls.into_iter().flatten().collect();
        if revoked.is_empty() && root.is_some() {
            revoked.extend(self.default_file("sslcrl", "root.crl"));
        }
        let oldest = self.get("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION");
        let trust = Trust {
            ca: root.or(prisma_ca),
            extra_ca: self.env.get("NODE_EXTRA_CA_CERTS").filter(|path| !path.is_empty()).cloned(),
            identity,
            verify,
            revoked,
            needs_tls13: oldest.is_some_and(|version| version.eq_ignore_ascii_case("TLSv1.3")),
        };
        Ok(Protection { encryption, trust, channel_binding: self.channel_binding()? })
    }

    fn mode(&self, is_system: bool) -> &str {
        let url = |name| self.url.get(name).map(String::as_str);
        match (url("sslmode"), self.variable("PGSSLMODE")) {
            (Some(mode), _) => mode,
            _ if matches!(url("ssl"), Some("true" | "1")) => "verify-full",
            // A variable that is there for other programs does not switch off what the URL asks for.
            (None, Some("disable" | "no-verify")) if self.url.keys().any(|name| name.starts_with("ssl")) => {
                "prefer"
            }
            (None, Some(mode)) if mode.starts_with("verify") || url("requiressl") != Some("1") => mode,
            _ if is_system => "verify-full",
            _ if self.get("requiressl", "PGREQUIRESSL") == Some("1") => "require",
            _ => "prefer",
        }
    }

    fn channel_binding(&self) -> Result<Need, Why> {
        match self.get("channel_binding", "PGCHANNELBINDING") {
            // We cannot check `require_auth` directly, but channel binding proves that SCRAM was used.
            _ if self.get("require_auth", "PGREQUIREAUTH").is_some() => Ok(Need::Required),
            Some("require") => Ok(Need::Required),
            Some("prefer") | None => Ok(Need::IfOffered),
            Some("disable") => Ok(Need::Off),
            Some(_) => Err("has a channel_binding other than disable, prefer or require"),
        }
    }

    fn get(&self, parameter: &str, variable: &str) -> Option<&str> {
        self.url.get(parameter).map(String::as_str).or_else(|| self.variable(variable))
    }

    fn variable(&self, name: &str) -> Option<&str> {
        self.env.get(name).map(|raw| clean(raw)).filter(|value| !value.is_empty())
    }

    fn file(&self, parameter: &'static str, variable: &str) -> Option<PemFile> {
        Some(PemFile { parameter, path: self.get(parameter, variable)?.to_owned() })
    }

    /// A file in libpq's folder, if it is there.
    fn default_file(&self, parameter: &'static str, name: &str) -> Option<PemFile> {
        let (home, folder) = if cfg!(windows) { ("APPDATA", "postgresql") } else { ("HOME", ".postgresql") };
        let path = format!("{}/{folder}/{name}", self.env.get(home)?);
        Path::new(&path).exists().then_some(PemFile { parameter, path })
    }
}

#[cfg(test)]
mod tests {
    use super::Need::{IfOffered, Off, Required};
    use super::Verify::{Chain, ChainAndName, Nothing};
    use super::*;

    #[test]
    fn checks_at_least_what_other_clients_would() {
        for (given, encryption, verify) in [
            ("", IfOffered, Nothing),
            ("sslmode=require", Required, Nothing),
            ("sslmode=require sslrootcert=ca", Required, Chain),
            ("sslmode=require sslcert=ca", Required, Chain),
            ("sslmode=require sslcert=ca sslaccept=strict", Required, ChainAndName),
            ("sslmode=require sslcert=ca sslaccept=accept_invalid_certs", Required, Nothing),
            ("sslmode=verify-full sslaccept=accept_invalid_certs", Required, ChainAndName),
            ("sslmode=verify-ca", Required, ChainAndName),
            ("sslmode=verify-ca PGSSLROOTCERT=ca", Required, Chain),
            ("sslrootcert=system", Required, ChainAndName),
            ("sslrootcert=system sslmode=prefer", Required, ChainAndName),
            ("PGSSLROOTCERT=system sslmode=verify-ca", Required, ChainAndName),
            ("PGSSLMODE='verify-full'", Required, ChainAndName),
            ("PGSSLMODE=verify-full sslmode=disable", Off, Nothing),
            ("PGSSLMODE=disable", Off, Nothing),
            ("PGSSLMODE=disable sslaccept=strict", IfOffered, ChainAndName),
            ("PGSSLMODE=disable ssl=true", Required, ChainAndName),
            ("PGSSLMODE=prefer requiressl=1", Required, Nothing),
            ("PGREQUIRESSL=1", Required, Nothing),
        ] {
            let pairs = given.split(' ').filter_map(|pair| pair.split_once('='));
            let (env, url) = pairs
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
                .partition(|(name, _)| name.starts_with("PG"));
            let found = Demands { url: &url, env: &env }.protection().unwrap();
            assert_eq!((found.encryption, found.trust.verify), (encryption, verify), "{given}");
        }
    }
}
