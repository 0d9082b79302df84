package soapgate.metro;

import com.sun.xml.ws.mex.client.MetadataClient;
import com.sun.xml.ws.mex.client.ServiceDescriptorImpl;
import com.sun.xml.ws.mex.client.schema.Metadata;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.xml.transform.Source;
import javax.xml.transform.TransformerException;

/** Fetches a service's documents by WS-MetadataExchange, as wsimport does. */
final class Mex {
  private Mex() {}

  static Map<String, Object> fetch(String address) throws TransformerException {
    Metadata metadata = new MetadataClient().retrieveMetadata(address);
    if (metadata == null) {
      throw new IllegalStateException("There is no metadata at " + address);
    }
    var found = new ServiceDescriptorImpl(metadata);
    return Map.of("wsdls", texts(found.getWSDLs()), "schemas", texts(found.getSchemas()));
  }

  private static List<String> texts(List<? extends Source> sources) throws TransformerException {
    var texts = new ArrayList<String>();
    for (Source source : sources) {
      texts.add(Xml.write(Xml.read(source)));
    }
    return texts;
  }
}
