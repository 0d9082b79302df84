package soapgate.cxf;

import javax.wsdl.Service;
import javax.wsdl.WSDLException;
import javax.xml.namespace.QName;
import org.apache.cxf.Bus;
import org.apache.cxf.wsdl.WSDLManager;

/** The names that JAX-WS wants beside a WSDL's address. */
record WsdlPort(QName service, QName port) {
  /** Finds the port that the settings name, or else the first. */
  static WsdlPort find(Bus bus, Settings settings) throws WSDLException {
    var definition = bus.getExtension(WSDLManager.class).getDefinition(settings.wsdl());
    for (Object entry : definition.getAllServices().values()) {
      Service service = (Service) entry;
      for (Object name : service.getPorts().keySet()) {
        if (settings.portName() == null || settings.portName().equals(name)) {
          QName serviceName = service.getQName();
          return new WsdlPort(serviceName, new QName(serviceName.getNamespaceURI(), (String) name));
        }
      }
    }
    throw new IllegalArgumentException("No such port in " + settings.wsdl());
  }
}
