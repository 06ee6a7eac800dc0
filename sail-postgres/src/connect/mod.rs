//! From a URL to a connection, as libpq does it. A setting is honoured or refused, and never ignored.

mod files;
mod settings;
mod tls;
mod verify;

use crate::cancel::Canceller;
use crate::connection::{Connection, Driver, Failure};
use sail_api::{Error, ErrorKind, Result};
use settings::Settings;
use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;
use tls::Tls;
use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslMode};
use tokio_postgres::error::SqlState;

const CONNECT_TIMEOUT: i64 = 10;
const SWITCH: [(&str, bool); 2] = [("0", false), ("1", true)];

/// The values of `target_session_attrs`, each with a query that has a row if a server is of that kind.
const KINDS: [(&str, Option<&str>); 5] = [
    ("any", None),
    ("read-write", Some("SELECT WHERE current_setting('transaction_read_only') = 'off'")),
    ("read-only", Some("SELECT WHERE current_setting('transaction_read_only') = 'on'")),
    ("primary", Some("SELECT WHERE NOT pg_is_in_recovery()")),
    ("standby", Some("SELECT WHERE pg_is_in_recovery()")),
];

fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Invalid, message)
}

/// A database, at the first of some hosts that answers.
pub(crate) struct Server {
    hosts: Vec<Host>,
    is_order_random: bool,
    /// A query that has a row on a host of the kind that is wanted.
    kind: Option<&'static str>,
    /// What is the same for all hosts.
    config: Config,
    password_file: Option<PathBuf>,
    timeout: Duration,
    tls: Tls,
}

struct Host {
    /// A name, an address, or the folder of a Unix socket.
    name: String,
    address: Option<IpAddr>,
    port: u16,
}

fn socket_folder() -> &'static str {
    let debians = "/var/run/postgresql";
    match cfg!(unix) {
        true if Path::new(debians).exists() => debians,
        true => "/tmp",
        false => "localhost",
    }
}

fn hosts(settings: &mut Settings) -> Result<Vec<Host>> {
    let [names, addresses, ports] = ["host", "hostaddr", "port"].map(|key| settings.list(key));
    let count = names.len().max(addresses.len()).max(1);
    if [names.len(), addresses.len()].iter().any(|length| ![0, count].contains(length))
        || ![0, 1, count].contains(&ports.len())
    {
        return Err(invalid("PostgreSQL's settings host, hostaddr and port differ in length"));
    }
    let host = |place: usize| {
        let [name, address, port] =
            [names.get(place), addresses.get(place), ports.get(place).or(ports.first())]
                .map(|item| item.map(|text| text.trim()).filter(|text| !text.is_empty()));
        Ok(Host {
            name: name.or(address).unwrap_or(socket_folder()).to_owned(),
            address: address
                .map(str::parse)
                .transpose()
                .map_err(|_| invalid("PostgreSQL's setting hostaddr is not an IP address"))?,
            port: port
                .map_or(Ok(5432), str::parse)
                .map_err(|_| invalid("PostgreSQL's setting port is not the number of a port"))?,
        })
    };
    (0..count).map(host).collect()
}

fn config(settings: &mut Settings) -> Result<Config> {
    let mut config = Config::new();
    let user = settings.take("user").map_or_else(whoami::username, Ok);
    let user = user.map_err(|_| invalid("the URL of the PostgreSQL database names no user"))?;
    config.dbname(settings.take("dbname").unwrap_or(user.clone())).user(user);
    settings.take("password").map(|password| config.password(password));
    settings.take("options").map(|options| config.options(options));
    let fallback = settings.take("fallback_application_name");
    config
        .application_name(settings.take("application_name").or(fallback).unwrap_or("sail".into()));
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    settings.choice("channel_binding", &bindings)?.map(|binding| config.channel_binding(binding));
    settings.choice("keepalives", &SWITCH)?.map(|is_on| config.keepalives(is_on));
    // Zero stands for the system's default.
    let mut positive = |key| settings.number::<u32>(key).map(|given| given.filter(|n| *n > 0));
    let seconds = |number: u32| Duration::from_secs(number.into());
    positive("keepalives_idle")?.map(|time| config.keepalives_idle(seconds(time)));
    positive("keepalives_interval")?.map(|time| config.keepalives_interval(seconds(time)));
    positive("keepalives_count")?
        .or(positive("keepalives_retries")?)
        .map(|count| config.keepalives_retries(count));
    positive("tcp_user_timeout")?.map(|time| config.tcp_user_timeout(seconds(time) / 1000));
    // These values ask for nothing that is not done anyway.
    settings.choice("gssencmode", &[("disable", ()), ("prefer", ())])?;
    settings.choice("client_encoding", &[("UTF8", ()), ("UTF-8", ()), ("auto", ())])?;
    settings.choice("min_protocol_version", &[("3.0", ())])?;
    Ok(config)
}

impl Server {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let mut settings = Settings::read(url)?;
        let seconds = settings.number("connect_timeout")?.unwrap_or(CONNECT_TIMEOUT);
        let orders = [("disable", false), ("random", true)];
        let server = Self {
            hosts: hosts(&mut settings)?,
            is_order_random: settings.choice("load_balance_hosts", &orders)?.unwrap_or(false),
            kind: settings.choice("target_session_attrs", &KINDS)?.flatten(),
            config: config(&mut settings)?,
            password_file: settings
                .take("passfile")
                .map(PathBuf::from)
                .or_else(|| files::at_home(".pgpass")),
            timeout: if seconds > 0 { Duration::from_secs(seconds as u64) } else { Duration::MAX },
            tls: Tls::new(&mut settings)?,
        };
        settings.finish().map(|()| server)
    }

    /// For errors. It has no password.
    pub(crate) fn name(&self) -> String {
        let hosts = self.hosts.iter().map(|Host { name, port, .. }| format!("{name}:{port}"));
        format!(
            "{}/{}",
            Vec::from_iter(hosts).join(","),
            self.config.get_dbname().unwrap_or_default()
        )
    }

    /// If no host will do, it tells of each why.
    pub(crate) fn connect(&self) -> Result<Connection, Failure> {
        let mut hosts = Vec::from_iter(&self.hosts);
        if self.is_order_random {
            let random = RandomState::new();
            hosts.sort_by_key(|host| random.hash_one((&host.name, host.address, host.port)));
        }
        let mut reasons = Vec::new();
        let mut may_pass = false;
        for host in hosts {
            match self.connect_to(host, &mut reasons) {
                Err(Failure::Permanent(why)) => reasons.push(why),
                Err(Failure::Transient(why)) => {
                    may_pass = true;
                    reasons.push(why);
                }
                done => return done,
            }
        }
        reasons.dedup();
        let why = reasons.join("; ");
        Err(if may_pass { Failure::Transient(why) } else { Failure::Permanent(why) })
    }

    /// What goes wrong on the way, and may explain a failure, is added to `reasons`.
    fn connect_to(&self, host: &Host, reasons: &mut Vec<String>) -> Result<Connection, Failure> {
        let mut config = self.config.clone();
        config.host(&host.name).port(host.port).ssl_negotiation(self.tls.negotiation);
        host.address.map(|address| config.hostaddr(address));
        if let (None, Some(file)) = (config.get_password(), &self.password_file) {
            let name = if host.name == socket_folder() { "localhost" } else { &host.name };
            let [database, user] =
                [config.get_dbname(), config.get_user()].map(Option::unwrap_or_default);
            match files::password(file, [name, &host.port.to_string(), database, user]) {
                Ok(password) => _ = password.map(|password| config.password(password)),
                Err(cause) => reasons.push(format!("{} is not used: {cause}", file.display())),
            }
        }
        // A Unix socket does not leave the machine, and PostgreSQL has no TLS on it.
        let is_local = host.name.starts_with('/') && host.address.is_none();
        let (first, second) = if is_local { (SslMode::Disable, None) } else { self.tls.attempts() };
        let attempts = async {
            match (config.ssl_mode(first).connect(self.tls.connector.clone()).await, second) {
                (Err(error), Some(second)) if may_be_about_tls(&error) => {
                    if let Failure::Permanent(why) | Failure::Transient(why) = error.into() {
                        reasons.push(why);
                    }
                    config.ssl_mode(second).connect(self.tls.connector.clone()).await
                }
                (result, _) => result,
            }
        };
        let driver = Driver::new()?;
        let (client, socket) = driver
            .wait(async { tokio::time::timeout(self.timeout, attempts).await })?
            .map_err(|_| {
                Failure::Transient(format!("no answer in {:?} (connect_timeout)", self.timeout))
            })??;
        let canceller = Canceller {
            token: client.cancel_token(),
            host: host.name.clone(),
            address: host.address,
            port: host.port,
            tls: self.tls.connector.clone(),
        };
        let connection = Connection::new(driver, client, socket, canceller);
        match self.kind {
            Some(query) if connection.execute(query)? == 0 => Err(Failure::Transient(format!(
                "{}:{} is not of the kind that target_session_attrs names",
                host.name, host.port
            ))),
            _ => Ok(connection),
        }
    }
}

/// Whether the handshake failed, or the server may have refused a connection for having TLS or for
/// lacking it. PgBouncer calls that a violation of the protocol.
fn may_be_about_tls(error: &tokio_postgres::Error) -> bool {
    let refusals = [SqlState::INVALID_AUTHORIZATION_SPECIFICATION, SqlState::PROTOCOL_VIOLATION];
    error
        .code()
        .map_or_else(|| error.to_string().contains("TLS handshake"), |code| refusals.contains(code))
}
