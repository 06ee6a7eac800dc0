//! Real servers on loopback, and a scripted one. Each stops when it is dropped.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;
use tempfile::TempDir;

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// The output of a command that must succeed.
#[track_caller]
pub fn output(command: &mut Command) -> String {
    let output = command
        .stdin(Stdio::null())
        .output()
        .unwrap_or_else(|cause| panic!("{command:?}: {cause}; scripts/test installs it"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A PostgreSQL server, with TLS.
pub struct Postgres {
    folder: TempDir,
    port: u16,
    databases: AtomicUsize,
}

impl Postgres {
    /// One of PostgreSQL's programs, in the server's folder. They refuse to run as root.
    pub fn program(&self, name: &str) -> Command {
        let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten();
        let path = versions
            .map(|version| version.unwrap().path().join("bin").join(name))
            .filter(|path| path.exists())
            .max();
        let path = path.unwrap_or(name.into());
        let is_root = output(Command::new("id").arg("-u")).trim() == "0";
        let mut command = Command::new(if is_root { Path::new("runuser") } else { &path });
        if is_root {
            command.args(["-u", "postgres", "--"]).arg(&path);
        }
        command.current_dir(self.folder.path());
        command
    }

    fn unstarted() -> Self {
        let server = Self {
            folder: tempfile::tempdir().unwrap(),
            port: free_port(),
            databases: AtomicUsize::new(0),
        };
        output(Command::new("chmod").arg("777").arg(server.folder.path()));
        server
    }

    /// A server of its own.
    pub fn new() -> Self {
        let server = Self::unstarted();
        output(server.program("initdb").args([
            "-D",
            "data",
            "-U",
            "sail",
            "-A",
            "trust",
            "--no-sync",
        ]));
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost \
            -addext basicConstraints=CA:FALSE -keyout data/server.key -out data/server.crt";
        output(server.program("openssl").args(request.split_whitespace()));
        output(server.program("cp").args(["data/server.crt", "root.crt"]));
        server.start();
        server
    }

    /// One that the tests which run at the same time share.
    pub fn shared() -> Arc<Self> {
        static SHARED: Mutex<Weak<Postgres>> = Mutex::new(Weak::new());
        let mut shared = SHARED.lock().unwrap();
        shared.upgrade().unwrap_or_else(|| {
            Some(Arc::new(Self::new())).inspect(|server| *shared = Arc::downgrade(server)).unwrap()
        })
    }

    /// A standby that follows this server.
    pub fn standby(&self) -> Self {
        let standby = Self::unstarted();
        output(standby.program("pg_basebackup").args([
            "-D",
            "data",
            "-R",
            "-N",
            "-c",
            "fast",
            "-d",
            &self.url("postgres"),
        ]));
        standby.start();
        standby
    }

    /// Starts it, and waits until it answers.
    pub fn start(&self) {
        let options = format!(
            "-p {} -h 127.0.0.1 -k '' -c ssl=on -c fsync=off -c shared_buffers=32MB",
            self.port
        );
        output(
            self.program("pg_ctl").args(["-D", "data", "-l", "log", "-w", "-o", &options, "start"]),
        );
    }

    /// Stops it as a crash would.
    pub fn crash(&self) {
        let _ =
            self.program("pg_ctl").args(["-D", "data", "-m", "immediate", "-w", "stop"]).output();
    }

    /// The URL of a database, without TLS.
    pub fn url(&self, database: &str) -> String {
        format!("postgres://sail@127.0.0.1:{}/{database}?sslmode=disable", self.port)
    }

    /// The file of its certificate.
    pub fn certificate(&self) -> PathBuf {
        self.folder.path().join("root.crt")
    }

    /// The URL of a new, empty database.
    pub fn database(&self) -> String {
        let name = format!("test{}", self.databases.fetch_add(1, Ordering::Relaxed));
        postgres::Client::connect(&self.url("postgres"), postgres::NoTls)
            .unwrap()
            .batch_execute(&format!("CREATE DATABASE {name}"))
            .unwrap();
        self.url(&name)
    }
}

impl Default for Postgres {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}

/// Oxigraph's server, in memory.
pub struct Oxigraph {
    child: Child,
    /// Its address and port.
    pub host: String,
}

impl Oxigraph {
    /// A server that has some TriG.
    pub fn with(trig: &str) -> Self {
        let host = format!("127.0.0.1:{}", free_port());
        let child =
            Command::new("oxigraph").args(["serve", "--bind", &host]).stderr(Stdio::null()).spawn();
        let server = Self {
            child: child
                .unwrap_or_else(|cause| panic!("oxigraph: {cause}; scripts/test installs it")),
            host,
        };
        let is_up = |_: &u32| {
            TcpStream::connect(&server.host)
                .inspect_err(|_| std::thread::sleep(Duration::from_millis(10)))
                .is_ok()
        };
        (0..3000).find(is_up).unwrap();
        server.post("store", "application/trig", trig);
        server
    }

    /// Sends a request that must succeed.
    pub fn post(&self, path: &str, media_type: &str, body: &str) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let mut status = String::new();
        write!(stream, "POST /{path} HTTP/1.1\r\nHost: {}\r\nContent-Type: {media_type}\r\nContent-Length: {}\r\n\r\n{body}", self.host, body.len()).unwrap();
        BufReader::new(stream).read_line(&mut status).unwrap();
        assert!(status.contains(" 20"), "{status}");
    }

    /// The URL for queries.
    pub fn endpoint(&self) -> String {
        format!("http://{}/query", self.host)
    }
}

impl Drop for Oxigraph {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Answers each request with what a function makes of its number, and closes the connection.
pub struct Scripted {
    /// Its address and port.
    pub host: String,
    requests: Arc<AtomicUsize>,
}

impl Scripted {
    /// Starts one.
    pub fn new(reply: impl Fn(usize) -> String + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let requests = Arc::new(AtomicUsize::new(0));
        let host = listener.local_addr().unwrap().to_string();
        let counter = Arc::downgrade(&requests);
        std::thread::spawn(move || {
            for (stream, counter) in
                listener.incoming().map_while(|stream| stream.ok().zip(counter.upgrade()))
            {
                let mut request = BufReader::new(&stream);
                let head = Vec::from_iter(
                    request
                        .by_ref()
                        .lines()
                        .map_while(Result::ok)
                        .take_while(|line| !line.is_empty()),
                );
                let length = head.iter().find_map(|line| {
                    line.to_lowercase().strip_prefix("content-length: ")?.parse().ok()
                });
                let _ = request.read_exact(&mut vec![0; length.unwrap_or(0)]);
                let _ =
                    (&stream).write_all(reply(counter.fetch_add(1, Ordering::SeqCst)).as_bytes());
            }
        });
        Self { host, requests }
    }

    /// How many requests it has had.
    pub fn requests(&self) -> usize {
        self.requests.load(Ordering::SeqCst)
    }
}

impl Drop for Scripted {
    fn drop(&mut self) {
        self.requests = Arc::default();
        let _ = TcpStream::connect(&self.host);
    }
}
