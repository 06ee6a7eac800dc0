//! The folder of a store: the file `FORMAT`, the database in `db`, and scratch files in `tmp`.

use crate::unwritable;
use rocksdb::{
    BlockBasedOptions, Cache, DB, DBCompressionType, InfoLogger, LogLevel, Options, SstFileWriter,
    checkpoint::Checkpoint,
};
use sail_api::{Error, ErrorKind, Result};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;
const MARK: &str = "FORMAT";
/// The mark of a store that is being made.
const UNFINISHED: &str = "FORMAT.new";

pub(crate) fn options() -> Options {
    let mut table = BlockBasedOptions::default();
    table.set_block_cache(&Cache::new_lru_cache(128 << 20));
    table.set_cache_index_and_filter_blocks(true);
    table.set_index_type(rocksdb::BlockBasedIndexType::TwoLevelIndexSearch);
    table.set_partition_filters(true);
    table.set_bloom_filter(8.0, false);
    // Named, so that a later RocksDB goes on writing what this release can read.
    table.set_format_version(5);
    let mut options = Options::default();
    options.set_block_based_table_factory(&table);
    options.set_compression_type(DBCompressionType::Lz4);
    options.set_bottommost_compression_type(DBCompressionType::Zstd);
    options.set_write_buffer_size(32 << 20);
    options.set_memtable_whole_key_filtering(true);
    options.set_memtable_prefix_bloom_ratio(0.02);
    options.set_log_level(LogLevel::Warn);
    options.set_keep_log_file_num(2);
    options.set_max_file_opening_threads(1);
    options
}

fn refused(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Storage, format!("{} {why}", path.display()))
}

fn cannot_open(path: &Path, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::storage(format!("cannot open the store {}", path.display()), cause)
}

/// Whether there is a store, as opposed to nothing yet. Fails if there is something else.
fn exists(path: &Path) -> Result<bool> {
    let foreign = || refused(path, "is not a sail store, and was left as it is");
    match fs::read(path.join(MARK)) {
        Ok(mark) => match str::from_utf8(&mark)
            .ok()
            .and_then(|mark| mark.strip_prefix("sail-rocks ")?.trim().parse::<u32>().ok())
        {
            Some(FORMAT) => Ok(true),
            Some(newer @ 2..) => Err(refused(
                path,
                format!(
                    "has format {newer}, and this release reads format {FORMAT}: use a newer one"
                ),
            )),
            _ => Err(foreign()),
        },
        Err(cause) if cause.kind() == io::ErrorKind::NotADirectory => Err(foreign()),
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cannot_open(path, cause)),
        Err(_) if path.join("partial").exists() && path.join(UNFINISHED).exists() => {
            Err(refused(path, "is a backup that was not finished"))
        }
        Err(_)
            if path.join(UNFINISHED).exists()
                || fs::read_dir(path).map_or(true, |mut all| all.next().is_none()) =>
        {
            Ok(false)
        }
        Err(_) => Err(foreign()),
    }
}

/// Makes a store in an empty or missing folder. `fill` makes the database. A crash leaves no store.
fn create<T>(path: &Path, fill: impl FnOnce() -> Result<T>) -> Result<T> {
    let begin = || {
        fs::create_dir_all(path)?;
        let mut mark = File::create(path.join(UNFINISHED))?;
        writeln!(mark, "sail-rocks {FORMAT}")?;
        mark.sync_all()
    };
    begin().map_err(|cause| cannot_open(path, cause))?;
    let made = fill()?;
    let finish = || {
        fs::rename(path.join(UNFINISHED), path.join(MARK))?;
        let folder = fs::canonicalize(path)?;
        folder
            .ancestors()
            .take(if cfg!(unix) { 2 } else { 0 })
            .try_for_each(|folder| File::open(folder)?.sync_all())
    };
    finish().map_err(unwritable)?;
    Ok(made)
}

pub(crate) fn scratch(path: &Path) -> PathBuf {
    path.join("tmp")
}

pub(crate) fn open(path: &Path) -> Result<DB> {
    let is_new = !exists(path)?;
    let mut options = options();
    options.create_if_missing(is_new);
    // A scan steps over each deleted key until a compaction has dropped it. So a buffer in which
    // scans meet many is flushed, and a file in which half of some run of keys is deleted is compacted.
    options.add_compact_on_deletion_collector_factory(1024, 512, 0.0);
    let open = || {
        DB::open(&options, path.join("db")).map_err(|cause| {
            match cause.as_ref().contains("/LOCK") {
                true => refused(
                    path,
                    "is locked: it is open for writing elsewhere. If a server has it, send the \
                     write to that server, or stop the server first",
                ),
                false => cannot_open(path, cause),
            }
        })
    };
    let db = if is_new { create(path, open) } else { open() }?;
    db.set_options(&[("memtable_op_scan_flush_trigger", "1024")]).map_err(unwritable)?;
    // What a killed writer left is of no use, and does no harm if it stays.
    let _ = fs::remove_dir_all(scratch(path));
    Ok(db)
}

/// Opens a store to write it, and fails if there is none.
pub(crate) fn open_existing(path: &Path) -> Result<DB> {
    if exists(path)? { open(path) } else { Err(refused(path, "holds no store")) }
}

/// Opens a secondary instance, which is how RocksDB supports reading beside a writer. It keeps all
/// its files open, so it can read those that the writer deletes.
pub(crate) fn open_read_only(path: &Path) -> Result<DB> {
    if !exists(path)? {
        return Err(refused(path, "holds no store"));
    }
    let mut options = options();
    options.set_max_open_files(-1);
    // With a logger of its own, it writes nothing to the folder that it is given for logs.
    options.set_info_logger(InfoLogger::new_callback_logger(LogLevel::Header, |_, _| {}));
    // It reads the manifest and then the log. A flush in between would leave a gap, and it shows by
    // the manifest's growing.
    let db = path.join("db");
    let manifest = || {
        let name = fs::read_to_string(db.join("CURRENT")).ok()?;
        Some((fs::metadata(db.join(name.trim())).ok()?.len(), name))
    };
    for _ in 0..100 {
        let before = manifest();
        let opened = DB::open_as_secondary(&options, &db, &scratch(path));
        if manifest() == before {
            return opened.map_err(|cause| cannot_open(path, cause));
        }
    }
    Err(refused(path, "changes too fast to be opened beside its writer"))
}

/// Makes a store of a checkpoint, which shares files by hard links where it can, or of a copy.
pub(crate) fn back_up(db: &DB, to: &Path, by_keys: bool) -> Result<()> {
    if fs::read_dir(to).map_or(to.exists(), |mut all| all.next().is_some()) {
        return Err(Error::new(
            ErrorKind::Invalid,
            format!("{} is in the way: a backup needs a new folder", to.display()),
        ));
    }
    // Until it is whole it has another name, so that half a backup is never taken for a new store.
    let partial = to.join("partial");
    let whole = to.join("db");
    create(to, || {
        match by_keys {
            true => copy(db, &partial)?,
            false => Checkpoint::new(db)
                .and_then(|checkpoint| checkpoint.create_checkpoint(&partial))
                .map_err(unwritable)?,
        }
        fs::rename(&partial, whole).map_err(unwritable)
    })
}

fn copy(db: &DB, to: &Path) -> Result<()> {
    let mut options = options();
    options.create_if_missing(true);
    let copy = DB::open(&options, to).map_err(unwritable)?;
    let path = to.join("next");
    let mut keys = db.raw_iterator();
    keys.seek_to_first();
    while keys.valid() {
        sail_api::Cancel::checkpoint()?;
        let mut file = SstFileWriter::create(&options);
        file.open(&path).map_err(unwritable)?;
        while let Some((key, value)) =
            keys.item().filter(|_| file.file_size() < crate::write::FILE_SIZE)
        {
            file.put(key, value).map_err(unwritable)?;
            keys.next();
        }
        file.finish().and_then(|()| copy.ingest_external_file(vec![&path])).map_err(unwritable)?;
        fs::remove_file(&path).map_err(unwritable)?;
    }
    keys.status().map_err(crate::unreadable)
}
