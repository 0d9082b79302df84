package soapgate.cxf;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.util.List;
import org.apache.cxf.Bus;
import org.apache.cxf.configuration.jsse.TLSServerParameters;
import org.apache.cxf.configuration.security.ClientAuthentication;
import org.apache.cxf.endpoint.Server;
import org.apache.cxf.jaxws.JaxWsServerFactoryBean;
import org.apache.cxf.transport.http_jetty.JettyHTTPServerEngineFactory;

/**
 * Publishes the echo application or a token service on a loopback port, under the WSDL's policy.
 */
final class EchoService {
  private final EchoProvider application = new EchoProvider();
  private final Inbox inbox;
  private final int port;
  private final String url;
  private final Server server;
  private final Sequences sequences;

  EchoService(Settings settings) throws Exception {
    Bus bus = Buses.create(settings);
    // The fault's reason then includes that of the exception behind it.
    bus.setProperty("exceptionMessageCauseEnabled", true);
    bus.getInInterceptors().add(new BasicAuthCheck(settings.users()));
    bus.getOutFaultInterceptors().add(new Rejected.Declaration());
    inbox = new Inbox(bus);
    WsdlPort names = WsdlPort.find(bus, settings);

    port = settings.port() == 0 ? Loopback.reservePort() : settings.port();
    url =
        "%s://%s:%d/echo".formatted(settings.tls() == null ? "http" : "https", Loopback.HOST, port);
    if (settings.tls() != null) {
      bus.getExtension(JettyHTTPServerEngineFactory.class)
          .setTLSServerParametersForPort(Loopback.HOST, port, tlsParameters(settings.tls()));
    }
    JaxWsServerFactoryBean factory = new JaxWsServerFactoryBean();
    factory.setBus(bus);
    factory.setServiceBean(
        settings.tokenService() == null ? application : new TokenService(settings));
    factory.setWsdlLocation(settings.wsdl());
    factory.setServiceName(names.service());
    factory.setEndpointName(names.port());
    factory.setAddress(url);
    server = factory.create();
    server.getEndpoint().getOutInterceptors().add(new Attachments());
    sequences = new Sequences(bus, server.getEndpoint());
  }

  String url() {
    return url;
  }

  List<EchoProvider.Call> calls() {
    return application.calls();
  }

  List<Inbox.Entry> received() {
    return inbox.entries();
  }

  Sequences.State sequences() {
    return sequences.state();
  }

  /** The bus stays: shutting it down would stop every Jetty in the JVM. */
  void stop() {
    if (server.isStarted()) {
      sequences.abandon();
      server.destroy();
      JettyHTTPServerEngineFactory.destroyForPort(port);
    }
  }

  private static TLSServerParameters tlsParameters(Settings.Tls tls)
      throws GeneralSecurityException, IOException {
    ClientAuthentication clients = new ClientAuthentication();
    clients.setWant(!tls.trust().isEmpty());
    clients.setRequired(tls.requireClientCert());
    TLSServerParameters parameters = Keys.forTls(tls, new TLSServerParameters());
    parameters.setClientAuthentication(clients);
    return parameters;
  }
}
