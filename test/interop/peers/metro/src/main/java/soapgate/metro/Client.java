package soapgate.metro;

import com.sun.xml.ws.client.WSServiceDelegate;
import com.sun.xml.ws.developer.JAXWSProperties;
import jakarta.xml.soap.DetailEntry;
import jakarta.xml.soap.SOAPConstants;
import jakarta.xml.soap.SOAPFault;
import jakarta.xml.ws.BindingProvider;
import jakarta.xml.ws.Dispatch;
import jakarta.xml.ws.Service;
import jakarta.xml.ws.soap.SOAPFaultException;
import java.io.Closeable;
import java.io.IOException;
import java.io.StringReader;
import java.util.Collections;
import java.util.Iterator;
import java.util.Map;
import javax.xml.namespace.QName;
import javax.xml.transform.Source;
import javax.xml.transform.TransformerException;
import javax.xml.transform.stream.StreamSource;

/** Calls a service as its WSDL's policy says. One client holds one conversation. */
final class Client {
  private static final int TIMEOUT_MS = 30_000;
  private static final int CHUNK_BYTES = 8192;

  private final Wsdl wsdl;
  private final Dispatch<Source> dispatch;
  private boolean answered;

  private record Fault(String code, String subcode, String reason, String detail) {}

  Client(Settings settings) throws Exception {
    wsdl = new Wsdl(Side.CLIENT, settings);
    dispatch =
        new WSServiceDelegate(wsdl.source(), wsdl.service(), Service.class)
            .createDispatch(
                wsdl.port(),
                Source.class,
                Service.Mode.PAYLOAD,
                Credentials.feature(Side.CLIENT, settings));
    Map<String, Object> context = dispatch.getRequestContext();
    context.put(BindingProvider.SOAPACTION_USE_PROPERTY, true);
    context.put(JAXWSProperties.REQUEST_TIMEOUT, TIMEOUT_MS);
    context.put(
        JAXWSProperties.SSL_SOCKET_FACTORY, Stores.tlsContext(settings.tls()).getSocketFactory());
    if (settings.reliable() != null) {
      // The JDK silently repeats a failed POST unless it was streamed, which would hide a loss.
      context.put(JAXWSProperties.HTTP_CLIENT_STREAMING_CHUNK_SIZE, CHUNK_BYTES);
    }
    if (settings.address() != null) {
      context.put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, settings.address());
    }
  }

  /** Calls take turns, because the action is kept in the one request context. */
  synchronized Map<String, Object> call(String operation, String body) throws TransformerException {
    dispatch
        .getRequestContext()
        .put(BindingProvider.SOAPACTION_URI_PROPERTY, wsdl.soapAction(operation));
    Source request = new StreamSource(new StringReader(body));
    try {
      Source reply = null;
      if (wsdl.isOneWay(operation)) {
        dispatch.invokeOneWay(request);
      } else {
        reply = dispatch.invoke(request);
      }
      answered = true;
      return Collections.singletonMap("body", reply == null ? null : Xml.write(Xml.read(reply)));
    } catch (SOAPFaultException refusal) {
      answered = true;
      return Map.of("fault", describe(refusal.getFault()));
    } catch (RuntimeException error) {
      return Map.of("error", Errors.describe(error));
    }
  }

  /**
   * Closing the stub makes Metro end its sequence and cancel its conversation, and throw if that is
   * refused.
   */
  synchronized Map<String, Object> close() throws IOException {
    try {
      ((Closeable) dispatch).close();
      return Map.of("cancelled", answered && wsdl.hasConversation());
    } catch (RuntimeException error) {
      return Map.of("error", Errors.describe(error));
    }
  }

  private static Fault describe(SOAPFault fault) throws TransformerException {
    Iterator<QName> subcodes =
        SOAPConstants.URI_NS_SOAP_1_2_ENVELOPE.equals(fault.getNamespaceURI())
            ? fault.getFaultSubcodes()
            : Collections.emptyIterator();
    Iterator<DetailEntry> details =
        fault.hasDetail() ? fault.getDetail().getDetailEntries() : Collections.emptyIterator();
    return new Fault(
        fault.getFaultCodeAsQName().toString(),
        subcodes.hasNext() ? subcodes.next().toString() : null,
        fault.getFaultString(),
        details.hasNext() ? Xml.write(details.next()) : null);
  }
}
