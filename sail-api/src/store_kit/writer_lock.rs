use crate::Cancel;
use crate::Result;
use crossbeam_channel::{Receiver, Sender};

/// For stores: makes writers take turns.
pub struct WriterLock {
    taken: Sender<()>,
    freed: Receiver<()>,
}

/// A writer's turn. It ends when this is dropped, on whichever thread.
pub struct WriterTurn(Receiver<()>);

impl WriterLock {
    /// Waits for the turn, unless the work is [cancelled](Cancel) first.
    pub fn acquire(&self) -> Result<WriterTurn> {
        // The channel holds one message, and `self.freed` keeps it from closing.
        while self.taken.send_timeout((), std::time::Duration::from_millis(50)).is_err() {
            Cancel::checkpoint()?;
        }
        Ok(WriterTurn(self.freed.clone()))
    }
}

impl Default for WriterLock {
    fn default() -> Self {
        let (taken, freed) = crossbeam_channel::bounded(1);
        Self { taken, freed }
    }
}

impl Drop for WriterTurn {
    fn drop(&mut self) {
        let _ = self.0.try_recv();
    }
}
