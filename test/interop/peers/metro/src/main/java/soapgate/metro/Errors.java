package soapgate.metro;

import java.util.LinkedHashSet;
import java.util.Set;
import java.util.stream.Collectors;

/** Metro wraps a failure many times over, and the reason is usually innermost. */
final class Errors {
  private Errors() {}

  /** Logs the stack trace, and returns the whole chain of causes. */
  static String describe(Throwable error) {
    error.printStackTrace();
    Set<Throwable> chain = new LinkedHashSet<>();
    Throwable cause = error;
    while (cause != null && chain.add(cause)) {
      cause = cause.getCause();
    }
    return chain.stream().map(Throwable::toString).collect(Collectors.joining("\ncaused by "));
  }
}
