package soapgate.cxf;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.util.ArrayList;
import java.util.List;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.CallbackHandler;
import org.apache.cxf.helpers.DOMUtils;
import org.apache.wss4j.common.WSS4JConstants;
import org.apache.wss4j.common.ext.WSSecurityException;
import org.apache.wss4j.common.saml.SAMLCallback;
import org.apache.wss4j.common.saml.SamlAssertionWrapper;
import org.apache.wss4j.common.saml.bean.AttributeBean;
import org.apache.wss4j.common.saml.bean.AttributeStatementBean;
import org.apache.wss4j.common.saml.bean.AudienceRestrictionBean;
import org.apache.wss4j.common.saml.bean.ConditionsBean;
import org.apache.wss4j.common.saml.bean.KeyInfoBean;
import org.apache.wss4j.common.saml.bean.SubjectBean;
import org.apache.wss4j.common.saml.bean.Version;
import org.opensaml.saml.common.SAMLVersion;
import org.w3c.dom.Element;

/** Describes to WSS4J the assertions that a client makes itself. The policy picks the version. */
final class Assertions implements CallbackHandler {
  private static final String CLAIMS = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims";

  private final Settings.Saml saml;

  Assertions(Settings.Saml saml) {
    this.saml = saml;
  }

  @Override
  public void handle(Callback[] callbacks) throws IOException {
    for (Callback callback : callbacks) {
      try {
        describe((SAMLCallback) callback);
      } catch (GeneralSecurityException e) {
        throw new IOException(e);
      }
    }
  }

  /** A signed SAML 2.0 assertion, outside any message. */
  Element create() throws GeneralSecurityException, IOException, WSSecurityException {
    SAMLCallback callback = new SAMLCallback();
    callback.setSamlVersion(Version.SAML_20);
    describe(callback);
    SamlAssertionWrapper assertion = new SamlAssertionWrapper(callback);
    assertion.signAssertion(
        Keys.OWN,
        Keys.PASSWORD,
        callback.getIssuerCrypto(),
        false,
        callback.getCanonicalizationAlgorithm(),
        callback.getSignatureAlgorithm(),
        callback.getSignatureDigestAlgorithm());
    return assertion.toDOM(DOMUtils.createDocument());
  }

  private void describe(SAMLCallback callback) throws GeneralSecurityException, IOException {
    boolean old = callback.getSamlVersion() == SAMLVersion.VERSION_11;
    SubjectBean subject = subject(old);
    AttributeStatementBean statement = new AttributeStatementBean();
    statement.setSamlAttributes(List.of(roles(old)));
    if (old) {
      statement.setSubject(subject);
    } else {
      callback.setSubject(subject);
    }
    callback.setIssuer(saml.issuer());
    callback.setConditions(conditions());
    callback.setAttributeStatementData(List.of(statement));
    if (saml.signer() != null) {
      callback.setSignAssertion(true);
      callback.setIssuerCrypto(Keys.forSigning(saml.signer()));
      callback.setIssuerKeyName(Keys.OWN);
      callback.setIssuerKeyPassword(Keys.PASSWORD);
      callback.setSignatureAlgorithm(WSS4JConstants.RSA_SHA256);
      callback.setSignatureDigestAlgorithm(WSS4JConstants.SHA256);
    }
  }

  private SubjectBean subject(boolean old) throws GeneralSecurityException, IOException {
    String method =
        "urn:oasis:names:tc:SAML:%s:cm:%s".formatted(old ? "1.0" : "2.0", saml.confirmation());
    SubjectBean subject = new SubjectBean(saml.subject(), null, method);
    if (saml.holderCertFile() != null) {
      KeyInfoBean key = new KeyInfoBean();
      key.setCertificate(Keys.certificate(saml.holderCertFile()));
      subject.setKeyInfo(key);
    }
    return subject;
  }

  private AttributeBean roles(boolean old) {
    AttributeBean roles = new AttributeBean();
    roles.setSimpleName("role");
    // In SAML 1.1 the qualified name becomes the attribute's namespace.
    roles.setQualifiedName(old ? CLAIMS : CLAIMS + "/role");
    roles.setAttributeValues(new ArrayList<>(saml.roles()));
    return roles;
  }

  private ConditionsBean conditions() {
    ConditionsBean conditions = new ConditionsBean();
    conditions.setTokenPeriodMinutes(5);
    if (saml.audience() != null) {
      conditions.setAudienceRestrictions(
          List.of(new AudienceRestrictionBean(List.of(saml.audience()))));
    }
    return conditions;
  }
}
