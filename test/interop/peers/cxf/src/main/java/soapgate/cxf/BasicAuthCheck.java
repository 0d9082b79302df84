package soapgate.cxf;

import java.util.Map;
import org.apache.cxf.common.security.SimpleSecurityContext;
import org.apache.cxf.configuration.security.AuthorizationPolicy;
import org.apache.cxf.interceptor.Fault;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.security.SecurityContext;

/** CXF's policy check sees that Basic credentials are there, and leaves the rest to a container. */
final class BasicAuthCheck extends AbstractPhaseInterceptor<Message> {
  private final Map<String, String> users;

  BasicAuthCheck(Map<String, String> users) {
    super(Phase.READ);
    this.users = users;
  }

  @Override
  public void handleMessage(Message message) {
    AuthorizationPolicy login = message.get(AuthorizationPolicy.class);
    if (login == null) {
      return;
    }
    String password = users.get(login.getUserName());
    if (password == null || !password.equals(login.getPassword())) {
      throw new Fault(
          new SecurityException("Wrong HTTP Basic credentials"), Fault.FAULT_CODE_CLIENT);
    }
    message.put(SecurityContext.class, new SimpleSecurityContext(login.getUserName()));
  }
}
