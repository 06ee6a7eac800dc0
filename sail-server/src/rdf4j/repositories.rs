//! The repositories by id. One that is kept has a folder, with `repository.json` and perhaps a store.

use super::config::{Configuration, Parts};
use crate::Settings;
use crate::app::Served;
use crate::reply::{Failure, Outcome, bad, missing};
use axum::http::StatusCode;
use parking_lot::RwLock;
use sail_api::{Error, ErrorKind, Result};
use sail_stack::{Access, Config, Part, Registry};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The id of the stack that the server was started on.
pub(super) const MAIN: &str = "default";
const RECORD: &str = "repository.json";
const FORMAT: u64 = 1;

pub(crate) struct Repositories {
    by_id: RwLock<BTreeMap<String, (Arc<Served>, Configuration)>>,
    folder: Option<PathBuf>,
    /// The limits of the main stack, which hold for all.
    template: Config,
}

/// Such an id is one plain name in a folder.
fn is_id(id: &str) -> bool {
    (1..=64).contains(&id.len())
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
}

fn read_record(folder: &Path) -> Result<(String, Parts)> {
    let path = folder.join(RECORD);
    let record: Value =
        serde_json::from_str(&sail_sparql::internal::read_text(&path)?).unwrap_or_default();
    let Some(layers) = record["layers"].as_array().filter(|_| record["format"] == FORMAT) else {
        let message = format!("{} is damaged, or in a format newer than {FORMAT}", path.display());
        return Err(Error::new(ErrorKind::Storage, message));
    };
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let parts =
        Parts { is_durable: record["durable"] == true, layers: layers.iter().map(text).collect() };
    Ok((text(&record["title"]), parts))
}

/// A crash leaves the record as it was before, or whole.
fn write_record(folder: &Path, title: &str, parts: &Parts) -> Result<()> {
    let record = json!({ "format": FORMAT, "title": title, "durable": parts.is_durable, "layers": parts.layers });
    let unfinished = folder.join("unfinished");
    fs::write(&unfinished, record.to_string())
        .and_then(|()| fs::File::open(&unfinished)?.sync_all())
        .and_then(|()| fs::rename(&unfinished, folder.join(RECORD)))
        .map_err(|cause| Error::io("cannot keep the repository's settings", cause))
}

fn absent(id: &str) -> Failure {
    missing(format!("there is no repository {id:?}"))
}

impl Repositories {
    pub(crate) fn open(main: &Arc<Served>, settings: &Settings) -> Result<Self> {
        let mut template = Config::default();
        template.limits = main.stack.limits().clone();
        let title = "The stack that the server was started on".to_owned();
        let entry = (Arc::clone(main), Configuration { title, stack: None });
        let all = Self {
            by_id: RwLock::new([(MAIN.to_owned(), entry)].into()),
            folder: settings.repositories.clone(),
            template,
        };
        let Some(folder) = &all.folder else { return Ok(all) };
        let unreadable = |cause| Error::io(format!("cannot read {}", folder.display()), cause);
        for entry in
            fs::create_dir_all(folder).and_then(|()| fs::read_dir(folder)).map_err(unreadable)?
        {
            let path = entry.map_err(unreadable)?.path();
            if let Some(id) = path
                .file_name()
                .and_then(|id| id.to_str())
                .filter(|id| is_id(id) && *id != MAIN && path.join(RECORD).exists())
            {
                let (title, parts) = read_record(&path)?;
                let entry =
                    (all.start(&parts, &path)?, Configuration { title, stack: Some(parts) });
                all.by_id.write().insert(id.to_owned(), entry);
            }
        }
        Ok(all)
    }

    fn start(&self, parts: &Parts, folder: &Path) -> Result<Arc<Served>> {
        let mut config = self.template.clone();
        config.layers = Some(parts.layers.iter().map(Part::new).collect());
        config.store =
            parts.is_durable.then(|| Part::store_at(&folder.join("store").to_string_lossy()));
        Ok(Served::new(Registry::new().open(&config, Access::Write)?))
    }

    pub(super) fn get(&self, id: &str) -> Outcome<Arc<Served>> {
        self.by_id.read().get(id).map(|(served, _)| Arc::clone(served)).ok_or_else(|| absent(id))
    }

    pub(super) fn configuration(&self, id: &str) -> Outcome<Configuration> {
        self.by_id.read().get(id).map(|(_, it)| it.clone()).ok_or_else(|| absent(id))
    }

    /// By id.
    pub(super) fn titles(&self) -> BTreeMap<String, String> {
        self.by_id.read().iter().map(|(id, (_, it))| (id.clone(), it.title.clone())).collect()
    }

    pub(super) fn reconfigure(&self, id: &str, title: String, parts: &Parts) -> Outcome {
        let mut by_id = self.by_id.write();
        let (_, configuration) = by_id.get_mut(id).ok_or_else(|| absent(id))?;
        if configuration.stack.as_ref() != Some(parts) {
            let message = "only the title can change, and only of a repository that a client has \
                           created: create another, and copy the statements";
            return Err(Failure(StatusCode::CONFLICT, message.into()));
        }
        self.folder.iter().try_for_each(|folder| write_record(&folder.join(id), &title, parts))?;
        configuration.title = title;
        Ok(())
    }

    pub(super) fn create(&self, id: &str, title: String, parts: Parts) -> Outcome {
        let mut by_id = self.by_id.write();
        let folder = self.folder.as_ref().map(|folder| folder.join(id));
        if !is_id(id) {
            return bad(
                "an id has up to 64 letters, digits, '_', '-' and '.', and starts with a letter or a digit",
            );
        } else if by_id.contains_key(id)
            || folder.as_ref().is_some_and(|folder| folder.symlink_metadata().is_ok())
        {
            return Err(Failure(StatusCode::CONFLICT, format!("REPOSITORY EXISTS: {id}")));
        }
        let served = match folder {
            None if parts.is_durable => {
                return bad(
                    "a store on disk needs the server to have a folder for it (option repositories)",
                );
            }
            None => self.start(&parts, Path::new(""))?,
            Some(folder) => {
                fs::create_dir(&folder)
                    .map_err(|cause| Error::io("cannot create the repository", cause))?;
                self.start(&parts, &folder)
                    .and_then(|served| write_record(&folder, &title, &parts).map(|()| served))
                    .inspect_err(|_| _ = fs::remove_dir_all(&folder))?
            }
        };
        by_id.insert(id.to_owned(), (served, Configuration { title, stack: Some(parts) }));
        Ok(())
    }

    pub(super) fn delete(&self, id: &str) -> Outcome {
        if id == MAIN {
            return Err(Failure(
                StatusCode::FORBIDDEN,
                "the stack that the server was started on cannot be deleted".into(),
            ));
        }
        let mut by_id = self.by_id.write();
        if let Some(folder) =
            by_id.remove(id).and(self.folder.as_ref()).map(|folder| folder.join(id))
        {
            fs::remove_file(folder.join(RECORD))
                .and_then(|()| fs::remove_dir_all(folder))
                .map_err(|cause| Error::io("cannot delete the repository", cause))?;
        }
        Ok(())
    }
}
