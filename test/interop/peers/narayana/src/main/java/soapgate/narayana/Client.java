package soapgate.narayana;

import com.arjuna.mw.wst11.UserTransaction;
import com.arjuna.mw.wst11.client.JaxWSHeaderContextProcessor;
import com.arjuna.mwlabs.wst11.at.remote.UserTransactionImple;
import com.arjuna.wst.TransactionRolledBackException;
import jakarta.xml.ws.Dispatch;
import jakarta.xml.ws.Service;
import jakarta.xml.ws.soap.SOAPBinding;
import jakarta.xml.ws.soap.SOAPFaultException;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.xml.namespace.QName;
import javax.xml.stream.XMLStreamException;
import javax.xml.transform.Source;
import javax.xml.transform.stream.StreamSource;
import org.apache.cxf.staxutils.StaxUtils;

/** Begins a transaction, makes calls in it, and ends it by the Completion protocol. */
final class Client {
  private static final QName PORT = new QName("urn:soapgate:narayana", "Port");

  record Call(String url, String body) {}

  record Script(List<Call> calls, boolean commit, String activation, int timeoutMs) {}

  record Result(List<Map<String, String>> replies, String outcome) {}

  /** XTS otherwise has one activation service for the whole JVM. */
  private static final class Transaction extends UserTransactionImple {
    Transaction(String activation) {
      if (activation != null) {
        _activationCoordinatorService = activation;
      }
    }
  }

  private Client() {}

  static Result transact(Script script) throws Exception {
    UserTransaction transaction = new Transaction(script.activation());
    transaction.begin(script.timeoutMs());
    List<Map<String, String>> replies = new ArrayList<>();
    try {
      for (Call call : script.calls()) {
        replies.add(send(call));
      }
    } catch (Exception e) {
      transaction.rollback();
      throw e;
    }
    if (!script.commit()) {
      transaction.rollback();
      return new Result(replies, "aborted");
    }
    try {
      transaction.commit();
      return new Result(replies, "committed");
    } catch (TransactionRolledBackException e) {
      return new Result(replies, "aborted");
    }
  }

  private static Map<String, String> send(Call call) throws XMLStreamException {
    Service service = Service.create(PORT);
    service.addPort(PORT, SOAPBinding.SOAP11HTTP_BINDING, call.url());
    Dispatch<Source> dispatch = service.createDispatch(PORT, Source.class, Service.Mode.PAYLOAD);
    dispatch.getBinding().setHandlerChain(List.of(new JaxWSHeaderContextProcessor()));
    try {
      Source reply = dispatch.invoke(new StreamSource(new StringReader(call.body())));
      return Map.of("body", StaxUtils.toString(StaxUtils.read(reply).getDocumentElement()));
    } catch (SOAPFaultException e) {
      return Map.of("fault", e.getFault().getFaultCodeAsQName().getLocalPart());
    }
  }
}
