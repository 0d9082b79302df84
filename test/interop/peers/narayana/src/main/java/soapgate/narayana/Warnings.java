package soapgate.narayana;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;

/** Notifications are one-way, so the log is the only place where XTS objects to one. */
final class Warnings extends Handler {
  private final BlockingQueue<String> logged = new LinkedBlockingQueue<>();

  static String describe(Throwable error) {
    return error.getCause() == null ? error.toString() : error + ": " + describe(error.getCause());
  }

  void listen() {
    Logger.getLogger("").addHandler(this);
  }

  List<String> take() {
    List<String> taken = new ArrayList<>();
    logged.drainTo(taken);
    return taken;
  }

  @Override
  public void publish(LogRecord record) {
    if (record.getLevel().intValue() >= Level.WARNING.intValue()) {
      String cause = record.getThrown() == null ? "" : ": " + describe(record.getThrown());
      logged.add(new SimpleFormatter().formatMessage(record) + cause);
    }
  }

  @Override
  public void flush() {}

  @Override
  public void close() {}
}
