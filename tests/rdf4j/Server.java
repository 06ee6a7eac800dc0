import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;

import org.eclipse.rdf4j.repository.http.HTTPRepository;
import org.junit.rules.ExternalResource;

/** Runs `sail serve` on loopback. `$SAIL` is the binary. */
final class Server extends ExternalResource {
  private final List<String> command = new ArrayList<>();
  private Process process;
  String url;

  Server(String... options) {
    command.addAll(List.of(System.getenv("SAIL"), "serve", "--bind", "127.0.0.1:0", "--quiet"));
    command.addAll(List.of(options));
  }

  HTTPRepository repository() {
    return new HTTPRepository(url, "default");
  }

  @Override
  protected void before() throws IOException {
    process = new ProcessBuilder(command).start();
    String line = new BufferedReader(new InputStreamReader(process.getErrorStream(), StandardCharsets.UTF_8)).readLine();
    if (line == null || !line.startsWith("listening on ")) {
      process.destroyForcibly();
      throw new IOException("the server has not started: " + line);
    }
    url = line.substring("listening on ".length(), line.length() - 1);
  }

  @Override
  protected void after() {
    process.destroyForcibly();
  }
}
