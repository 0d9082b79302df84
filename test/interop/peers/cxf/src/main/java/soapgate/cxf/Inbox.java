package soapgate.cxf;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.cxf.Bus;
import org.apache.cxf.binding.soap.SoapBindingConstants;
import org.apache.cxf.helpers.CastUtils;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.ws.addressing.AddressingProperties;
import org.apache.cxf.ws.addressing.ContextUtils;
import org.apache.wss4j.dom.WSConstants;
import org.apache.wss4j.dom.WSDataRef;
import org.apache.wss4j.dom.engine.WSSecurityEngineResult;
import org.apache.wss4j.dom.handler.WSHandlerConstants;
import org.apache.wss4j.dom.handler.WSHandlerResult;

/**
 * Notes each inbound message that got past WSS4J. That shows a test what CXF does unseen: the steps
 * of a conversation, and how a fault was protected, which CXF does not hold against the policy.
 */
final class Inbox extends AbstractPhaseInterceptor<Message> {
  record Entry(String action, List<String> signed, List<String> encrypted) {}

  private final List<Entry> entries = new CopyOnWriteArrayList<>();

  Inbox(Bus bus) {
    super(Phase.USER_PROTOCOL);
    bus.getInInterceptors().add(this);
    bus.getInFaultInterceptors().add(this);
  }

  List<Entry> entries() {
    return entries;
  }

  @Override
  public void handleMessage(Message message) {
    entries.add(
        new Entry(
            action(message),
            covered(message, WSConstants.SIGN),
            covered(message, WSConstants.ENCR)));
  }

  private static String action(Message message) {
    AddressingProperties addressing = ContextUtils.retrieveMAPs(message, false, false, false);
    return addressing == null || addressing.getAction() == null
        ? (String) message.get(SoapBindingConstants.SOAP_ACTION)
        : addressing.getAction().getValue();
  }

  /**
   * The local names of the elements that were verified, or decrypted, and the links to attachments.
   */
  private static List<String> covered(Message message, int kind) {
    List<WSHandlerResult> headers =
        CastUtils.cast((List<?>) message.get(WSHandlerConstants.RECV_RESULTS));
    if (headers == null) {
      return List.of();
    }
    return headers.stream()
        .flatMap(header -> header.getActionResults().getOrDefault(kind, List.of()).stream())
        .map(result -> (List<?>) result.get(WSSecurityEngineResult.TAG_DATA_REF_URIS))
        .flatMap(references -> references == null ? null : references.stream())
        .map(WSDataRef.class::cast)
        .map(one -> one.isAttachment() ? one.getWsuId() : one.getName().getLocalPart())
        .distinct()
        .toList();
  }
}
