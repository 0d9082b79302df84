package soapgate.metro;

import com.sun.net.httpserver.HttpsExchange;
import com.sun.xml.ws.api.BindingID;
import com.sun.xml.ws.api.SOAPVersion;
import com.sun.xml.ws.developer.JAXWSProperties;
import com.sun.xml.wss.SubjectAccessor;
import com.sun.xml.wss.XWSSecurityException;
import jakarta.annotation.Resource;
import jakarta.xml.soap.SOAPException;
import jakarta.xml.soap.SOAPFault;
import jakarta.xml.ws.Provider;
import jakarta.xml.ws.WebServiceContext;
import jakarta.xml.ws.WebServiceException;
import jakarta.xml.ws.WebServiceProvider;
import jakarta.xml.ws.soap.SOAPFaultException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.security.auth.Subject;
import javax.security.auth.x500.X500Principal;
import javax.xml.namespace.QName;
import javax.xml.transform.Source;
import javax.xml.transform.TransformerException;
import javax.xml.transform.dom.DOMSource;
import org.w3c.dom.Element;

/** Answers a request with its own children, or with the declared fault if its text is "reject". */
@WebServiceProvider
public final class Echo implements Provider<Source> {
  private final Wsdl wsdl;
  private final List<Call> calls = new CopyOnWriteArrayList<>();

  @Resource private WebServiceContext context;

  record Call(String operation, String body, String principal) {}

  Echo(Wsdl wsdl) {
    this.wsdl = wsdl;
  }

  List<Call> calls() {
    return calls;
  }

  @Override
  public Source invoke(Source payload) {
    try {
      return answer(Xml.read(payload));
    } catch (TransformerException | SOAPException | XWSSecurityException error) {
      throw new WebServiceException(error);
    }
  }

  private Source answer(Element request)
      throws TransformerException, SOAPException, XWSSecurityException {
    String operation = request.getLocalName();
    String namespace = request.getNamespaceURI();
    calls.add(new Call(operation, Xml.write(request), principal()));
    if (wsdl.isOneWay(operation)) {
      return null;
    }
    if (Xml.descendants(request, "*", "text").stream()
        .anyMatch(text -> text.getTextContent().equals("reject"))) {
      throw rejected(namespace);
    }
    String name = request.getTagName() + "Response";
    return new DOMSource(request.getOwnerDocument().renameNode(request, namespace, name));
  }

  private SOAPFaultException rejected(String namespace) throws SOAPException {
    SOAPVersion soap = BindingID.parse(wsdl.bindingId()).getSOAPVersion();
    SOAPFault fault = soap.getSOAPFactory().createFault("Rejected", soap.faultCodeClient);
    fault
        .addDetail()
        .addDetailEntry(new QName(namespace, "rejected"))
        .addChildElement(new QName(namespace, "why"))
        .addTextNode("asked to");
    return new SOAPFaultException(fault);
  }

  /** The user's name, else the subject of the signer's certificate, else that of the TLS client. */
  private String principal() throws XWSSecurityException {
    Subject subject = SubjectAccessor.getRequesterSubject(context);
    if (subject == null || subject.getPrincipals().isEmpty()) {
      return tlsClient();
    }
    List<X500Principal> signers =
        subject.getPublicCredentials(X509Certificate.class).stream()
            .map(X509Certificate::getSubjectX500Principal)
            .toList();
    // Metro records a user as the distinguished name CN=user.
    return subject.getPrincipals().stream()
        .filter(principal -> !signers.contains(principal))
        .map(user -> user.getName().replaceFirst("^CN=", ""))
        .findFirst()
        .orElseGet(() -> signers.get(0).getName());
  }

  private String tlsClient() {
    Object exchange = context.getMessageContext().get(JAXWSProperties.HTTP_EXCHANGE);
    try {
      return exchange instanceof HttpsExchange https
          ? https.getSSLSession().getPeerPrincipal().getName()
          : null;
    } catch (SSLPeerUnverifiedException anonymous) {
      return null;
    }
  }
}
