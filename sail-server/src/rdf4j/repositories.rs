//! The repositories by id. One that is kept has a folder, with `repository.json` and perhaps a store.

use super::config::Wanted;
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
const MAIN: &str = "default";
const RECORD: &str = "repository.json";
const FORMAT: u64 = 1;

pub(crate) struct Repositories {
    by_id: RwLock<BTreeMap<String, Arc<Served>>>,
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

impl Repositories {
    pub(crate) fn open(main: &Arc<Served>, settings: &Settings) -> Result<Self> {
        let mut template = Config::default();
        template.limits = main.stack.limits().clone();
        let all = Self {
            by_id: RwLock::new([(MAIN.to_owned(), Arc::clone(main))].into()),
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
                let record =
                    serde_json::from_str(&sail_sparql::internal::read_text(path.join(RECORD))?)
                        .unwrap_or_default();
                all.by_id.write().insert(id.to_owned(), all.start(&record, &path)?);
            }
        }
        Ok(all)
    }

    fn start(&self, record: &Value, folder: &Path) -> Result<Arc<Served>> {
        let Some(layers) = record["layers"].as_array().filter(|_| record["format"] == FORMAT)
        else {
            return Err(Error::new(
                ErrorKind::Storage,
                format!(
                    "{} is damaged, or in a format newer than {FORMAT}",
                    folder.join(RECORD).display()
                ),
            ));
        };
        let mut config = self.template.clone();
        config.layers =
            Some(layers.iter().map(|name| Part::new(name.as_str().unwrap_or_default())).collect());
        config.store = (record["durable"] == true)
            .then(|| Part::store_at(&folder.join("store").to_string_lossy()));
        Ok(Served::new(
            Registry::new().open(&config, Access::Write)?,
            record["title"].as_str().unwrap_or_default().to_owned(),
        ))
    }

    pub(super) fn get(&self, id: &str) -> Outcome<Arc<Served>> {
        self.by_id
            .read()
            .get(id)
            .cloned()
            .ok_or_else(|| missing(format!("there is no repository {id:?}")))
    }

    pub(super) fn all(&self) -> BTreeMap<String, Arc<Served>> {
        self.by_id.read().clone()
    }

    pub(super) fn create(&self, id: &str, wanted: &Wanted) -> Outcome {
        let mut by_id = self.by_id.write();
        let folder = self.folder.as_ref().map(|folder| folder.join(id));
        let record = json!({ "format": FORMAT, "title": wanted.title, "durable": wanted.is_durable, "layers": wanted.layers });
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
            None if wanted.is_durable => {
                return bad(
                    "a store on disk needs the server to have a folder for it (--repositories)",
                );
            }
            None => self.start(&record, Path::new(""))?,
            Some(folder) => {
                let unwritable = |cause| Error::io("cannot create the repository", cause);
                fs::create_dir(&folder).map_err(unwritable)?;
                let keep = |served| {
                    let unfinished = folder.join("unfinished");
                    let written = fs::write(&unfinished, record.to_string())
                        .and_then(|()| fs::File::open(&unfinished)?.sync_all());
                    written
                        .and_then(|()| fs::rename(&unfinished, folder.join(RECORD)))
                        .map(|()| served)
                        .map_err(unwritable)
                };
                self.start(&record, &folder)
                    .and_then(keep)
                    .inspect_err(|_| _ = fs::remove_dir_all(&folder))?
            }
        };
        by_id.insert(id.to_owned(), served);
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
