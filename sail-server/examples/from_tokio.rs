//! Serves the results of queries from tokio, as they are computed.
//!
//! sail's calls block, so they run on tokio's threads for blocking work. Results are `Send`, and a channel
//! of a few rows has the query wait for a slow client.

use sail_memory::MemoryStore;
use sail_sparql::{Cancel, PreparedQuery, Repository, SolutionExt};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Stops the query if the task ends early, as when the client has gone.
struct CancelOnDrop(Cancel);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Writes a line for each row, and then `end`, by which a client knows that the answer is whole.
async fn answer(query: PreparedQuery, mut client: TcpStream) -> Result<()> {
    let guard = CancelOnDrop(Cancel::new());
    let query = query.cancel_on(guard.0.clone()).timeout(Duration::from_secs(30));
    let solutions = spawn_blocking(move || query.run()?.into_solutions()).await??;

    let (sender, mut rows) = mpsc::channel(64);
    let reader =
        spawn_blocking(move || solutions.into_iter().all(|row| sender.blocking_send(row).is_ok()));
    while let Some(row) = rows.recv().await {
        client.write_all(format!("{}\n", row?.value::<i64>("n")?).as_bytes()).await?;
    }
    reader.await?;
    Ok(client.write_all(b"end\n").await?)
}

#[tokio::main]
async fn main() -> Result<()> {
    let repository = Repository::new(MemoryStore::new());
    repository.update("INSERT DATA { <urn:a> <urn:n> 3, 1, 2 }")?;
    let query = repository.prepare("SELECT ?n { ?s <urn:n> ?n } ORDER BY ?n")?;

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let answered = answer(query.clone(), client);
            tokio::spawn(async { answered.await.inspect_err(|error| eprintln!("error: {error}")) });
        }
    });

    let mut reply = String::new();
    TcpStream::connect(address).await?.read_to_string(&mut reply).await?;
    print!("{reply}");
    assert_eq!(reply, "1\n2\n3\nend\n");
    Ok(())
}

#[test]
fn it_runs() -> Result<()> {
    main()
}
