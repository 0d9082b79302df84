package soapgate.cxf;

import java.net.URL;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import javax.management.JMException;
import javax.xml.namespace.QName;
import javax.xml.stream.XMLStreamException;
import javax.xml.transform.dom.DOMSource;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Dispatch;
import javax.xml.ws.Service;
import javax.xml.ws.handler.MessageContext;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.endpoint.Endpoint;
import org.apache.cxf.headers.Header;
import org.apache.cxf.helpers.DOMUtils;
import org.apache.cxf.jaxws.DispatchImpl;
import org.apache.cxf.service.model.BindingOperationInfo;
import org.apache.cxf.ws.rm.RMManager;
import org.apache.cxf.ws.security.SecurityConstants;
import org.w3c.dom.Element;

/** Calls any operation of a WSDL under the policy that the WSDL states. */
final class EchoClient {
  record Call(
      String operation,
      String body,
      List<String> headers,
      boolean renew,
      boolean last,
      List<Attachments.Part> attachments) {}

  private final Bus bus;
  private final Inbox inbox;
  private final ReceivedFaults faults;
  private final Dispatch<DOMSource> dispatch;
  private final Endpoint endpoint;
  private final Conversation conversation;
  private final Sequences sequences;
  private final Replies replies;
  private final DecoupledEndpoint decoupled;

  EchoClient(Settings settings) throws Exception {
    // First, because the newest bus is the one that JAX-WS takes.
    TokenClient tokens = settings.sts() == null ? null : new TokenClient(settings.sts());
    bus = Buses.create(settings);
    inbox = new Inbox(bus);
    faults = new ReceivedFaults(bus);
    WsdlPort names = WsdlPort.find(bus, settings);
    dispatch =
        Service.create(new URL(settings.wsdl()), names.service())
            .createDispatch(names.port(), DOMSource.class, Service.Mode.PAYLOAD);
    endpoint = ((DispatchImpl<?>) dispatch).getClient().getEndpoint();
    if (settings.address() != null) {
      dispatch
          .getRequestContext()
          .put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, settings.address());
    }
    conversation = new Conversation(bus, endpoint);
    sequences = new Sequences(bus, endpoint);
    if (settings.reliable() != null) {
      endpoint.getOutInterceptors().add(new FirstTransmission(bus));
    }
    replies = new Replies(endpoint);
    endpoint.getOutInterceptors().add(new Attachments());
    decoupled =
        settings.replyTo() == null ? null : new DecoupledEndpoint(endpoint, settings.replyTo());
    if (tokens != null) {
      // A handshake reads each property with this suffix first.
      String suffix = settings.stsInBootstrap() ? ".sct" : "";
      endpoint.put(SecurityConstants.STS_CLIENT + suffix, tokens.client());
    }
  }

  /** One call at a time, because a Dispatch has one request context. */
  synchronized Map<String, Object> call(Call call) throws XMLStreamException {
    BusFactory.setThreadDefaultBus(bus);
    BindingOperationInfo operation = operation(call.operation());
    DOMSource body = new DOMSource(Xml.parse(call.body()));
    dispatch.getRequestContext().put(MessageContext.WSDL_OPERATION, operation.getName());
    dispatch.getRequestContext().put(Header.HEADER_LIST, headers(call.headers()));
    dispatch.getRequestContext().put(RMManager.WSRM_LAST_MESSAGE_PROPERTY, call.last());
    dispatch
        .getRequestContext()
        .put(Attachments.TO_SEND, new Attachments.Parts(call.attachments()));
    if (call.renew()) {
      conversation.expire();
    }
    try {
      DOMSource reply = null;
      if (operation.getOperationInfo().isOneWay()) {
        dispatch.invokeOneWay(body);
      } else {
        reply = dispatch.invoke(body);
      }
      List<Attachments.Part> attachments =
          reply == null ? List.of() : Attachments.of(dispatch.getResponseContext());
      if (!attachments.isEmpty()) {
        return Map.of("body", Xml.write(reply.getNode()), "attachments", attachments);
      }
      return Collections.singletonMap("body", reply == null ? null : Xml.write(reply.getNode()));
    } catch (RuntimeException e) {
      return faults.explain(e);
    }
  }

  synchronized Conversation.Context conversation() {
    return conversation.context();
  }

  List<Inbox.Entry> received() {
    return inbox.entries();
  }

  List<String> replies() {
    return replies.bodies();
  }

  String decoupledUrl() {
    return decoupled == null ? null : decoupled.url();
  }

  Sequences.State sequences() {
    return sequences.state();
  }

  synchronized void endSequences() throws JMException {
    BusFactory.setThreadDefaultBus(bus);
    sequences.end();
  }

  void stop() {
    sequences.abandon();
    if (decoupled != null) {
      decoupled.stop();
    }
  }

  synchronized Map<String, Object> close(boolean underBootstrap) {
    BusFactory.setThreadDefaultBus(bus);
    if (conversation.context() == null) {
      return Map.of("cancelled", false);
    }
    try {
      conversation.cancel(underBootstrap);
      return Map.of("cancelled", true);
    } catch (Exception e) {
      return faults.explain(e);
    }
  }

  private BindingOperationInfo operation(String name) {
    var binding = endpoint.getBinding().getBindingInfo();
    QName qualified = new QName(binding.getInterface().getName().getNamespaceURI(), name);
    BindingOperationInfo operation = binding.getOperation(qualified);
    if (operation == null) {
      throw new IllegalArgumentException("The WSDL has no operation " + name);
    }
    return operation;
  }

  private static List<Header> headers(List<String> texts) throws XMLStreamException {
    List<Header> headers = new ArrayList<>();
    for (String text : texts) {
      Element element = Xml.parse(text);
      headers.add(new Header(DOMUtils.getElementQName(element), element));
    }
    return headers;
  }
}
