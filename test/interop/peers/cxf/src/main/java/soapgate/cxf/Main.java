package soapgate.cxf;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.apache.cxf.BusFactory;

/** Serves the JSON-lines protocol of jvm.js. A request's id names the party that it creates. */
public final class Main {
  private static final Gson JSON = new GsonBuilder().serializeNulls().create();

  private record Request(int id, String method, JsonObject params) {}

  private final Map<Integer, EchoClient> clients = new ConcurrentHashMap<>();
  private final Map<Integer, EchoService> services = new ConcurrentHashMap<>();
  private final Map<Integer, TokenClient> tokenClients = new ConcurrentHashMap<>();
  private final PrintStream replies = new PrintStream(System.out, true, UTF_8);

  public static void main(String[] args) throws IOException {
    Main main = new Main();
    System.setOut(System.err);
    Logger.getLogger("").setLevel(Buses.VERBOSE ? Level.INFO : Level.SEVERE);
    // Otherwise the first party's bus, with its keys, would become everyone's fallback.
    BusFactory.getDefaultBus();

    // A call may wait on the gateway, which may wait on a service here, so none may block another.
    ExecutorService workers = Executors.newCachedThreadPool();
    new BufferedReader(new InputStreamReader(System.in, UTF_8))
        .lines()
        .map(line -> JSON.fromJson(line, Request.class))
        .forEach(request -> workers.execute(() -> main.answer(request)));
    System.exit(0);
  }

  private void answer(Request request) {
    Map<String, Object> reply = new HashMap<>(Map.of("id", request.id()));
    try {
      reply.put("result", perform(request));
    } catch (Exception | LinkageError e) {
      reply.put("error", Causes.describe(e));
    } finally {
      BusFactory.setThreadDefaultBus(null);
    }
    replies.println(JSON.toJson(reply));
  }

  private Object perform(Request request) throws Exception {
    JsonObject params = request.params();
    return switch (request.method()) {
      case "client" -> {
        clients.put(request.id(), new EchoClient(JSON.fromJson(params, Settings.class)));
        yield Map.of("handle", request.id());
      }
      case "client.call" ->
          find(clients, params).call(JSON.fromJson(params, EchoClient.Call.class));
      case "client.conversation" -> find(clients, params).conversation();
      case "client.received" -> find(clients, params).received();
      case "client.replies" -> find(clients, params).replies();
      case "client.decoupledUrl" -> find(clients, params).decoupledUrl();
      case "client.sequences" -> find(clients, params).sequences();
      case "client.endSequences" -> {
        find(clients, params).endSequences();
        yield null;
      }
      case "client.stop" -> {
        find(clients, params).stop();
        yield null;
      }
      case "client.close" ->
          find(clients, params).close(params.get("underBootstrap").getAsBoolean());
      case "tokenClient" -> {
        tokenClients.put(request.id(), new TokenClient(JSON.fromJson(params, Settings.class)));
        yield Map.of("handle", request.id());
      }
      case "tokenClient.issue" ->
          find(tokenClients, params)
              .issue(params.get("appliesTo").getAsString(), params.get("tokenType").getAsString());
      case "tokenClient.validate" ->
          find(tokenClients, params).validate(params.get("token").getAsString());
      case "serve" -> {
        EchoService service = new EchoService(JSON.fromJson(params, Settings.class));
        services.put(request.id(), service);
        yield Map.of("handle", request.id(), "url", service.url());
      }
      case "service.calls" -> find(services, params).calls();
      case "service.received" -> find(services, params).received();
      case "service.sequences" -> find(services, params).sequences();
      case "service.stop" -> {
        find(services, params).stop();
        yield null;
      }
      default -> throw new IllegalArgumentException("Unknown method " + request.method());
    };
  }

  /** A party stays after it is closed, so that a test can still ask what it saw. */
  private static <T> T find(Map<Integer, T> parties, JsonObject params) {
    return parties.get(params.get("handle").getAsInt());
  }
}
