package soapgate.cxf;

import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** CXF wraps a failure several times, and the reason is usually in the innermost exception. */
final class Causes {
  private static final int MAX_DEPTH = 20;

  private Causes() {}

  static List<Throwable> of(Throwable failure) {
    return Stream.iterate(failure, Objects::nonNull, Throwable::getCause).limit(MAX_DEPTH).toList();
  }

  static String describe(Throwable failure) {
    return of(failure).stream()
        .map(Throwable::toString)
        .collect(Collectors.joining("\ncaused by "));
  }
}
