package soapgate.narayana;

import com.arjuna.mw.wst11.TransactionManager;
import com.arjuna.mw.wst11.TransactionManagerFactory;
import com.arjuna.mw.wst11.service.JaxWSHeaderContextProcessor;
import jakarta.xml.ws.Provider;
import jakarta.xml.ws.WebServiceException;
import jakarta.xml.ws.WebServiceProvider;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.xml.transform.Source;
import org.apache.cxf.jaxws.EndpointImpl;

/** Echoes a request, after it has enlisted its participants in the request's transaction. */
@WebServiceProvider
public final class EnlistingService implements Provider<Source> {
  /** A protocol with no vote gets no participant. */
  record Votes(String durableVote, String volatileVote) {}

  private final Votes votes;
  private final List<String> calls = new CopyOnWriteArrayList<>();

  EnlistingService(Votes votes) {
    this.votes = votes;
  }

  void publish(String url) {
    EndpointImpl endpoint = new EndpointImpl(this);
    endpoint.setHandlers(List.of(new JaxWSHeaderContextProcessor()));
    endpoint.publish(url);
  }

  List<String> calls() {
    return calls;
  }

  @Override
  public Source invoke(Source request) {
    TransactionManager manager = TransactionManagerFactory.transactionManager();
    try {
      if (votes.durableVote() != null) {
        manager.enlistForDurableTwoPhase(new Voter.Durable(votes.durableVote(), calls), newId());
      }
      if (votes.volatileVote() != null) {
        manager.enlistForVolatileTwoPhase(new Voter.Volatile(votes.volatileVote(), calls), newId());
      }
    } catch (Exception e) {
      throw new WebServiceException(Warnings.describe(e), e);
    }
    return request;
  }

  private static String newId() {
    return UUID.randomUUID().toString();
  }
}
