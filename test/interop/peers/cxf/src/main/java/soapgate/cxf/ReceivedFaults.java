package soapgate.cxf;

import java.util.Map;
import org.apache.cxf.Bus;
import org.apache.cxf.binding.soap.SoapFault;
import org.apache.cxf.helpers.DOMUtils;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;

/** JAX-WS throws the same exception for a fault that was received and for a local failure. */
final class ReceivedFaults extends AbstractPhaseInterceptor<Message> {
  record Fault(String code, String subcode, String reason, String detail) {}

  private volatile SoapFault last;

  ReceivedFaults(Bus bus) {
    super(Phase.PRE_LOGICAL);
    bus.getInFaultInterceptors().add(this);
  }

  @Override
  public void handleMessage(Message message) {
    if (message.getContent(Exception.class) instanceof SoapFault fault) {
      last = fault;
    }
  }

  /** Gives `fault` if the failure came over the wire, and `error` if it arose here. */
  Map<String, Object> explain(Exception failure) {
    SoapFault fault = last;
    if (fault == null || !Causes.of(failure).contains(fault)) {
      return Map.of("error", Causes.describe(failure));
    }
    String subcode = fault.getSubCode() == null ? null : fault.getSubCode().toString();
    String detail =
        fault.hasDetails() ? Xml.write(DOMUtils.getFirstElement(fault.getDetail())) : null;
    return Map.of(
        "fault", new Fault(fault.getFaultCode().toString(), subcode, fault.getReason(), detail));
  }
}
