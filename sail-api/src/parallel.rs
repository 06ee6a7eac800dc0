//! When work may be spread over rayon's threads.

/// Whether this thread may hand work to the pool and wait for it.
///
/// One of the pool's own may not. While it waited it would take up unrelated jobs, and one of those
/// may need a lock that it holds, the writer's turn, or the very index that it is building.
#[doc(hidden)]
pub fn may_use_pool() -> bool {
    rayon::current_thread_index().is_none()
}
