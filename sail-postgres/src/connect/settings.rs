//! libpq's settings: from the URL, else from the service file, else from the environment.

use super::{files, invalid};
use percent_encoding::percent_decode_str;
use sail_api::{Error, ErrorKind, Result};
use std::collections::BTreeMap;
use std::str::FromStr;

/// The variables, each with the key that it stands for.
const VARIABLES: [(&str, &str); 29] = [
    ("PGAPPNAME", "application_name"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGDATABASE", "dbname"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGHOST", "host"),
    ("PGHOSTADDR", "hostaddr"),
    ("PGLOADBALANCEHOSTS", "load_balance_hosts"),
    ("PGMINPROTOCOLVERSION", "min_protocol_version"),
    ("PGOPTIONS", "options"),
    ("PGPASSFILE", "passfile"),
    ("PGPASSWORD", "password"),
    ("PGPORT", "port"),
    ("PGREQUIREAUTH", "require_auth"),
    ("PGREQUIREPEER", "requirepeer"),
    ("PGREQUIRESSL", "requiressl"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLCERTMODE", "sslcertmode"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLCRLDIR", "sslcrldir"),
    ("PGSSLKEY", "sslkey"),
    ("PGSSLMAXPROTOCOLVERSION", "ssl_max_protocol_version"),
    ("PGSSLMINPROTOCOLVERSION", "ssl_min_protocol_version"),
    ("PGSSLMODE", "sslmode"),
    ("PGSSLNEGOTIATION", "sslnegotiation"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLSNI", "sslsni"),
    ("PGTARGETSESSIONATTRS", "target_session_attrs"),
    ("PGUSER", "user"),
];

/// Who honours a setting takes it out, so that what is left at the end is not supported.
pub(super) struct Settings {
    values: BTreeMap<String, String>,
    /// The variable that each key came from, if it came from one.
    variables: BTreeMap<&'static str, &'static str>,
}

impl Settings {
    pub(super) fn read(url: &str) -> Result<Self> {
        let mut settings = Self { values: of_url(url)?, variables: BTreeMap::new() };
        let service = settings.take("service").or_else(|| std::env::var("PGSERVICE").ok());
        if let Some(name) = service.filter(|name| !name.is_empty()) {
            for (key, value) in files::service(&name)? {
                settings.values.entry(key).or_insert(value);
            }
        }
        for (variable, key) in VARIABLES {
            if let Some(value) = std::env::var_os(variable)
                && !settings.values.contains_key(key)
            {
                let value = value.into_string();
                let value = value.map_err(|_| invalid(format!("{variable} is not UTF-8")))?;
                settings.values.insert(key.to_owned(), value);
                settings.variables.insert(key, variable);
            }
        }
        Ok(settings)
    }

    /// An empty value counts as none.
    pub(super) fn take(&mut self, key: &str) -> Option<String> {
        self.values.remove(key).filter(|value| !value.is_empty())
    }

    pub(super) fn list(&mut self, key: &str) -> Vec<String> {
        self.take(key).map_or(Vec::new(), |list| list.split(',').map(str::to_owned).collect())
    }

    pub(super) fn number<T: FromStr>(&mut self, key: &str) -> Result<Option<T>> {
        let number = self.take(key).map(|text| text.trim().parse()).transpose();
        number.map_err(|_| invalid(format!("{} is not a number", self.name(key))))
    }

    pub(super) fn choice<T: Copy>(
        &mut self,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let Some(given) = self.take(key) else { return Ok(None) };
        if let Some((_, choice)) =
            choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given))
        {
            return Ok(Some(*choice));
        }
        let names = Vec::from_iter(choices.iter().map(|(name, _)| *name)).join(", ");
        Err(invalid(format!("{} cannot be {given:?}; the choices are: {names}", self.name(key))))
    }

    /// Fails if a setting has not been taken.
    pub(super) fn finish(self) -> Result<()> {
        let Some((key, _)) = self.values.iter().find(|(_, value)| !value.is_empty()) else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::Unsupported, format!("{} is not supported", self.name(key))))
    }

    fn name(&self, key: &str) -> String {
        match self.variables.get(key) {
            Some(variable) => format!("PostgreSQL's setting {key} ({variable})"),
            None => format!("PostgreSQL's setting {key}"),
        }
    }
}

/// Reads `postgres://user:password@host:port,host:port/dbname?key=value`, where each part is optional.
/// Its errors quote none of it, since a password that lacks an escape may be anywhere.
fn of_url(url: &str) -> Result<BTreeMap<String, String>> {
    let malformed =
        |why: &str| invalid(format!("that is not the URL of a PostgreSQL database: {why}"));
    let rest = url.strip_prefix("postgres://").or_else(|| url.strip_prefix("postgresql://"));
    let rest = rest.ok_or_else(|| malformed("it does not start with postgres://"))?;
    let end_of_place = rest.find('/').map_or(0, |slash| slash + 1);
    let end_of_place = rest[end_of_place..].find('?').map_or(rest.len(), |at| end_of_place + at);
    let (credentials, rest) = match rest[..end_of_place].rfind('@') {
        Some(at) => (&rest[..at], &rest[at + 1..]),
        None => ("", rest),
    };
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (servers, database) = place.split_once('/').unwrap_or((place, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = servers
        .split(',')
        .map(|server| match server.rsplit_once(':') {
            Some((host, port)) if !port.ends_with(']') => (host.trim_matches(['[', ']']), port),
            _ => (server.trim_matches(['[', ']']), ""),
        })
        .unzip();
    if !ports.iter().all(|port| port.bytes().all(|byte| byte.is_ascii_digit())) {
        return Err(malformed("its port is not a number"));
    }
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("dbname", database),
        ("host", &hosts),
        ("port", &ports),
    ];
    pairs.retain(|(_, value)| !value.is_empty());
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        pairs.push(match pair.split_once('=') {
            Some(("ssl", "true")) => ("sslmode", "require"),
            other => other.ok_or_else(|| malformed("a setting lacks its `=`"))?,
        });
    }
    let decoded = |text| {
        let text = percent_decode_str(text).decode_utf8();
        text.map(String::from).map_err(|_| malformed("an escape in it is not UTF-8"))
    };
    pairs.into_iter().map(|(key, value)| Ok((decoded(key)?, decoded(value)?))).collect()
}
