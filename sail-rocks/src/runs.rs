//! What a large transaction sets aside: sorted runs of keys, in a file that has no name.
//!
//! A block holds, for each key, a byte for its presence and for which of its numbers differ from the
//! key before, and then those numbers.

use crate::keys::{Key, Order, Span};
use crate::level::Entry;
use crate::{folder, unwritable};
use parking_lot::Mutex;
use sail_api::{Cancel, Error, Result};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

/// How many keys a block has at most.
pub(crate) const BLOCK: usize = 1024;
const PRESENT: u8 = 1 << 4;

#[derive(Clone)]
pub(crate) struct Scratch(Arc<Mutex<File>>);

/// Sorted keys in each order. No key is there twice.
pub(crate) struct ScratchRun {
    scratch: Scratch,
    /// By order and last key.
    blocks: Vec<Block>,
}

struct Block {
    last: (Order, Key),
    offset: u64,
    length: usize,
}

impl Scratch {
    pub(crate) fn new(store: &Path) -> Result<Self> {
        let folder = folder::scratch(store);
        let file = std::fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(folder));
        Ok(Self(Arc::new(Mutex::new(file.map_err(unwritable)?))))
    }

    /// Writes each order's pages of sorted keys.
    pub(crate) fn write<P: Iterator<Item = Result<Vec<Entry>>>>(
        &self,
        pages: impl Fn(Order) -> P + Sync,
    ) -> Result<ScratchRun> {
        let blocks = crate::write::for_each_order(|order| {
            pages(order).map(|page| self.append(order, &page?)).collect()
        })?;
        Ok(ScratchRun { scratch: self.clone(), blocks })
    }

    fn append(&self, order: Order, entries: &[Entry]) -> Result<Block> {
        Cancel::checkpoint()?;
        let mut bytes = Vec::new();
        let mut before = 0;
        for (key, present) in entries {
            let differs = |place: &u32| ((key ^ before) >> (32 * place)) as u32 != 0;
            bytes.push(
                (0..4)
                    .filter(differs)
                    .fold(if *present { PRESENT } else { 0 }, |flags, place| flags | 1 << place),
            );
            (0..4)
                .filter(differs)
                .for_each(|place| bytes.extend(((key >> (32 * place)) as u32).to_le_bytes()));
            before = *key;
        }
        let mut file = self.0.lock();
        let offset =
            file.seek(SeekFrom::End(0)).and_then(|offset| file.write_all(&bytes).map(|()| offset));
        Ok(Block {
            last: (order, before),
            offset: offset.map_err(unwritable)?,
            length: bytes.len(),
        })
    }

    fn read(&self, block: &Block) -> Result<Vec<Entry>> {
        let mut bytes = vec![0; block.length];
        let mut file = self.0.lock();
        let read =
            file.seek(SeekFrom::Start(block.offset)).and_then(|_| file.read_exact(&mut bytes));
        drop(file);
        read.map_err(|cause| Error::storage("cannot read a scratch file", cause))?;
        let mut entries = Vec::with_capacity(BLOCK);
        let mut key = 0;
        let mut rest = &bytes[..];
        while let Some(flags) = rest.split_off_first() {
            for place in (0..4).filter(|place| flags & 1 << place != 0) {
                let Some((number, after)) = rest.split_first_chunk() else { break };
                key = key & !(Key::from(u32::MAX) << (32 * place))
                    | Key::from(u32::from_le_bytes(*number)) << (32 * place);
                rest = after;
            }
            entries.push((key, flags & PRESENT != 0));
        }
        Ok(entries)
    }
}

impl ScratchRun {
    /// The entries of a span, which are read a block at a time.
    pub(crate) fn entries(
        &self,
        Span { order, first, last }: Span,
    ) -> impl Iterator<Item = Result<Entry>> {
        let blocks =
            &self.blocks[self.blocks.partition_point(|block| block.last < (order, first))..];
        let blocks = blocks.iter().take_while(move |block| block.last.0 == order);
        let entries = blocks.flat_map(|block| {
            let (entries, error) = self
                .scratch
                .read(block)
                .map_or_else(|error| (Vec::new(), Some(Err(error))), |entries| (entries, None));
            entries.into_iter().map(Ok).chain(error)
        });
        entries
            .skip_while(move |entry| entry.as_ref().is_ok_and(|(key, _)| *key < first))
            .take_while(move |entry| !entry.as_ref().is_ok_and(|(key, _)| *key > last))
    }
}

/// All keys of one order, in pages. Of two runs that have a key, the later wins.
pub(crate) fn merged(
    runs: &[Arc<ScratchRun>],
    order: Order,
) -> impl Iterator<Item = Result<Vec<Entry>>> {
    let mut sources = Vec::from_iter(runs.iter().map(|run| run.entries(Span::all(order))));
    let mut heads = BinaryHeap::new();
    let mut waiting = Vec::from_iter(0..runs.len());
    let mut last = None;
    let mut page = move || {
        let mut page = Vec::with_capacity(BLOCK);
        while page.len() < BLOCK {
            while let Some(run) = waiting.pop() {
                heads.extend(
                    sources[run]
                        .next()
                        .transpose()?
                        .map(|(key, present)| (Reverse(key), run, present)),
                );
            }
            let Some((Reverse(key), run, present)) = heads.pop() else { break };
            waiting.push(run);
            page.extend((last.replace(key) != Some(key)).then_some((key, present)));
        }
        Ok((!page.is_empty()).then_some(page))
    };
    std::iter::from_fn(move || page().transpose())
}
