package soapgate.metro;

import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsParameters;
import com.sun.net.httpserver.HttpsServer;
import jakarta.xml.ws.Endpoint;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;
import javax.net.ssl.SSLParameters;

/** Publishes the echo service on loopback, behind its WSDL's policy. */
final class Server {
  private static final String HOST = "127.0.0.1";
  private static final String PATH = "/echo";

  private final Echo echo;
  private final Endpoint endpoint;
  private final HttpServer http;

  Server(Settings settings) throws Exception {
    var wsdl = new Wsdl(Side.SERVER, settings);
    echo = new Echo(wsdl);
    endpoint = Endpoint.create(wsdl.bindingId(), echo, Credentials.feature(Side.SERVER, settings));
    endpoint.setMetadata(List.of(wsdl.source()));
    endpoint.setProperties(
        Map.of(Endpoint.WSDL_SERVICE, wsdl.service(), Endpoint.WSDL_PORT, wsdl.port()));
    http = settings.tls() == null ? HttpServer.create() : https(settings.tls());
    endpoint.publish(http.createContext(PATH));
    http.bind(new InetSocketAddress(HOST, settings.port()), 0);
    // A message that is early in its sequence keeps a thread until the gap is filled.
    http.setExecutor(Executors.newCachedThreadPool());
    http.start();
  }

  String url() {
    String scheme = http instanceof HttpsServer ? "https" : "http";
    return scheme + "://" + HOST + ":" + http.getAddress().getPort() + PATH;
  }

  List<Echo.Call> calls() {
    return echo.calls();
  }

  void stop() {
    endpoint.stop();
    http.stop(0);
  }

  private static HttpsServer https(Settings.Tls tls) throws Exception {
    HttpsServer server = HttpsServer.create();
    server.setHttpsConfigurator(
        new HttpsConfigurator(Stores.tlsContext(tls)) {
          @Override
          public void configure(HttpsParameters connection) {
            SSLParameters parameters = getSSLContext().getDefaultSSLParameters();
            parameters.setNeedClientAuth(tls.requireClientCert());
            connection.setSSLParameters(parameters);
          }
        });
    return server;
  }
}
