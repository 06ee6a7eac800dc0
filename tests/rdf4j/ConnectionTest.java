import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Map;

import org.eclipse.rdf4j.IsolationLevel;
import org.eclipse.rdf4j.repository.Repository;
import org.eclipse.rdf4j.repository.RepositoryConnectionTest;
import org.junit.ClassRule;
import org.junit.Rule;
import org.junit.rules.TestRule;
import org.junit.runners.model.Statement;

/** RDF4J's tests of a connection, at each isolation level. */
public class ConnectionTest extends RepositoryConnectionTest {
  private static final String SERQL = "the query language SeRQL is not supported";

  /** The tests that must fail, each with a part of its error. docs/http.md gives the reasons. */
  private static final Map<String, String> FAILING = Map.of(
      "testSimpleTupleQuery", SERQL,
      "testSimpleTupleQueryUnicode", SERQL,
      "testPreparedTupleQuery", SERQL,
      "testPreparedTupleQueryUnicode", SERQL,
      "testSimpleGraphQuery", SERQL,
      "testPreparedGraphQuery", SERQL,
      "testGetStatementsMalformedLanguageLiteral", "\"en_us\" is not a language tag",
      "testAddZipFile", "this is a zip archive");

  private static final Server SERVER = new Server("--timeout", "20");

  @ClassRule
  public static final TestRule SERVING = SERVER;

  @Rule
  public final TestRule failing = (test, description) -> {
    String error = FAILING.get(description.getMethodName().replaceAll("\\[.*", ""));
    return error == null ? test : new Statement() {
      @Override
      public void evaluate() {
        assertThatThrownBy(test::evaluate).hasStackTraceContaining(error);
      }
    };
  };

  public ConnectionTest(IsolationLevel level) {
    super(level);
  }

  @Override
  protected Repository createRepository() {
    return SERVER.repository();
  }
}
