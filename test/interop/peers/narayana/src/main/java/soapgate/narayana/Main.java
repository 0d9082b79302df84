package soapgate.narayana;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Serves the JSON-lines protocol of jvm.js. A request's id names the service that it creates. */
public final class Main {
  private static final Gson JSON = new GsonBuilder().serializeNulls().create();

  private record Request(int id, String method, JsonObject params) {}

  private final Map<Integer, EnlistingService> services = new ConcurrentHashMap<>();
  private final PrintStream replies = new PrintStream(System.out, true, UTF_8);
  private final Warnings warnings = new Warnings();
  private volatile String origin;

  public static void main(String[] args) {
    Main main = new Main();
    System.setOut(System.err);
    // A transaction waits on the gateway, which may wait on a service here.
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
      reply.put("error", Warnings.describe(e));
    }
    replies.println(JSON.toJson(reply));
  }

  private Object perform(Request request) throws Exception {
    JsonObject params = request.params();
    return switch (request.method()) {
      case "start" -> {
        origin = Xts.start(params.get("logFolder").getAsString());
        warnings.listen();
        yield origin;
      }
      case "transact" -> Client.transact(JSON.fromJson(params, Client.Script.class));
      case "serve" -> {
        EnlistingService service =
            new EnlistingService(JSON.fromJson(params, EnlistingService.Votes.class));
        String url = origin + "/services/" + request.id();
        service.publish(url);
        services.put(request.id(), service);
        yield Map.of("handle", request.id(), "url", url);
      }
      case "service.calls" -> services.get(params.get("handle").getAsInt()).calls();
      case "warnings" -> warnings.take();
      default -> throw new IllegalArgumentException("Unknown method " + request.method());
    };
  }
}
