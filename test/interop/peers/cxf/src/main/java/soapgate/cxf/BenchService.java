package soapgate.cxf;

import com.google.gson.Gson;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.logging.Level;
import java.util.logging.Logger;
import javax.xml.transform.dom.DOMSource;
import javax.xml.ws.Provider;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.jaxws.JaxWsServerFactoryBean;

/**
 * CXF as the benchmark measures it, with none of the tests' interceptors. Each argument is the
 * Settings of a service, as JSON. It prints their URLs, and exits when its stdin closes.
 */
public final class BenchService {
  /** The cheapest echo: no data binding, and no copy of its own. */
  @WebServiceProvider
  @ServiceMode(Service.Mode.PAYLOAD)
  public static final class Echo implements Provider<DOMSource> {
    @Override
    public DOMSource invoke(DOMSource request) {
      return request;
    }
  }

  private BenchService() {}

  public static void main(String[] args) throws Exception {
    Logger.getLogger("").setLevel(Level.SEVERE);
    Gson json = new Gson();
    List<String> urls = new ArrayList<>();
    for (String settings : args) {
      urls.add(publish(json.fromJson(settings, Settings.class)));
    }
    System.out.println(json.toJson(urls));
    System.in.transferTo(OutputStream.nullOutputStream());
    System.exit(0);
  }

  private static String publish(Settings settings) throws Exception {
    Bus bus = BusFactory.newInstance().createBus();
    BusFactory.setThreadDefaultBus(bus);
    Buses.securityProperties(settings).forEach(bus::setProperty);
    settings.properties().forEach(bus::setProperty);
    System.getProperties().stringPropertyNames().stream()
        .filter(name -> name.startsWith("ws-security."))
        .forEach(name -> bus.setProperty(name, System.getProperty(name)));
    WsdlPort names = WsdlPort.find(bus, settings);
    String url = "http://%s:%d/orders".formatted(Loopback.HOST, Loopback.reservePort());
    JaxWsServerFactoryBean factory = new JaxWsServerFactoryBean();
    factory.setBus(bus);
    factory.setServiceBean(new Echo());
    factory.setWsdlLocation(settings.wsdl());
    factory.setServiceName(names.service());
    factory.setEndpointName(names.port());
    factory.setAddress(url);
    factory.create();
    return url;
  }
}
