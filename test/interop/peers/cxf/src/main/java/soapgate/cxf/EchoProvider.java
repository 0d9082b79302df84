package soapgate.cxf;

import java.security.Principal;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.xml.transform.dom.DOMSource;
import javax.xml.ws.Provider;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.binding.soap.SoapMessage;
import org.apache.cxf.helpers.DOMUtils;
import org.apache.cxf.phase.PhaseInterceptorChain;
import org.apache.cxf.rt.security.saml.claims.SAMLSecurityContext;
import org.apache.cxf.security.SecurityContext;
import org.apache.cxf.service.model.BindingOperationInfo;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.Node;

/** The application behind a service: it hears only what CXF's policy check has let through. */
@WebServiceProvider
@ServiceMode(Service.Mode.PAYLOAD)
public final class EchoProvider implements Provider<DOMSource> {
  record Call(
      String operation,
      String body,
      String principal,
      Token token,
      List<String> headers,
      List<Attachments.Part> attachments) {}

  record Token(String issuer, List<String> roles) {}

  private final List<Call> calls = new CopyOnWriteArrayList<>();

  List<Call> calls() {
    return calls;
  }

  @Override
  public DOMSource invoke(DOMSource source) {
    SoapMessage message = (SoapMessage) PhaseInterceptorChain.getCurrentMessage();
    BindingOperationInfo operation = message.getExchange().getBindingOperationInfo();
    Element request = Xml.root(source.getNode());
    List<Attachments.Part> attachments = Attachments.of(message);
    calls.add(
        new Call(
            operation.getName().getLocalPart(),
            Xml.write(request),
            principal(message),
            token(message),
            headers(message),
            attachments));
    if (operation.getOperationInfo().isOneWay()) {
      return null;
    }
    Element text = DOMUtils.getFirstElement(request);
    if (text != null && "reject".equals(text.getTextContent())) {
      throw new Rejected(request.getNamespaceURI(), message.getVersion().getSender());
    }
    message.getExchange().put(Attachments.TO_SEND, new Attachments.Parts(attachments));
    return new DOMSource(echo(request));
  }

  private static Document echo(Element request) {
    Document reply = DOMUtils.createDocument();
    Element root =
        reply.createElementNS(request.getNamespaceURI(), request.getLocalName() + "Response");
    for (Node child = request.getFirstChild(); child != null; child = child.getNextSibling()) {
      root.appendChild(reply.importNode(child, true));
    }
    reply.appendChild(root);
    return reply;
  }

  private static String principal(SoapMessage message) {
    SecurityContext context = message.get(SecurityContext.class);
    Principal principal = context == null ? null : context.getUserPrincipal();
    return principal == null ? null : principal.getName();
  }

  private static Token token(SoapMessage message) {
    if (message.get(SecurityContext.class) instanceof SAMLSecurityContext saml) {
      return new Token(
          saml.getIssuer(), saml.getUserRoles().stream().map(Principal::getName).sorted().toList());
    }
    return null;
  }

  private static List<String> headers(SoapMessage message) {
    return message.getHeaders().stream()
        .filter(header -> !"Security".equals(header.getName().getLocalPart()))
        .map(header -> Xml.write((Node) header.getObject()))
        .toList();
  }
}
