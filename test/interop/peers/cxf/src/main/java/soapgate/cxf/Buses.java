package soapgate.cxf;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.CallbackHandler;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.configuration.jsse.TLSClientParameters;
import org.apache.cxf.configuration.security.AuthorizationPolicy;
import org.apache.cxf.ext.logging.LoggingFeature;
import org.apache.cxf.message.Message;
import org.apache.cxf.transport.http.HTTPConduitConfigurer;
import org.apache.cxf.transports.http.configuration.HTTPClientPolicy;
import org.apache.cxf.ws.addressing.WSAddressingFeature;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.policy.custom.AlgorithmSuiteLoader;
import org.apache.cxf.ws.security.tokenstore.MemoryTokenStore;
import org.apache.wss4j.common.ConfigurationConstants;
import org.apache.wss4j.common.crypto.Crypto;
import org.apache.wss4j.common.ext.WSPasswordCallback;

/**
 * Each client and service has a bus of its own, so none sees another's WSDL, policies or tokens.
 * Settings go on the bus, where a conversation's bootstrap exchange inherits them too.
 */
final class Buses {
  static final boolean VERBOSE = "1".equals(System.getenv("SOAPGATE_PEER_LOG"));

  private Buses() {}

  static Bus create(Settings settings) throws GeneralSecurityException, IOException {
    Bus bus = BusFactory.newInstance().createBus();
    BusFactory.setThreadDefaultBus(bus);
    securityProperties(settings).forEach(bus::setProperty);
    // The default conduit starts a selector thread for each client.
    bus.setProperty("force.urlconnection.http.conduit", true);
    // A one-way request is then judged before the 202, and a fault in its place is read.
    bus.setProperty(Message.ROBUST_ONEWAY, true);
    // SOAP 1.2 sends a Sender fault with status 400.
    bus.setProperty("org.apache.cxf.transport.process_fault_on_http_400", true);
    settings.properties().forEach(bus::setProperty);
    bus.setExtension(httpSettings(settings), HTTPConduitConfigurer.class);
    if (settings.vendorSuites()) {
      bus.setExtension(new VendorSuites(), AlgorithmSuiteLoader.class);
    }
    if (settings.addressing()) {
      new WSAddressingFeature().initialize(bus);
    }
    if (settings.reliable() != null) {
      Sequences.configure(bus, settings.reliable());
    }
    if (VERBOSE) {
      LoggingFeature wire = new LoggingFeature();
      wire.setLimit(-1);
      wire.initialize(bus);
    }
    return bus;
  }

  static Map<String, Object> securityProperties(Settings settings)
      throws GeneralSecurityException, IOException {
    Crypto crypto = Keys.forMessages(settings);
    Map<String, Object> map = new HashMap<>();
    map.put(SecurityConstants.SIGNATURE_CRYPTO, crypto);
    map.put(SecurityConstants.ENCRYPT_CRYPTO, crypto);
    map.put(SecurityConstants.SIGNATURE_USERNAME, settings.key() == null ? null : Keys.OWN);
    map.put(
        SecurityConstants.ENCRYPT_USERNAME,
        settings.peerCertFile() == null ? ConfigurationConstants.USE_REQ_SIG_CERT : Keys.PEER);
    map.put(SecurityConstants.USERNAME, settings.username());
    map.put(SecurityConstants.CALLBACK_HANDLER, passwords(settings));
    if (settings.saml() != null) {
      map.put(SecurityConstants.SAML_CALLBACK_HANDLER, new Assertions(settings.saml()));
    }
    map.put(SecurityConstants.ASYMMETRIC_SIGNATURE_ALGORITHM, settings.signatureAlgorithm());
    map.put(
        SecurityConstants.SYMMETRIC_SIGNATURE_ALGORITHM, settings.symmetricSignatureAlgorithm());
    map.put(
        ConfigurationConstants.ALLOW_RSA15_KEY_TRANSPORT_ALGORITHM,
        String.valueOf(settings.allowRsa15()));
    map.put(SecurityConstants.SECURITY_TOKEN_LIFETIME, settings.conversationLifetimeMs());
    map.put(SecurityConstants.TOKEN_STORE_CACHE_INSTANCE, new MemoryTokenStore());
    map.put(SecurityConstants.RETURN_SECURITY_ERROR, true);
    // A refused renewal must fail the test, not hide behind a new conversation.
    map.put(SecurityConstants.STS_ISSUE_AFTER_FAILED_RENEW, false);
    map.values().removeIf(Objects::isNull);
    return map;
  }

  static CallbackHandler passwords(Settings settings) {
    return callbacks -> {
      for (Callback callback : callbacks) {
        if (callback instanceof WSPasswordCallback asked) {
          asked.setPassword(passwordFor(asked, settings));
        }
      }
    };
  }

  private static String passwordFor(WSPasswordCallback asked, Settings settings) {
    return switch (asked.getUsage()) {
      case WSPasswordCallback.SIGNATURE, WSPasswordCallback.DECRYPT -> Keys.PASSWORD;
      case WSPasswordCallback.USERNAME_TOKEN ->
          Objects.equals(asked.getIdentifier(), settings.username())
              ? settings.password()
              : settings.users().get(asked.getIdentifier());
      default -> null;
    };
  }

  /** Applies to every outbound connection: for the WSDL, the handshake and the calls. */
  private static HTTPConduitConfigurer httpSettings(Settings settings)
      throws GeneralSecurityException, IOException {
    TLSClientParameters tls =
        settings.tls() == null ? null : Keys.forTls(settings.tls(), new TLSClientParameters());
    return (name, address, conduit) -> {
      if (tls != null) {
        conduit.setTlsClientParameters(tls);
      }
      if (settings.reliable() != null) {
        // The JDK silently repeats a failed POST unless it was streamed, which would hide a loss.
        HTTPClientPolicy streamed = new HTTPClientPolicy();
        streamed.setChunkingThreshold(0);
        conduit.setClient(streamed);
      }
      if (settings.basicAuth() != null) {
        AuthorizationPolicy login = new AuthorizationPolicy();
        login.setAuthorizationType("Basic");
        login.setUserName(settings.basicAuth().username());
        login.setPassword(settings.basicAuth().password());
        conduit.setAuthorization(login);
      }
    };
  }
}
