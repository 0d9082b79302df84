package soapgate.cxf;

import java.util.List;
import java.util.Map;

/** What a test says about a client or a service. cxf.js documents each and fills in defaults. */
record Settings(
    String wsdl,
    String portName,
    String address,
    int port,
    Key key,
    Key decryptionKey,
    List<String> trust,
    String peerCertFile,
    String username,
    String password,
    Map<String, String> users,
    String signatureAlgorithm,
    String symmetricSignatureAlgorithm,
    boolean allowRsa15,
    boolean vendorSuites,
    boolean addressing,
    Login basicAuth,
    Tls tls,
    String conversationLifetimeMs,
    Settings sts,
    boolean stsInBootstrap,
    String keyType,
    Saml saml,
    Saml onBehalfOf,
    Issuing tokenService,
    Reliable reliable,
    String replyTo,
    Map<String, String> properties) {

  record Key(String p12File, String alias) {}

  record Login(String username, String password) {}

  record Saml(
      String issuer,
      String subject,
      List<String> roles,
      String audience,
      String confirmation,
      String holderCertFile,
      Key signer) {}

  record Issuing(String issuer, String audience, String certFile, boolean encrypt) {}

  record Reliable(
      long retryAfterMs,
      long ackAfterMs,
      boolean offer,
      String addressingNamespace,
      boolean exactlyOnceInOrder) {}

  record Tls(Key key, List<String> trust, boolean requireClientCert) {}
}
