package soapgate.cxf;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import org.apache.cxf.Bus;
import org.apache.cxf.endpoint.Endpoint;
import org.apache.cxf.helpers.DOMUtils;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.ws.policy.AssertionInfoMap;
import org.apache.cxf.ws.policy.EffectivePolicy;
import org.apache.cxf.ws.policy.PolicyConstants;
import org.apache.cxf.ws.policy.PolicyVerificationInInterceptor;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.tokenstore.SecurityToken;
import org.apache.cxf.ws.security.trust.STSClient;
import org.apache.neethi.Policy;
import org.w3c.dom.Element;

/**
 * CXF's own token client, with handles on it. Left alone, CXF renews only an expired token, cancels
 * only as part of a call, and swallows a failure to cancel.
 */
final class Conversation extends STSClient {
  record Context(String identifier, String instance) {}

  private final Endpoint application;
  private Policy lastCallPolicy;

  Conversation(Bus bus, Endpoint application) {
    super(bus);
    this.application = application;
    application.put(SecurityConstants.STS_CLIENT, this);
    application.getOutInterceptors().add(new NotePolicy());
  }

  /** The current context, or null before the handshake or under a policy with none. */
  Context context() {
    SecurityToken token = token();
    if (token == null || !isSecureConv()) {
      return null;
    }
    Element sct = token.getToken();
    Element instance = DOMUtils.getFirstChildWithName(sct, sct.getNamespaceURI(), "Instance");
    return new Context(token.getId(), instance == null ? null : instance.getTextContent());
  }

  /** Makes the next call begin with a renewal. */
  void expire() {
    if (context() == null) {
      throw new IllegalStateException("There is no conversation to renew: make a call first");
    }
    token().setExpires(Instant.EPOCH);
  }

  /**
   * By default CXF cancels under the bootstrap policy, which proves no hold on the context, and
   * then refuses its own service's reply. Unless asked for that, this protects the request like the
   * last call.
   */
  void cancel(boolean underBootstrap) throws Exception {
    // An expired token would be renewed on the way out.
    token().setExpires(null);
    if (!underBootstrap) {
      getRequestContext().put(PolicyConstants.POLICY_OVERRIDE, lastCallPolicy);
      client.getInInterceptors().add(new WaiveReplyPolicy());
    }
    Element reply = Xml.root(cancel(token()).getResponse().getNode());
    if (reply.getElementsByTagNameNS(namespace, "RequestedTokenCancelled").getLength() == 0) {
      throw new IllegalStateException("No RequestedTokenCancelled in " + Xml.write(reply));
    }
    application.remove(SecurityConstants.TOKEN);
    application.remove(SecurityConstants.TOKEN_ID);
  }

  @Override
  public SecurityToken requestSecurityToken(String appliesTo) throws Exception {
    startAfresh();
    return super.requestSecurityToken(appliesTo);
  }

  @Override
  public SecurityToken renewSecurityToken(SecurityToken token) throws Exception {
    startAfresh();
    return super.renewSecurityToken(token);
  }

  /** By default CXF makes a new client for each step, under that step's policy. */
  private void startAfresh() {
    getRequestContext().remove(PolicyConstants.POLICY_OVERRIDE);
    client = null;
    in = new ArrayList<>();
    out = new ArrayList<>();
    inFault = new ArrayList<>();
    outFault = new ArrayList<>();
  }

  private SecurityToken token() {
    return (SecurityToken) application.get(SecurityConstants.TOKEN);
  }

  private final class NotePolicy extends AbstractPhaseInterceptor<Message> {
    NotePolicy() {
      super(Phase.PRE_LOGICAL);
    }

    @Override
    public void handleMessage(Message message) {
      EffectivePolicy effective = message.get(EffectivePolicy.class);
      lastCallPolicy = effective == null ? null : effective.getPolicy();
    }
  }

  /**
   * CXF's service confirms a cancellation under a fixed policy of its own, so the call's cannot be
   * demanded. WSS4J still verifies the reply, and the Inbox says how it was protected.
   */
  private static final class WaiveReplyPolicy extends AbstractPhaseInterceptor<Message> {
    WaiveReplyPolicy() {
      super(Phase.PRE_INVOKE);
      addBefore(PolicyVerificationInInterceptor.class.getName());
    }

    @Override
    public void handleMessage(Message message) {
      message.get(AssertionInfoMap.class).values().stream()
          .flatMap(Collection::stream)
          .forEach(assertion -> assertion.setAsserted(true));
    }
  }
}
