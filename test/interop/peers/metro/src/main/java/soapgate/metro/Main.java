package soapgate.metro;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/** Answers the JSON lines that jvm.js sends. */
public final class Main {
  private static final Gson JSON = new GsonBuilder().serializeNulls().create();

  private final Map<String, Client> clients = new ConcurrentHashMap<>();
  private final Map<String, Server> servers = new ConcurrentHashMap<>();

  private record Request(long id, String method, JsonObject params) {
    String text(String name) {
      return params.get(name).getAsString();
    }

    Settings settings() {
      return JSON.fromJson(params, Settings.class);
    }
  }

  public static void main(String[] args) throws IOException {
    var replies = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    // Metro dumps messages to stdout, which is kept for replies.
    System.setOut(System.err);
    var peer = new Main();
    var lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line = lines.readLine(); line != null; line = lines.readLine()) {
      Request request = JSON.fromJson(line, Request.class);
      new Thread(() -> replies.println(JSON.toJson(peer.answer(request)))).start();
    }
    System.exit(0);
  }

  private Map<String, Object> answer(Request request) {
    try {
      return Map.of("id", request.id(), "result", perform(request));
    } catch (Throwable error) {
      // Even an Error gets an answer, or the test would wait for ever.
      return Map.of("id", request.id(), "error", Errors.describe(error));
    }
  }

  private Object perform(Request request) throws Exception {
    return switch (request.method()) {
      case "client" -> keep(clients, new Client(request.settings()));
      case "call" -> find(clients, request).call(request.text("operation"), request.text("body"));
      case "expire" -> {
        Contexts.expireAll();
        yield Map.of();
      }
      case "close" -> take(clients, request).close();
      case "metadata" -> Mex.fetch(request.text("address"));
      case "serve" -> {
        var server = new Server(request.settings());
        yield Map.of("handle", keep(servers, server), "url", server.url());
      }
      case "calls" -> find(servers, request).calls();
      case "stop" -> {
        take(servers, request).stop();
        yield Map.of();
      }
      default -> throw new IllegalArgumentException("Unknown method " + request.method());
    };
  }

  private static <T> String keep(Map<String, T> open, T value) {
    String handle = UUID.randomUUID().toString();
    open.put(handle, value);
    return handle;
  }

  private static <T> T find(Map<String, T> open, Request request) {
    T value = open.get(request.text("handle"));
    if (value == null) {
      throw new IllegalStateException("This client or service has been closed");
    }
    return value;
  }

  private static <T> T take(Map<String, T> open, Request request) {
    T value = find(open, request);
    open.remove(request.text("handle"));
    return value;
  }
}
