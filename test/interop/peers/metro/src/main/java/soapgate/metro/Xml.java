package soapgate.metro;

import java.io.StringWriter;
import java.util.List;
import java.util.stream.IntStream;
import javax.xml.transform.OutputKeys;
import javax.xml.transform.Source;
import javax.xml.transform.Transformer;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMResult;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.Node;
import org.w3c.dom.NodeList;

/** Conversions between sources, trees and text. */
final class Xml {
  private Xml() {}

  static Element read(Source source) throws TransformerException {
    var result = new DOMResult();
    copier().transform(source, result);
    return ((Document) result.getNode()).getDocumentElement();
  }

  static String write(Node node) throws TransformerException {
    var text = new StringWriter();
    copier().transform(new DOMSource(node), new StreamResult(text));
    return text.toString();
  }

  static List<Element> descendants(Element root, String namespace, String name) {
    NodeList found = root.getElementsByTagNameNS(namespace, name);
    return IntStream.range(0, found.getLength()).mapToObj(i -> (Element) found.item(i)).toList();
  }

  static Element append(Element parent, String namespace, String name) {
    return (Element) parent.appendChild(parent.getOwnerDocument().createElementNS(namespace, name));
  }

  private static Transformer copier() throws TransformerException {
    Transformer transformer = TransformerFactory.newInstance().newTransformer();
    transformer.setOutputProperty(OutputKeys.OMIT_XML_DECLARATION, "yes");
    return transformer;
  }
}
