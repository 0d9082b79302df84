package soapgate.cxf;

import javax.xml.namespace.QName;
import org.apache.cxf.binding.soap.SoapFault;
import org.apache.cxf.message.FaultMode;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.service.model.BindingFaultInfo;
import org.apache.cxf.ws.addressing.ContextUtils;
import org.apache.cxf.ws.policy.ServerPolicyOutFaultInterceptor;
import org.w3c.dom.Element;

/** The fault that echo.wsdl declares. */
final class Rejected extends SoapFault {
  private static final long serialVersionUID = 1L;

  Rejected(String namespace, QName code) {
    super("Rejected", code);
    Element detail = getOrCreateDetail();
    Element why = detail.getOwnerDocument().createElementNS(namespace, "why");
    why.setTextContent("asked to");
    detail
        .appendChild(detail.getOwnerDocument().createElementNS(namespace, "rejected"))
        .appendChild(why);
  }

  /**
   * CXF finds a fault's declaration, and so its policy and action, by a generated exception class.
   * A Provider has none, so this makes the link.
   */
  static final class Declaration extends AbstractPhaseInterceptor<Message> {
    Declaration() {
      super(Phase.SETUP);
      addBefore(ServerPolicyOutFaultInterceptor.class.getName());
    }

    @Override
    public void handleMessage(Message message) {
      if (Causes.of(message.getContent(Exception.class)).stream()
          .noneMatch(Rejected.class::isInstance)) {
        return;
      }
      message.put(FaultMode.class, FaultMode.CHECKED_APPLICATION_FAULT);
      for (BindingFaultInfo fault : message.getExchange().getBindingOperationInfo().getFaults()) {
        if ("rejected".equals(fault.getFaultInfo().getFaultName().getLocalPart())) {
          message.put(BindingFaultInfo.class, fault);
          message.put(ContextUtils.ACTION, "urn:soapgate:echo:rejected");
        }
      }
    }
  }
}
