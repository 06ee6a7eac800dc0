import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.StringReader;
import java.util.List;
import java.util.stream.Collectors;

import org.eclipse.rdf4j.exceptions.ValidationException;
import org.eclipse.rdf4j.model.IRI;
import org.eclipse.rdf4j.model.Model;
import org.eclipse.rdf4j.model.Value;
import org.eclipse.rdf4j.model.ValueFactory;
import org.eclipse.rdf4j.model.impl.LinkedHashModel;
import org.eclipse.rdf4j.model.impl.SimpleValueFactory;
import org.eclipse.rdf4j.model.vocabulary.RDF4J;
import org.eclipse.rdf4j.model.vocabulary.SHACL;
import org.eclipse.rdf4j.model.vocabulary.XSD;
import org.eclipse.rdf4j.query.Dataset;
import org.eclipse.rdf4j.query.MalformedQueryException;
import org.eclipse.rdf4j.query.QueryLanguage;
import org.eclipse.rdf4j.query.QueryResults;
import org.eclipse.rdf4j.query.TupleQuery;
import org.eclipse.rdf4j.query.UnsupportedQueryLanguageException;
import org.eclipse.rdf4j.query.Update;
import org.eclipse.rdf4j.query.impl.SimpleDataset;
import org.eclipse.rdf4j.repository.RepositoryConnection;
import org.eclipse.rdf4j.repository.config.RepositoryConfig;
import org.eclipse.rdf4j.repository.http.HTTPRepository;
import org.eclipse.rdf4j.repository.manager.RemoteRepositoryManager;
import org.eclipse.rdf4j.repository.sail.config.SailRepositoryConfig;
import org.eclipse.rdf4j.rio.RDFFormat;
import org.eclipse.rdf4j.rio.RDFParseException;
import org.eclipse.rdf4j.rio.Rio;
import org.eclipse.rdf4j.rio.UnsupportedRDFormatException;
import org.eclipse.rdf4j.sail.config.AbstractDelegatingSailImplConfig;
import org.eclipse.rdf4j.sail.config.DelegatingSailImplConfig;
import org.eclipse.rdf4j.sail.config.SailImplConfig;
import org.eclipse.rdf4j.sail.inferencer.fc.config.SchemaCachingRDFSInferencerConfig;
import org.eclipse.rdf4j.sail.memory.config.MemoryStoreConfig;
import org.junit.After;
import org.junit.Before;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TestRule;

/** What RDF4J's own tests of a connection leave out. */
public class ClientTest {
  private static final ValueFactory VALUES = SimpleValueFactory.getInstance();
  private static final IRI A = VALUES.createIRI("urn:a");
  private static final IRI G = VALUES.createIRI("urn:g");
  private static final IRI H = VALUES.createIRI("urn:h");

  private final Server server = new Server("--timeout", "10", "--token", "se:cret");
  private HTTPRepository repository;
  private RepositoryConnection one;
  private RepositoryConnection other;

  @Rule
  public final TestRule serving = server;

  @Before
  public void connect() {
    repository = server.repository();
    repository.setUsernameAndPassword("anyone", "se:cret");
    one = repository.getConnection();
    other = repository.getConnection();
  }

  @After
  public void disconnect() {
    one.close();
    other.close();
    repository.shutDown();
  }

  private void update(String text, Dataset dataset) {
    Update update = one.prepareUpdate(text);
    update.setDataset(dataset);
    update.execute();
  }

  /** Each statement as its object and its graph. */
  private List<String> stored() {
    return QueryResults.asList(other.getStatements(null, null, null)).stream()
        .map(statement -> statement.getObject().stringValue() + " " + statement.getContext())
        .collect(Collectors.toList());
  }

  private List<String> objects(String pattern, Dataset dataset) {
    TupleQuery query = one.prepareTupleQuery("SELECT ?o " + pattern);
    query.setDataset(dataset);
    return QueryResults.asList(query.evaluate()).stream()
        .map(row -> row.getValue("o").stringValue())
        .collect(Collectors.toList());
  }

  @Test
  public void everyKindOfTermComesBack() throws IOException {
    Model model = new LinkedHashModel();
    for (Value value : List.of(A, VALUES.createBNode("b1"), VALUES.createLiteral(""),
        VALUES.createLiteral("\0\r\n\"é😀"), VALUES.createLiteral("x".repeat(70_000)),
        VALUES.createLiteral("chat", "fr"), VALUES.createLiteral("007", XSD.INT),
        VALUES.createTriple(A, A, VALUES.createTriple(A, A, VALUES.createLiteral("a >> b"))))) {
      model.add(VALUES.createBNode("b1"), A, value, null, G, VALUES.createBNode("b2"));
    }
    one.add(model);
    assertThat(QueryResults.asList(one.getStatements(null, null, null))).hasSameElementsAs(model);
    for (Value value : model.objects()) {
      if (value.stringValue().length() < 1000) {
        assertThat(QueryResults.asList(one.getStatements(null, null, value))).hasSize(3);
      }
    }
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    one.export(Rio.createWriter(RDFFormat.BINARY, bytes));
    assertThat(Rio.parse(new ByteArrayInputStream(bytes.toByteArray()), "", RDFFormat.BINARY)).hasSameSizeAs(model);
    one.remove(model);
    assertThat(one.isEmpty()).isTrue();
  }

  @Test
  public void errorsBecomeTheClientsExceptions() {
    for (boolean inTransaction : List.of(false, true)) {
      if (inTransaction) {
        one.begin();
      }
      assertThatThrownBy(() -> one.prepareTupleQuery("SELECT {").evaluate())
          .hasRootCauseInstanceOf(MalformedQueryException.class);
      assertThatThrownBy(() -> one.prepareUpdate("INSERT {").execute())
          .hasRootCauseInstanceOf(MalformedQueryException.class);
      assertThatThrownBy(() -> one.prepareTupleQuery(QueryLanguage.SERQL, "SELECT * FROM {s} p {o}").evaluate())
          .hasStackTraceContaining(UnsupportedQueryLanguageException.class.getName());
      assertThatThrownBy(() -> one.add(new StringReader("<TriX/>"), "", RDFFormat.TRIX))
          .hasStackTraceContaining(UnsupportedRDFormatException.class.getName());
      assertThatThrownBy(() -> one.add(new StringReader("<urn:a> <urn:a>"), "", RDFFormat.TURTLE))
          .isInstanceOf(RDFParseException.class);
    }
  }

  @Test
  public void aWriteNeedsTheTokenAsItsPassword() {
    HTTPRepository stranger = server.repository();
    stranger.setUsernameAndPassword("se:cret", "wrong");
    try (RepositoryConnection connection = stranger.getConnection()) {
      assertThatThrownBy(() -> connection.add(A, A, A)).hasStackTraceContaining("UnauthorizedException");
      assertThat(connection.size()).isZero();
    } finally {
      stranger.shutDown();
    }
  }

  @Test
  public void aNamespaceIsSetAtOnceAtAnyPointOfATransaction() throws IOException {
    for (boolean commits : List.of(false, true)) {
      one.clearNamespaces();
      one.begin();
      one.setNamespace("first", "urn:first:");
      assertThat(one.size()).isZero();
      one.setNamespace("read", "urn:read:");
      one.add(new StringReader("@prefix own: <urn:own:> . [] own:p 1, 2 ."), "", RDFFormat.TURTLE, G);
      Model seen = QueryResults.asModel(one.getStatements(null, null, null));
      one.setNamespace("own", "urn:written:");
      one.removeNamespace("first");
      assertThat(other.getNamespace("own")).isEqualTo("urn:written:");
      assertThat(other.size()).isZero();
      assertThat(QueryResults.asList(one.getStatements(null, null, null))).hasSameElementsAs(seen);
      update("DELETE WHERE { ?s ?p 1 }", null);
      one.setNamespace("last", "urn:last:");
      if (commits) {
        one.commit();
      } else {
        one.rollback();
      }
      assertThat(stored()).isEqualTo(commits ? List.of("2 urn:g") : List.of());
      assertThat(QueryResults.asList(other.getNamespaces()).stream().map(namespace -> namespace.getName()))
          .containsExactlyInAnyOrder("urn:read:", "urn:written:", "urn:last:");
    }
  }

  @Test
  public void ofTwoThatReadWhatTheOtherWritesOneFails() {
    one.begin();
    other.begin();
    assertThat(one.hasStatement(A, A, G, false) || other.hasStatement(A, A, H, false)).isFalse();
    one.add(A, A, H);
    one.commit();
    assertThat(other.hasStatement(A, A, H, false)).isFalse();
    other.add(A, A, G);
    assertThatThrownBy(other::commit).hasMessageContaining("has changed what this transaction has read");
    other.rollback();
    assertThat(stored()).containsExactly("urn:h null");
  }

  @Test
  public void twoThatReadOtherThingsBothCommit() {
    one.begin();
    other.begin();
    assertThat(one.hasStatement(A, A, G, false) || other.hasStatement(A, A, H, false)).isFalse();
    one.add(A, A, G);
    one.commit();
    other.add(A, A, H);
    other.commit();
    assertThat(stored()).containsExactlyInAnyOrder("urn:g null", "urn:h null");
  }

  @Test
  public void theNullGraphIsTheDefaultGraphAlone() {
    update("INSERT DATA { <urn:a> <urn:a> 1 GRAPH <urn:g> { <urn:a> <urn:a> 2 } GRAPH <urn:h> { <urn:a> <urn:a> 3 } }",
        null);
    SimpleDataset dataset = new SimpleDataset();
    dataset.addDefaultGraph(null);
    assertThat(objects("{ ?s ?p ?o }", null)).containsExactlyInAnyOrder("1", "2", "3");
    assertThat(objects("{ ?s ?p ?o }", dataset)).containsExactly("1");
    assertThat(objects("FROM rdf4j:nil FROM <urn:g> { ?s ?p ?o }", null)).containsExactlyInAnyOrder("1", "2");
    assertThat(objects("{ GRAPH sesame:nil { ?s ?p ?o } }", null)).containsExactly("1");
    update("INSERT { GRAPH <urn:h> { ?s ?p ?o } } WHERE { ?s ?p ?o }", dataset);
    update("DELETE WHERE { GRAPH rdf4j:nil { ?s ?p ?o } }", null);
    assertThat(stored()).containsExactlyInAnyOrder("2 urn:g", "1 urn:h", "3 urn:h");
  }

  @Test
  public void anUpdateInsertsAndRemovesInTheGraphsOfItsDataset() {
    SimpleDataset dataset = new SimpleDataset();
    dataset.setDefaultInsertGraph(G);
    update("INSERT DATA { <urn:a> <urn:a> 1, 2 GRAPH <urn:h> { <urn:a> <urn:a> 1, 2 } }", dataset);
    update("INSERT DATA { <urn:a> <urn:a> 1 }", null);
    dataset.addDefaultRemoveGraph(H);
    dataset.addDefaultRemoveGraph(null);
    update("DELETE { ?s ?p 1 } INSERT { ?s ?p 3 } WHERE { ?s ?p 1 }", dataset);
    assertThat(stored()).containsExactlyInAnyOrder("1 urn:g", "2 urn:g", "3 urn:g", "2 urn:h");
    dataset.addDefaultGraph(G);
    update("WITH <urn:h> DELETE { ?s ?p ?o } INSERT { ?s ?p 4 } WHERE { ?s ?p ?o }", dataset);
    assertThat(stored()).containsExactlyInAnyOrder("1 urn:g", "2 urn:g", "3 urn:g", "4 urn:h");
  }

  @Test
  public void graphsAreManagedAsIfNoneWereEmpty() {
    update("DROP GRAPH <urn:g> ; CLEAR GRAPH <urn:g> ; MOVE <urn:g> TO <urn:h> ; CREATE GRAPH <urn:g> ; "
        + "CREATE GRAPH <urn:g> ; INSERT DATA { <urn:a> <urn:a> 1 GRAPH <urn:g> { <urn:a> <urn:a> 2 } }", null);
    assertThatThrownBy(() -> update("CREATE GRAPH <urn:g>", null)).hasMessageContaining("already exists");
    SimpleDataset dataset = new SimpleDataset();
    dataset.addDefaultGraph(A);
    dataset.setDefaultInsertGraph(A);
    update("MOVE DEFAULT TO <urn:h> ; COPY <urn:g> TO <urn:g> ; ADD <urn:g> TO DEFAULT", dataset);
    assertThat(stored()).containsExactlyInAnyOrder("1 urn:h", "2 urn:g", "2 null");
  }

  @Test
  public void aBindingNeedsNoVariable() {
    one.add(A, A, G);
    TupleQuery query = one.prepareTupleQuery("SELECT * { ?s ?p ?o }");
    query.setBinding("unused", A);
    assertThat(QueryResults.singleResult(query.evaluate()).getBindingNames()).containsExactlyInAnyOrder("s", "p", "o");
  }

  @Test
  public void aManagerCreatesReadsChangesAndRemovesARepository() {
    RemoteRepositoryManager manager = RemoteRepositoryManager.getInstance(server.url, "anyone", "se:cret");
    try {
      SailImplConfig stack = new SchemaCachingRDFSInferencerConfig(new MemoryStoreConfig());
      manager.addRepositoryConfig(new RepositoryConfig("mine", "Old", new SailRepositoryConfig(stack)));
      try (RepositoryConnection connection = manager.getRepository("mine").getConnection()) {
        connection.prepareUpdate("INSERT DATA { <urn:a> a <urn:g> . <urn:g> rdfs:subClassOf <urn:h> }").execute();
        RepositoryConfig config = manager.getRepositoryConfig("mine");
        SailImplConfig top = ((SailRepositoryConfig) config.getRepositoryImplConfig()).getSailImplConfig();
        assertThat(top.getType()).isEqualTo(stack.getType());
        assertThat(((DelegatingSailImplConfig) top).getDelegate()).isInstanceOf(MemoryStoreConfig.class);
        config.setTitle("New");
        manager.addRepositoryConfig(config);
        assertThat(manager.getRepositoryInfo("mine").getDescription()).isEqualTo("New");
        config.setRepositoryImplConfig(new SailRepositoryConfig(new MemoryStoreConfig()));
        assertThatThrownBy(() -> manager.addRepositoryConfig(config)).hasStackTraceContaining("only the title");
        assertThat(connection.prepareBooleanQuery("ASK { <urn:a> a <urn:h> }").evaluate()).isTrue();
      }
      assertThat(manager.getRepositoryConfig("default").getID()).isEqualTo("default");
      assertThat(manager.removeRepository("mine")).isTrue();
      assertThat(manager.getRepositoryIDs()).containsExactly("default");
    } finally {
      manager.shutDown();
    }
  }

  @Test
  public void aShaclSailRefusesACommitWithItsReport() {
    RemoteRepositoryManager manager = RemoteRepositoryManager.getInstance(server.url, "anyone", "se:cret");
    try {
      SailImplConfig stack = new AbstractDelegatingSailImplConfig("rdf4j:ShaclSail", new MemoryStoreConfig()) {};
      manager.addRepositoryConfig(new RepositoryConfig("checked", new SailRepositoryConfig(stack)));
      HTTPRepository checked = new HTTPRepository(server.url, "checked");
      checked.setUsernameAndPassword("anyone", "se:cret");
      try (RepositoryConnection connection = checked.getConnection()) {
        connection.add(H, SHACL.TARGET_SUBJECTS_OF, G, RDF4J.SHACL_SHAPE_GRAPH);
        connection.add(H, SHACL.CLASS, H, RDF4J.SHACL_SHAPE_GRAPH);
        IRI focus = VALUES.createIRI("urn:\u00e9\u4e16");
        connection.begin();
        connection.add(focus, G, A);
        Throwable cause = catchThrowable(connection::commit).getCause();
        Model report = ((ValidationException) cause).validationReportAsModel();
        assertThat(report.filter(null, SHACL.FOCUS_NODE, null).objects()).containsExactly(focus);
        connection.rollback();
        assertThat(connection.hasStatement(focus, null, null, true)).isFalse();
      }
      checked.shutDown();
    } finally {
      manager.shutDown();
    }
  }
}
