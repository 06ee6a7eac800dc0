//! The files in which libpq looks for passwords and for services.

use super::invalid;
use sail_api::{Error, Result};
use std::path::{Path, PathBuf};

/// A file in the user's home folder, if it is there.
pub(super) fn at_home(name: &str) -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(name)).filter(|path| path.exists())
}

/// The bytes of a file that others cannot read. A key of root's may be shared with its group.
pub(super) fn read_private(path: &Path, may_root_share: bool) -> std::io::Result<Vec<u8>> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let file = path.metadata()?;
        if file.mode() & if may_root_share && file.uid() == 0 { 0o037 } else { 0o077 } != 0 {
            return Err(std::io::Error::other("others have access to it (chmod 600)"));
        }
    }
    std::fs::read(path)
}

/// The password of the first line that matches a host, a port, a database and a user.
pub(super) fn password(file: &Path, wanted: [&str; 4]) -> std::io::Result<Option<String>> {
    let bytes = read_private(file, false)?;
    Ok(String::from_utf8_lossy(&bytes).lines().filter(|line| !line.starts_with('#')).find_map(
        |line| {
            let mut rest = line;
            for wanted in wanted {
                rest = match rest.strip_prefix("*:") {
                    Some(after) => after,
                    None => Some(field(rest)).filter(|(given, _)| given == wanted)?.1?,
                };
            }
            Some(field(rest).0)
        },
    ))
}

/// The text up to a colon, without its escapes, and what follows that colon.
fn field(line: &str) -> (String, Option<&str>) {
    let mut text = String::new();
    let mut rest = line.chars();
    while let Some(next) = rest.next() {
        match next {
            ':' => return (text, Some(rest.as_str())),
            '\\' => text.push(rest.next().unwrap_or(next)),
            _ => text.push(next),
        }
    }
    (text, None)
}

/// The settings of a service, from the user's file or else from the system's.
pub(super) fn service(name: &str) -> Result<Vec<(String, String)>> {
    let own = std::env::var_os("PGSERVICEFILE").map(PathBuf::from);
    let folder = std::env::var_os("PGSYSCONFDIR").unwrap_or("/etc/postgresql-common".into());
    let system = Some(Path::new(&folder).join("pg_service.conf")).filter(|path| path.exists());
    let heading = format!("[{name}]");
    for path in own.or_else(|| at_home(".pg_service.conf")).into_iter().chain(system) {
        let file = path.display();
        let text = std::fs::read_to_string(&path)
            .map_err(|cause| Error::io(format!("cannot read {file}"), cause))?;
        let mut lines = text.lines().map(str::trim).zip(1..);
        if lines.any(|(line, _)| line == heading) {
            return lines
                .take_while(|(line, _)| !line.starts_with('['))
                .filter(|(line, _)| !line.is_empty() && !line.starts_with('#'))
                .map(|(line, number)| match line.split_once('=') {
                    Some((key, value)) => Ok((key.trim().to_owned(), value.trim().to_owned())),
                    None => Err(invalid(format!("line {number} of {file} is not key=value"))),
                })
                .collect();
        }
    }
    Err(invalid(format!("no service file of PostgreSQL defines the service {name:?}")))
}
