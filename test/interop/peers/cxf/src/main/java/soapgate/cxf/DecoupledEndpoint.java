package soapgate.cxf;

import java.io.IOException;
import org.apache.cxf.endpoint.Endpoint;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.transport.Destination;
import org.apache.cxf.transport.http_jetty.JettyHTTPServerEngineFactory;
import org.apache.cxf.ws.addressing.MAPAggregator;
import org.apache.cxf.ws.addressing.WSAContextUtils;

/**
 * Where a client takes replies and acknowledgements. CXF opens it on the first call. Messages name
 * it by another address, so that a test can put a proxy in front of it.
 */
final class DecoupledEndpoint extends AbstractPhaseInterceptor<Message> {
  private final Endpoint application;
  private final String advertised;
  private final int port = Loopback.reservePort();

  DecoupledEndpoint(Endpoint application, String advertised) throws IOException {
    super(Phase.USER_LOGICAL);
    this.application = application;
    this.advertised = advertised;
    application.put(WSAContextUtils.REPLYTO_PROPERTY, url());
    application.getOutInterceptors().add(this);
  }

  String url() {
    return "http://%s:%d/replies".formatted(Loopback.HOST, port);
  }

  void stop() {
    JettyHTTPServerEngineFactory.destroyForPort(port);
  }

  /** The message's ReplyTo is this very object. */
  @Override
  public void handleMessage(Message message) {
    application
        .getEndpointInfo()
        .getProperty(MAPAggregator.DECOUPLED_DESTINATION, Destination.class)
        .getAddress()
        .getAddress()
        .setValue(advertised);
  }
}
