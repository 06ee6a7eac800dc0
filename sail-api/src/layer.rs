use crate::sail::{diff_by_version, scan_one_by_one};
use crate::{
    Batches, Changes, Context, Dictionary, Namespaces, Origin, Pattern, Proof, Result, Sail, Scan,
    Snapshot, Statement, Subscription, TermId, Transaction, Version, Want,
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
/// use sail_api::*;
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
        }))
    }

    fn subscribe(&self) -> Result<Subscription> {
        let mut subscription = self.below.subscribe()?;
        subscription.layers.push(Arc::clone(&self.interceptor));
        Ok(subscription)
    }

    fn backup(&self, to: &std::path::Path) -> Result<()> {
        self.below.backup(to)
    }
}

struct InterceptedTransaction {
    below: Box<dyn Transaction>,
    hook: Box<dyn WriteHook>,
    interceptor: Arc<dyn Interceptor>,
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
        self.hook.insert(&mut *self.below, statements, None)
    }

    fn insert_from(&mut self, statements: &[Statement], origin: &Arc<dyn Origin>) -> Result<()> {
        self.hook.insert(&mut *self.below, statements, Some(origin))
    }

    fn remove(&mut self, statements: &[Statement]) -> Result<()> {
        self.hook.remove(&mut *self.below, statements)
    }

    fn create_graph(&mut self, name: TermId) -> Result<()> {
        self.hook.create_graph(&mut *self.below, name)
    }

    fn drop_graph(&mut self, name: TermId) -> Result<()> {
        self.hook.drop_graph(&mut *self.below, name)
    }

    fn namespaces(&mut self) -> Result<Namespaces> {
        self.below.namespaces()
    }

    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()> {
        self.below.set_namespace(prefix, iri)
    }

    fn commit(mut self: Box<Self>) -> Result<Version> {
        self.hook.before_commit(&mut *self.below)?;
        self.below.commit()
    }
}

/// A [`Snapshot`] that overrides only what it changes of the one below.
///
/// The defaults are safe for a layer that hides or adds statements: nothing reaches past its
/// [`scan`](Self::scan) or its [`graphs`](Self::graphs).
pub trait Overlay: Send + Sync + Sized + 'static {
    /// The snapshot below.
    fn below(&self) -> &dyn Snapshot;

    /// See [`Snapshot::scan`].
    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.below().scan(scan)
    }

    /// See [`Snapshot::scan_each`].
    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        scan_one_by_one(scan, patterns, |scan| Overlay::scan(self, scan))
    }

    /// See [`Snapshot::explain`]. A proof from below is passed on if this layer hides none of it.
    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let Some(proof) = self.below().explain(context, triple)? else {
            return Proof::given(self, context, triple);
        };
        for step in &proof.steps {
            let want = if step.is_undefined { Want::Undefined } else { Want::True };
            let is_rdf = Statement::new(step.triple, crate::GraphId::Default).is_rdf();
            if is_rdf
                && !Overlay::scan(
                    self,
                    &Scan::new(step.context.clone()).matching(step.triple).wanting(want),
                )?
                .has_any()?
            {
                return Proof::given(self, context, triple);
            }
        }
        Ok(Some(proof))
    }

    /// See [`Snapshot::estimate`].
    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.below().estimate(scan)
    }

    /// See [`Snapshot::graphs`].
    fn graphs(&self) -> Result<Vec<TermId>> {
        self.below().graphs()
    }

    /// See [`Snapshot::has_graph`].
    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(Overlay::graphs(self)?.contains(&name))
    }

    /// See [`Snapshot::changes_since`].
    fn changes_since(&self, _earlier: Version) -> Result<Option<Changes>> {
        Ok(None)
    }

    /// See [`Snapshot::diff`].
    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let since = |version| Overlay::changes_since(self, version);
        diff_by_version(earlier, scan, since, |scan, patterns| {
            Overlay::scan_each(self, scan, patterns)
        })
    }
}

impl<T: Overlay> Snapshot for T {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        self.below().dictionary()
    }

    fn version(&self) -> Option<Version> {
        self.below().version()
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        Overlay::scan(self, scan)
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        Overlay::scan_each(self, scan, patterns)
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        Overlay::explain(self, context, triple)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Overlay::estimate(self, scan)
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        Overlay::graphs(self)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Overlay::has_graph(self, name)
    }

    fn namespaces(&self) -> Result<Namespaces> {
        self.below().namespaces()
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        Overlay::changes_since(self, earlier)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        Overlay::diff(self, earlier, scan)
    }
}
