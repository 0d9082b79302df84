package soapgate.cxf;

import java.util.List;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.sts.StaticSTSProperties;
import org.apache.cxf.sts.operation.TokenIssueOperation;
import org.apache.cxf.sts.service.StaticService;
import org.apache.cxf.sts.token.delegation.SAMLDelegationHandler;
import org.apache.cxf.sts.token.provider.SAMLTokenProvider;
import org.apache.cxf.sts.token.validator.SAMLTokenValidator;
import org.apache.cxf.ws.security.sts.provider.SecurityTokenServiceProvider;
import org.apache.wss4j.common.crypto.Crypto;

/** CXF's STS with its default providers, issuing SAML for one relying party. */
@WebServiceProvider
@ServiceMode(Service.Mode.PAYLOAD)
public final class TokenService extends SecurityTokenServiceProvider {
  TokenService(Settings settings) throws Exception {
    Settings.Issuing issuing = settings.tokenService();
    Crypto crypto = Keys.forMessages(settings);
    StaticSTSProperties properties = new StaticSTSProperties();
    properties.setIssuer(issuing.issuer());
    properties.setCallbackHandler(Buses.passwords(settings));
    properties.setSignatureCrypto(crypto);
    properties.setSignatureUsername(Keys.OWN);
    properties.setEncryptionCrypto(Keys.forPeer(issuing.certFile()));
    properties.setEncryptionUsername(Keys.PEER);

    StaticService relyingParty = new StaticService();
    relyingParty.setEndpoints(List.of(issuing.audience()));

    TokenIssueOperation issue = new TokenIssueOperation();
    issue.setStsProperties(properties);
    issue.setServices(List.of(relyingParty));
    issue.setEncryptIssuedToken(issuing.encrypt());
    issue.setTokenProviders(List.of(new SAMLTokenProvider()));
    issue.setTokenValidators(List.of(new SAMLTokenValidator()));
    issue.setDelegationHandlers(List.of(new SAMLDelegationHandler()));
    setIssueOperation(issue);
  }
}
