//! 32 readers and a writer for a minute, against a server that has LUBM in one graph and its views.
//!
//! Each commit replaces a student who has no advisor. A read that does not find exactly one such
//! student, in the data and in the view alike, is torn.

use sail_bench::{Client, Result, resident_megabytes};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

const PREFIXES: &str =
    "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> PREFIX : <http://example.org/> ";
const READERS: u64 = 32;
const PERIOD: Duration = Duration::from_secs(10);
const PERIODS: u32 = 6;

struct Students {
    server: Client,
    /// Whether the server has no views, so that the writer must keep their copies right.
    has_copies: bool,
}

impl Students {
    fn send(&self, operation: &str, text: &str) -> Result<String> {
        self.server.send(operation, &format!("{PREFIXES}{text}"))
    }

    fn write(&self, number: u64) -> Result {
        let student = |number| {
            let copy = if self.has_copies {
                format!("GRAPH :unadvised {{ :s{number} :needsAdvisorAt :college }}")
            } else {
                String::new()
            };
            format!(
                "GRAPH :data {{ :s{number} a ub:UndergraduateStudent ; ub:memberOf :school }} {copy}"
            )
        };
        let school = "GRAPH :data { :school ub:subOrganizationOf :college }";
        self.send(
            "update",
            &format!(
                "DELETE DATA {{ {} }} ; INSERT DATA {{ {school} {} }}",
                student(number),
                student(number + 1)
            ),
        )
        .map(drop)
    }

    fn read(&self, number: u64) -> Result {
        let department =
            format!("<http://www.Department{}.University{}.edu", number / 4 % 15, number / 60 % 10);
        let query = match number % 4 {
            0 => "SELECT ?s { { GRAPH :data { ?s ub:memberOf :school } } UNION { GRAPH :unadvised { ?s :needsAdvisorAt :college } } }".to_owned(),
            1 => format!("SELECT ?b {{ GRAPH :coauthors {{ {department}/FullProfessor0> :wroteWith ?b }} }}"),
            2 => format!("SELECT ?u {{ GRAPH :units {{ {department}/ResearchGroup0> :within ?u }} }}"),
            _ => format!("SELECT ?s ?n {{ GRAPH :data {{ ?s ub:worksFor {department}> ; ub:name ?n }} }}"),
        };
        let answer = self.send("query", &query)?;
        match Vec::from_iter(answer.lines())[..] {
            [_, stored, derived] if stored == derived => Ok(()),
            _ if number.is_multiple_of(4) => Err(format!("a torn read: {answer}").into()),
            _ => Ok(()),
        }
    }
}

fn main() -> Result {
    let [_, name, url, process] = <[String; 4]>::try_from(Vec::from_iter(std::env::args()))
        .map_err(|_| "usage: load NAME URL PROCESS")?;
    let client = Students { server: Client::new(url), has_copies: name != "sail" };
    let reads = AtomicU64::new(0);
    let writes = AtomicU64::new(1);
    client.write(0)?;
    let end = Instant::now() + PERIOD * PERIODS;
    let memory = std::thread::scope(|scope| {
        let repeat = |step: fn(&Students, u64) -> Result, count| {
            let (client, count): (_, &AtomicU64) = (&client, count);
            scope.spawn(move || {
                std::iter::repeat(())
                    .take_while(|()| Instant::now() < end)
                    .try_for_each(|()| step(client, count.fetch_add(1, Relaxed)))
            })
        };
        let workers = Vec::from_iter(
            (0..READERS)
                .map(|_| repeat(Students::read, &reads))
                .chain([repeat(Students::write, &writes)]),
        );
        let memory = (0..PERIODS)
            .map(|_| std::thread::sleep(PERIOD))
            .map(|()| resident_megabytes(&process))
            .collect::<Result<Vec<_>>>();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().map_err(|_| "a thread has failed")?)
            .and(memory)
    })?;
    let [reads, writes] =
        [reads, writes].map(|count| count.into_inner() / (PERIOD * PERIODS).as_secs());
    println!(
        "{name}: {reads} reads and {writes} writes a second, no error and no torn read; MiB every {PERIOD:?}: {memory:?}"
    );
    Ok(())
}
