package soapgate.cxf;

import java.util.Timer;
import java.util.TimerTask;
import java.util.concurrent.CompletableFuture;
import org.apache.cxf.Bus;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.ws.rm.RMManager;

/**
 * Holds a client's resends back while a first transmission is under way. CXF resends the very
 * message object that the caller's thread still uses, and the call can then wait for ever. Its own
 * interval of seconds makes that rare; the tests' short one would not.
 */
final class FirstTransmission extends AbstractPhaseInterceptor<Message> {
  private final Timer resends;

  FirstTransmission(Bus bus) {
    super(Phase.SETUP);
    resends = bus.getExtension(RMManager.class).getTimer();
  }

  @Override
  public void handleMessage(Message message) {
    End end = new End();
    message.put(End.class, end);
    message.getInterceptorChain().add(end);
    resends.schedule(
        new TimerTask() {
          @Override
          public void run() {
            end.reached.join();
          }
        },
        0);
  }

  @Override
  public void handleFault(Message message) {
    End end = message.get(End.class);
    if (end != null) {
      end.reached.complete(null);
    }
  }

  private static final class End extends AbstractPhaseInterceptor<Message> {
    final CompletableFuture<Void> reached = new CompletableFuture<>();

    End() {
      super(Phase.SETUP_ENDING);
    }

    @Override
    public void handleMessage(Message message) {
      reached.complete(null);
    }
  }
}
