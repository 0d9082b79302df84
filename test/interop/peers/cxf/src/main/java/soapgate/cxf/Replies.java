package soapgate.cxf;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.xml.transform.dom.DOMSource;
import org.apache.cxf.endpoint.Endpoint;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;

/**
 * Notes each reply that a client has accepted. A call cannot show that: it ends on the first answer
 * to any of its transmissions, and sees nothing of a reply that comes twice.
 */
final class Replies extends AbstractPhaseInterceptor<Message> {
  private final List<String> bodies = new CopyOnWriteArrayList<>();

  Replies(Endpoint application) {
    super(Phase.INVOKE);
    application.getInInterceptors().add(this);
  }

  List<String> bodies() {
    return bodies;
  }

  @Override
  public void handleMessage(Message message) {
    List<?> parts = message.getContent(List.class);
    if (parts != null
        && !parts.isEmpty()
        && parts.get(0) instanceof DOMSource payload
        && payload.getNode() != null) {
      bodies.add(Xml.write(payload.getNode()));
    }
  }
}
