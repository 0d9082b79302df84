package soapgate.wsi;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.Map;

/** Serves the JSON-lines protocol of jvm.js. Each request is one walk. */
public final class Main {
  private static final Gson JSON = new Gson();

  private record Request(int id, Walk.Setting params) {}

  public static void main(String[] args) {
    new BufferedReader(new InputStreamReader(System.in, UTF_8))
        .lines()
        .map(line -> JSON.fromJson(line, Request.class))
        .forEach(request -> System.out.println(JSON.toJson(answer(request))));
    System.exit(0);
  }

  private static Map<String, Object> answer(Request request) {
    try {
      return Map.of("id", request.id(), "result", new Walk(request.params()).run());
    } catch (Exception e) {
      StringWriter trace = new StringWriter();
      e.printStackTrace(new PrintWriter(trace));
      return Map.of("id", request.id(), "error", trace.toString());
    }
  }
}
