package soapgate.cxf;

import java.util.List;
import javax.management.JMException;
import org.apache.cxf.Bus;
import org.apache.cxf.endpoint.Endpoint;
import org.apache.cxf.ws.rm.ManagedRMEndpoint;
import org.apache.cxf.ws.rm.RMConfiguration;
import org.apache.cxf.ws.rm.RMEndpoint;
import org.apache.cxf.ws.rm.RMManager;
import org.apache.cxf.ws.rm.SourceSequence;

/** A party's WS-ReliableMessaging. The WSDL's policy turns it on and picks the version. */
final class Sequences {
  record State(int unacknowledged, List<String> outbound, List<String> inbound) {}

  private final RMManager manager;
  private final Endpoint application;

  Sequences(Bus bus, Endpoint application) {
    this.manager = bus.getExtension(RMManager.class);
    this.application = application;
  }

  /** Sets what the policy leaves open. */
  static void configure(Bus bus, Settings.Reliable settings) {
    RMManager manager = bus.getExtension(RMManager.class);
    RMConfiguration configuration = manager.getConfiguration();
    configuration.setBaseRetransmissionInterval(settings.retryAfterMs());
    configuration.setExponentialBackoff(false);
    manager.getDestinationPolicy().getAcksPolicy().setImmediaAcksTimeout(settings.ackAfterMs());
    manager.getSourcePolicy().setIncludeOffer(settings.offer());
    if (settings.addressingNamespace() != null) {
      configuration.setRM10AddressingNamespace(settings.addressingNamespace());
    }
    if (settings.exactlyOnceInOrder()) {
      configuration.setDeliveryAssurance(RMConfiguration.DeliveryAssurance.EXACTLY_ONCE);
      configuration.setInOrder(true);
    }
  }

  State state() {
    RMEndpoint endpoint = endpoint();
    if (endpoint == null) {
      return new State(0, List.of(), List.of());
    }
    return new State(
        manager.getRetransmissionQueue().countUnacknowledged(),
        endpoint.getSource().getAllSequences().stream()
            .map(sequence -> sequence.getIdentifier().getValue())
            .toList(),
        endpoint.getDestination().getAllSequences().stream()
            .map(sequence -> sequence.getIdentifier().getValue())
            .toList());
  }

  /** Sends CloseSequence, or in 2005/02 an empty last message, and then TerminateSequence. */
  void end() throws JMException {
    RMEndpoint endpoint = endpoint();
    ManagedRMEndpoint operations = new ManagedRMEndpoint(endpoint);
    for (SourceSequence sequence : List.copyOf(endpoint.getSource().getAllSequences())) {
      String identifier = sequence.getIdentifier().getValue();
      operations.closeSourceSequence(identifier);
      // After a last message, CXF terminates by itself once that is acknowledged.
      if (!sequence.isLastMessage()) {
        operations.terminateSourceSequence(identifier);
      }
    }
  }

  /** Stops resending, and tells the other end nothing. */
  void abandon() {
    manager.getSourcePolicy().getSequenceTerminationPolicy().setTerminateOnShutdown(false);
    manager.shutdown();
  }

  private RMEndpoint endpoint() {
    return manager.findReliableEndpoint(application.getService().getName());
  }
}
