package soapgate.metro;

import java.util.List;
import java.util.Map;

/** What a test says about a client or a service. metro.js documents each and fills in defaults. */
record Settings(
    String wsdl,
    String address,
    int port,
    Key key,
    List<String> trust,
    String peerCertFile,
    String username,
    String password,
    Map<String, String> users,
    Tls tls,
    Integer conversationLifetimeMs,
    Reliable reliable) {

  record Reliable(int retryAfterMs, int closeTimeoutMs, boolean ordered) {}

  record Key(String p12File, String alias) {}

  record Tls(Key key, List<String> trust, boolean requireClientCert) {}
}
