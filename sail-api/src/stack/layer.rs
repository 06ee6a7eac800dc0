use crate::{
    Dictionary, Namespaces, Origin, Result, Sail, Snapshot, Statement, Subscription, TermId,
    Transaction, Version,
};
use std::sync::Arc;

/// Turns a sail into a sail.
///
/// Order matters. With inference below the views, the views see entailments. With inference above
/// them, entailment sees what the views derive.
///
/// This layer hides every statement whose object is a literal:
///
/// ```
/// use sail_api::{Batches, Layer, Overlay, Result, Sail, Scan, Snapshot, TermKind, intercept};
/// use std::sync::Arc;
///
/// struct NoLiterals;
/// struct Filtered(Arc<dyn Snapshot>);
///
/// impl Layer for NoLiterals {
///     fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
///         intercept(below, |snapshot| Ok(Arc::new(Filtered(snapshot)) as _))
///     }
/// }
///
/// impl Overlay for Filtered {
///     const HIDES: bool = true;
///
///     fn below(&self) -> &dyn Snapshot {
///         &*self.0
///     }
///
///     fn scan(&self, scan: &Scan) -> Result<Batches> {
///         Ok(self.0.scan(scan)?.retain(|found| found.object.kind() != TermKind::Literal))
///     }
/// }
/// ```
pub trait Layer: Send + Sync {
    /// The stack of this layer on `below`.
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail>;
}

impl<L: Layer + ?Sized> Layer for Box<L> {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        L::layer(self, below)
    }
}

/// Stacks layers from the bottom up: `store.with(lower).with(upper)`.
pub trait SailExt: Sail + Sized + 'static {
    /// This sail under a layer.
    fn with(self, layer: impl Layer) -> Arc<dyn Sail> {
        layer.layer(Arc::new(self))
    }
}

impl<S: Sail + 'static> SailExt for S {}

/// What a layer does to reads and writes. A closure that wraps a snapshot is one.
pub trait Interceptor: Send + Sync {
    /// The layer's view of a snapshot, whether of a commit or of an open transaction.
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>>;

    /// The layer's part in one transaction. By default writes pass through.
    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(PassThrough)
    }
}

impl<F> Interceptor for F
where
    F: Fn(Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> + Send + Sync,
{
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        self(below)
    }
}

/// A layer's part in one transaction. Each method is given the transaction below.
pub trait WriteHook: Send {
    /// Stores statements.
    fn insert(
        &mut self,
        below: &mut dyn Transaction,
        statements: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        match origin {
            Some(origin) => below.insert_from(statements, origin),
            None => below.insert(statements),
        }
    }

    /// Removes statements.
    fn remove(&mut self, below: &mut dyn Transaction, statements: &[Statement]) -> Result<()> {
        below.remove(statements)
    }

    /// Makes a named graph.
    fn create_graph(&mut self, below: &mut dyn Transaction, name: TermId) -> Result<()> {
        below.create_graph(name)
    }

    /// Removes a named graph.
    fn drop_graph(&mut self, below: &mut dyn Transaction, name: TermId) -> Result<()> {
        below.drop_graph(name)
    }

    /// Runs before the transaction reads its own writes.
    fn before_read(&mut self, _below: &mut dyn Transaction) -> Result<()> {
        Ok(())
    }

    /// Runs before the commit. An error rolls the transaction back.
    fn before_commit(&mut self, _below: &mut dyn Transaction) -> Result<()> {
        Ok(())
    }
}

struct PassThrough;

impl WriteHook for PassThrough {}

/// The sail that puts an [`Interceptor`] on `below`.
pub fn intercept(below: Arc<dyn Sail>, interceptor: impl Interceptor + 'static) -> Arc<dyn Sail> {
    Arc::new(Intercepted { below, interceptor: Arc::new(interceptor) })
}

struct Intercepted {
    below: Arc<dyn Sail>,
    interceptor: Arc<dyn Interceptor>,
}

impl Sail for Intercepted {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        self.interceptor.read(self.below.snapshot()?)
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        Ok(Box::new(InterceptedTransaction {
            below: self.below.begin()?,
            hook: self.interceptor.write(),
            interceptor: Arc::clone(&self.interceptor),
            is_prepared: false,
        }))
    }

    fn subscribe(&self) -> Result<Subscription> {
        Ok(self.below.subscribe()?.under(Arc::clone(&self.interceptor), self.snapshot()?))
    }

    fn backup(&self, to: &std::path::Path) -> Result<()> {
        self.below.backup(to)
    }

    fn metadata(&self) -> Result<Option<String>> {
        self.below.metadata()
    }

    fn set_metadata(&self, text: Option<&str>) -> Result<()> {
        self.below.set_metadata(text)
    }
}

struct InterceptedTransaction {
    below: Box<dyn Transaction>,
    hook: Box<dyn WriteHook>,
    interceptor: Arc<dyn Interceptor>,
    /// Whether [`WriteHook::before_commit`] has run since the last write.
    is_prepared: bool,
}

impl InterceptedTransaction {
    fn before_commit(&mut self) -> Result<()> {
        if !self.is_prepared {
            self.hook.before_commit(&mut *self.below)?;
            self.is_prepared = true;
        }
        Ok(())
    }
}

impl Transaction for InterceptedTransaction {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        self.below.dictionary()
    }

    fn snapshot(&mut self) -> Result<Arc<dyn Snapshot>> {
        self.hook.before_read(&mut *self.below)?;
        self.interceptor.read(self.below.snapshot()?)
    }

    fn intern_for_insert(&mut self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        self.below.intern_for_insert(encodings)
    }

    fn insert(&mut self, statements: &[Statement]) -> Result<()> {
        self.is_prepared = false;
        self.hook.insert(&mut *self.below, statements, None)
    }

    fn insert_from(&mut self, statements: &[Statement], origin: &Arc<dyn Origin>) -> Result<()> {
        self.is_prepared = false;
        self.hook.insert(&mut *self.below, statements, Some(origin))
    }

    fn remove(&mut self, statements: &[Statement]) -> Result<()> {
        self.is_prepared = false;
        self.hook.remove(&mut *self.below, statements)
    }

    fn create_graph(&mut self, name: TermId) -> Result<()> {
        self.is_prepared = false;
        self.hook.create_graph(&mut *self.below, name)
    }

    fn drop_graph(&mut self, name: TermId) -> Result<()> {
        self.is_prepared = false;
        self.hook.drop_graph(&mut *self.below, name)
    }

    fn namespaces(&mut self) -> Result<Namespaces> {
        self.below.namespaces()
    }

    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()> {
        self.is_prepared = false;
        self.below.set_namespace(prefix, iri)
    }

    fn prepare(&mut self) -> Result<()> {
        self.before_commit()?;
        self.below.prepare()
    }

    fn commit(mut self: Box<Self>) -> Result<Version> {
        self.before_commit()?;
        self.below.commit()
    }

    fn commit_and_count(mut self: Box<Self>) -> Result<(Version, Option<crate::Counts>)> {
        self.before_commit()?;
        self.below.commit_and_count()
    }

    fn dry_run(mut self: Box<Self>) -> Result<()> {
        self.before_commit()?;
        self.below.dry_run()
    }
}
