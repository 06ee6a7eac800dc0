use crate::{Changes, Commit, Version};
use std::collections::VecDeque;
use std::sync::Arc;

/// For stores: the latest commits up to some version, from which a snapshot of that version answers
/// [`changes_since`](crate::Snapshot::changes_since).
#[derive(Clone, Default)]
pub struct History {
    /// Commits of consecutive versions, the last of which is `version`.
    commits: VecDeque<Arc<Commit>>,
    version: Version,
}

impl History {
    /// How many changes are remembered in all. Past that, rebuilding a cache is no great loss.
    pub const CAPACITY: usize = 1 << 16;
    const COMMITS: usize = 256;

    /// A history that starts at `version`.
    pub fn starting_at(version: Version) -> Self {
        Self { commits: VecDeque::new(), version }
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
        let mut commits = self.commits.clone();
        commits.push_back(Arc::new(Commit { version, changes }));
        let mut size: usize = commits.iter().map(|commit| commit.changes.size()).sum();
        while size > Self::CAPACITY || commits.len() > Self::COMMITS {
            size -= commits.pop_front().map_or(size, |commit| commit.changes.size());
        }
        Self { commits, version }
    }

    /// The net changes from an earlier version to the latest, if they are remembered.
    pub fn since(&self, earlier: Version) -> Option<Changes> {
        let behind = usize::try_from(self.version.0.checked_sub(earlier.0)?).ok()?;
        let commits = self.commits.range(self.commits.len().checked_sub(behind)?..);
        Some(Changes::compose(commits.map(|commit| &commit.changes)))
    }
}
