package soapgate.cxf;

import java.util.Map;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.tokenstore.SecurityToken;
import org.apache.cxf.ws.security.trust.STSClient;
import org.apache.cxf.ws.security.trust.STSUtils;
import org.apache.cxf.ws.security.trust.TrustException;
import org.w3c.dom.Element;

/** CXF's client for a token service, under the policy of that service's WSDL. */
final class TokenClient {
  private final Bus bus;
  private final STSClient client;

  TokenClient(Settings settings) throws Exception {
    bus = Buses.create(settings);
    WsdlPort names = WsdlPort.find(bus, settings);
    client = new STSClient(bus);
    client.setWsdlLocation(settings.wsdl());
    client.setServiceQName(names.service());
    client.setEndpointQName(names.port());
    // What is not set here, CXF copies from the call that needs the token.
    Map<String, Object> properties = Buses.securityProperties(settings);
    properties.put(SecurityConstants.STS_TOKEN_CRYPTO, Keys.forMessages(settings));
    properties.put(SecurityConstants.STS_TOKEN_USERNAME, Keys.OWN);
    properties.putAll(settings.properties());
    client.setProperties(properties);
    client.setKeyType(settings.keyType());
    if (settings.onBehalfOf() != null) {
      client.setOnBehalfOf(new Assertions(settings.onBehalfOf()).create());
    }
  }

  STSClient client() {
    return client;
  }

  /** Asks for a bearer token, and returns its text. */
  synchronized String issue(String appliesTo, String tokenType) throws Exception {
    BusFactory.setThreadDefaultBus(bus);
    client.setTokenType(tokenType);
    client.setKeyType(STSUtils.WST_NS_05_12 + "/Bearer");
    return Xml.write(client.requestSecurityToken(appliesTo).getToken());
  }

  synchronized Map<String, Object> validate(String text) throws Exception {
    BusFactory.setThreadDefaultBus(bus);
    Element element = Xml.parse(text);
    SecurityToken token = new SecurityToken();
    token.setToken(element);
    // With a token type, CXF would ask for an exchange and not for a status.
    client.setTokenType(null);
    try {
      client.validateSecurityToken(token);
      return Map.of("valid", true);
    } catch (TrustException e) {
      return Map.of("valid", false, "reason", e.getMessage());
    }
  }
}
