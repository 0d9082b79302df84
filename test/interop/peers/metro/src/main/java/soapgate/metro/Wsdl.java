package soapgate.metro;

import jakarta.xml.ws.soap.SOAPBinding;
import java.io.StringReader;
import java.net.URL;
import java.net.URLConnection;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import javax.net.ssl.HttpsURLConnection;
import javax.xml.namespace.QName;
import javax.xml.transform.Source;
import javax.xml.transform.TransformerException;
import javax.xml.transform.stream.StreamSource;
import org.w3c.dom.Element;

/** A WSDL of one document and one port. */
final class Wsdl {
  private static final String WSDL = "http://schemas.xmlsoap.org/wsdl/";
  private static final String SOAP12 = "http://schemas.xmlsoap.org/wsdl/soap12/";
  private static final String WSP = "http://www.w3.org/ns/ws-policy";
  private static final String WSU =
      "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd";
  private static final String SUN_POLICY = "http://java.sun.com/xml/ns/wsit/policy";
  private static final String SUN_CONVERSATION = "http://schemas.sun.com/ws/2006/05/sc/";
  private static final String RMP_2005 = "http://schemas.xmlsoap.org/ws/2005/02/rm/policy";
  private static final String SUN_RM = "http://sun.com/2006/03/rm";
  private static final String METRO_RM = "http://java.sun.com/xml/ns/metro/ws-rx/wsrmp/200702";

  private final URL location;
  private final Element definitions;
  private final Element binding;
  private final Set<String> oneWay;

  Wsdl(Side side, Settings settings) throws Exception {
    location = new URL(settings.wsdl());
    URLConnection connection = location.openConnection();
    if (connection instanceof HttpsURLConnection https && settings.tls() != null) {
      https.setSSLSocketFactory(Stores.tlsContext(settings.tls()).getSocketFactory());
    }
    try (var in = connection.getInputStream()) {
      definitions = Xml.read(new StreamSource(in));
    }
    binding = only("binding");
    oneWay =
        Xml.descendants(binding, WSDL, "operation").stream()
            .filter(operation -> Xml.descendants(operation, WSDL, "output").isEmpty())
            .map(operation -> operation.getAttribute("name"))
            .collect(Collectors.toSet());
    if (settings.reliable() != null) {
      if (side == Side.CLIENT) {
        configureResending(settings.reliable());
      }
      if (settings.reliable().ordered()) {
        addPrivate(SUN_RM, "Ordered");
      }
    }
    if (hasConversation()) {
      configureConversations(side, settings.conversationLifetimeMs());
      if (side == Side.CLIENT) {
        addUnusedOutputs();
      }
    }
  }

  boolean hasConversation() {
    return !Xml.descendants(definitions, "*", "SecureConversationToken").isEmpty();
  }

  Source source() throws TransformerException {
    return new StreamSource(new StringReader(Xml.write(definitions)), location.toString());
  }

  QName service() {
    return nameOf(only("service"));
  }

  QName port() {
    return nameOf(only("port"));
  }

  String bindingId() {
    return Xml.descendants(binding, SOAP12, "binding").isEmpty()
        ? SOAPBinding.SOAP11HTTP_BINDING
        : SOAPBinding.SOAP12HTTP_BINDING;
  }

  String soapAction(String operation) {
    List<Element> soap = Xml.descendants(operation(operation), "*", "operation");
    return soap.isEmpty() ? "" : soap.get(0).getAttribute("soapAction");
  }

  boolean isOneWay(String operation) {
    return oneWay.contains(operation);
  }

  private Element operation(String name) {
    return Xml.descendants(binding, WSDL, "operation").stream()
        .filter(operation -> operation.getAttribute("name").equals(name))
        .findFirst()
        .orElseThrow(() -> new IllegalArgumentException("The WSDL has no operation " + name));
  }

  private Element only(String name) {
    List<Element> found = Xml.descendants(definitions, WSDL, name);
    if (found.size() != 1) {
      throw new IllegalArgumentException(location + " must have exactly one wsdl:" + name);
    }
    return found.get(0);
  }

  private QName nameOf(Element element) {
    return new QName(definitions.getAttribute("targetNamespace"), element.getAttribute("name"));
  }

  /** Metro takes renewal and lifetime only from a private assertion, in a policy of its own. */
  private void configureConversations(Side side, Integer lifetimeMs) {
    String namespace = SUN_CONVERSATION + side.word;
    Element assertion = addPrivate(namespace, side.conversationAssertion);
    if (side == Side.CLIENT) {
      assertion.setAttribute("renewExpiredSCT", "true");
    }
    if (lifetimeMs != null) {
      Xml.append(assertion, namespace, "own:LifeTime").setTextContent(lifetimeMs.toString());
    }
  }

  /** Each version of the protocol has its own private assertions. */
  private void configureResending(Settings.Reliable settings) {
    Element interval;
    Element closeTimeout;
    if (Xml.descendants(definitions, RMP_2005, "RMAssertion").isEmpty()) {
      Element resending = addPrivate(METRO_RM, "RetransmissionConfig");
      interval = Xml.append(resending, METRO_RM, "own:Interval");
      Xml.append(resending, METRO_RM, "own:Algorithm").setTextContent("Constant");
      closeTimeout = addPrivate(METRO_RM, "CloseSequenceTimeout");
    } else {
      interval = addPrivate(SUN_RM + "/client", "ResendInterval");
      closeTimeout = addPrivate(SUN_RM + "/client", "CloseTimeout");
    }
    interval.setAttribute("Milliseconds", String.valueOf(settings.retryAfterMs()));
    closeTimeout.setAttribute("Milliseconds", String.valueOf(settings.closeTimeoutMs()));
  }

  /** Attaches one of Metro's own assertions to the binding. */
  private Element addPrivate(String namespace, String name) {
    Element policy = Xml.append(definitions, WSP, "wsp:Policy");
    policy.setAttributeNS(WSU, "wsu:Id", name);
    Element assertion = Xml.append(policy, namespace, "own:" + name);
    assertion.setAttributeNS(SUN_POLICY, "wspp:visibility", "private");
    Element reference = Xml.append(binding, WSP, "wsp:PolicyReference");
    reference.setAttribute("URI", "#" + name);
    binding.insertBefore(reference, binding.getFirstChild());
    return assertion;
  }

  /**
   * After a renewal Metro's client looks for the reply's action among the outputs of all
   * operations, in hash order, and throws if it meets one with none. The calls stay one-way.
   */
  private void addUnusedOutputs() {
    for (Element operation : Xml.descendants(only("portType"), WSDL, "operation")) {
      if (isOneWay(operation.getAttribute("name"))) {
        Element input = Xml.descendants(operation, WSDL, "input").get(0);
        Xml.append(operation, WSDL, "output")
            .setAttribute("message", input.getAttribute("message"));
      }
    }
  }
}
