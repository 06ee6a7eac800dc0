use crate::{Changes, Version};
use std::collections::VecDeque;
use std::sync::Arc;

/// For stores: the latest commits up to some version, from which a snapshot of that version answers
/// [`changes_since`](crate::Snapshot::changes_since).
#[derive(Clone, Default)]
pub struct History {
    /// Commits of consecutive versions, the last of which is `version`. All blocks but the last are
    /// full, and later versions share them.
    blocks: VecDeque<Arc<Vec<Arc<Changes>>>>,
    /// How many commits of the first block are forgotten.
    forgotten: usize,
    /// The size of all that are remembered.
    size: usize,
    version: Version,
}

impl History {
    /// How many changes are remembered in all. Past that, rebuilding a cache is no great loss.
    pub const CAPACITY: usize = 1 << 16;
    /// How many commits are remembered at most.
    #[doc(hidden)]
    pub const COMMITS: usize = 4096;
    const BLOCK: usize = 64;

    /// A history that starts at `version`.
    pub fn starting_at(version: Version) -> Self {
        Self { version, ..Self::default() }
    }

    /// The latest version.
    pub fn version(&self) -> Version {
        self.version
    }

    /// The history with one more commit. `None` stands for changes too many to remember.
    #[must_use]
    pub fn after(&self, changes: Option<Changes>) -> Self {
        let version = Version(self.version.0 + 1);
        let Some(changes) = changes else { return Self::starting_at(version) };
        let mut next = Self { version, size: self.size + changes.size(), ..self.clone() };
        match next.blocks.back_mut().filter(|last| last.len() < Self::BLOCK) {
            Some(last) => Arc::make_mut(last).push(Arc::new(changes)),
            None => next.blocks.push_back(Arc::new(vec![Arc::new(changes)])),
        }
        while next.size > Self::CAPACITY || next.len() > Self::COMMITS {
            next.size -= next.blocks[0][next.forgotten].size();
            next.forgotten += 1;
            if next.forgotten == next.blocks[0].len() {
                next.blocks.pop_front();
                next.forgotten = 0;
            }
        }
        next
    }

    /// How many commits are remembered.
    fn len(&self) -> usize {
        let Some(last) = self.blocks.back() else { return 0 };
        (self.blocks.len() - 1) * Self::BLOCK + last.len() - self.forgotten
    }

    /// The net changes from an earlier version to the latest, if they are remembered.
    pub fn since(&self, earlier: Version) -> Option<Changes> {
        let behind = usize::try_from(self.version.0.checked_sub(earlier.0)?).ok()?;
        let first = self.forgotten + self.len().checked_sub(behind)?;
        let blocks = self.blocks.iter().skip(first / Self::BLOCK);
        let commits = blocks.flat_map(|block| block.iter()).skip(first % Self::BLOCK);
        Some(Changes::compose(commits.map(|changes| &**changes)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{TermId, TermKind};

    fn creating(graphs: std::ops::Range<u64>) -> Changes {
        let created_graphs = graphs.filter_map(|n| TermId::new(TermKind::Iri, n)).collect();
        Changes { created_graphs, ..Changes::default() }
    }

    #[test]
    fn it_remembers_the_latest_commits_up_to_their_number_and_their_size() {
        let mut history = History::default();
        for number in 0..5000 {
            history = history.after(Some(creating(number..number + 1)));
        }
        let oldest = 5000 - History::COMMITS as u64;
        for from in [oldest, oldest + 63, 4992, 4999, 5000] {
            assert_eq!(history.since(Version(from)), Some(creating(from..5000)));
        }
        assert_eq!(history.since(Version(oldest - 1)), None);

        let end = 5000 + History::CAPACITY as u64 - 1;
        history = history.after(Some(creating(5000..end)));
        assert_eq!(history.since(Version(4999)), Some(creating(4999..end)));
        assert_eq!(history.since(Version(4998)), None);
    }
}
