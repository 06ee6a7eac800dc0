//! Writes many keys at once, as files that a database takes in whole or not at all.

use crate::keys::{Order, Row};
use crate::level::Entry;
use crate::{folder, unwritable};
use rayon::prelude::*;
use rocksdb::{DB, IngestExternalFileOptions, SstFileWriter};
use sail_api::{Cancel, Result};
use std::path::{Path, PathBuf};

/// A file is ended at about this size, since its index and filter are in memory until then.
pub(crate) const FILE_SIZE: u64 = 64 << 20;

/// Files whose keys do not overlap.
pub(crate) struct Files {
    folder: tempfile::TempDir,
    paths: Vec<PathBuf>,
}

fn scratch_folder(store: &Path) -> Result<tempfile::TempDir> {
    std::fs::create_dir_all(folder::scratch(store))
        .and_then(|()| tempfile::tempdir_in(folder::scratch(store)))
        .map_err(unwritable)
}

/// The keys of some writes in one order. No row is written twice.
pub(crate) fn sorted(
    writes: &[(Row, bool)],
    order: Order,
) -> impl Iterator<Item = Result<Vec<Entry>>> + use<> {
    let mut entries = Vec::from_iter(
        writes
            .iter()
            .filter(|(row, _)| order.has(*row))
            .map(|(row, present)| (order.arrange(*row), *present)),
    );
    let key = |row: Row| Order::Graphs.key(row);
    entries.sort_unstable_by_key(|(row, _)| key(*row));
    let mut entries = entries.into_iter().map(move |(row, present)| (key(row), present));
    std::iter::from_fn(move || {
        Some(Vec::from_iter(entries.by_ref().take(crate::runs::BLOCK)))
            .filter(|page| !page.is_empty())
            .map(Ok)
    })
}

/// What a function gives for each order, end to end. It runs on all cores.
pub(crate) fn for_each_order<T: Send>(
    work: impl Fn(Order) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let cancel = Cancel::current();
    let work = |order| cancel.scope(|| work(order));
    let results: Result<Vec<_>> = if sail_api::may_use_pool() {
        Order::ALL.into_par_iter().map(work).collect()
    } else {
        Order::ALL.into_iter().map(work).collect()
    };
    Ok(results?.into_iter().flatten().collect())
}

impl Files {
    /// Writes each order's pages of sorted keys.
    pub(crate) fn write<P>(store: &Path, pages: impl Fn(Order) -> P + Sync) -> Result<Self>
    where
        P: Iterator<Item = Result<Vec<Entry>>>,
    {
        let mut files = Self { folder: scratch_folder(store)?, paths: Vec::new() };
        files.paths = for_each_order(|order| files.write_order(order, pages(order)))?;
        Ok(files)
    }

    fn write_order(
        &self,
        order: Order,
        pages: impl Iterator<Item = Result<Vec<Entry>>>,
    ) -> Result<Vec<PathBuf>> {
        let options = folder::options();
        let mut paths = Vec::new();
        let mut pages = pages.filter(|page| !page.as_ref().is_ok_and(Vec::is_empty)).peekable();
        while pages.peek().is_some() {
            let mut file = SstFileWriter::create(&options);
            let path = self.folder.path().join(format!("{}-{}.sst", order as u8, paths.len()));
            file.open(&path).map_err(unwritable)?;
            while let Some(page) = pages.next_if(|_| file.file_size() < FILE_SIZE) {
                Cancel::checkpoint()?;
                for (key, present) in page? {
                    if present {
                        file.put(order.bytes(key), [])
                    } else {
                        file.delete(order.bytes(key))
                    }
                    .map_err(unwritable)?;
                }
            }
            file.finish().map_err(unwritable)?;
            paths.push(path);
        }
        Ok(paths)
    }

    /// Adds one more key.
    pub(crate) fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let options = folder::options();
        let path = self.folder.path().join(format!("{}.sst", self.paths.len()));
        let mut file = SstFileWriter::create(&options);
        file.open(&path)
            .and_then(|()| file.put(key, value))
            .and_then(|()| file.finish())
            .map_err(unwritable)?;
        self.paths.push(path);
        Ok(())
    }

    pub(crate) fn ingest(self, db: &DB) -> Result<()> {
        let mut options = IngestExternalFileOptions::default();
        options.set_move_files(true);
        if self.paths.is_empty() {
            Ok(())
        } else {
            db.ingest_external_file_opts(&options, self.paths).map_err(unwritable)
        }
    }
}
