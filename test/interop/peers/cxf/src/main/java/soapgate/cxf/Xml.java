package soapgate.cxf;

import java.io.StringReader;
import javax.xml.stream.XMLStreamException;
import org.apache.cxf.helpers.DOMUtils;
import org.apache.cxf.staxutils.StaxUtils;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.Node;

/** XML crosses the JSON boundary as text. */
final class Xml {
  private Xml() {}

  static Element parse(String text) throws XMLStreamException {
    return StaxUtils.read(new StringReader(text)).getDocumentElement();
  }

  static Element root(Node node) {
    return node instanceof Document document ? document.getDocumentElement() : (Element) node;
  }

  static String write(Node node) {
    return node == null ? null : StaxUtils.toString((Element) DOMUtils.getDomElement(root(node)));
  }
}
