package soapgate.cxf;

import java.util.Map;
import org.apache.cxf.Bus;
import org.apache.cxf.ws.security.policy.custom.AlgorithmSuiteLoader;
import org.apache.neethi.Assertion;
import org.apache.neethi.Policy;
import org.apache.wss4j.common.WSS4JConstants;
import org.apache.wss4j.policy.SPConstants;
import org.apache.wss4j.policy.model.AbstractSecurityAssertion;
import org.apache.wss4j.policy.model.AlgorithmSuite;

/**
 * The suites that CXF knows only where an application adds them. It takes no others but the
 * standard's.
 */
final class VendorSuites implements AlgorithmSuiteLoader {
  private record Terms(String digest, String cipher, int bits, String oaepDigest, String mask) {}

  private static final String SHA1 = WSS4JConstants.SHA1;
  private static final String SHA256 = WSS4JConstants.SHA256;
  private static final String MGF = WSS4JConstants.MGF_SHA256;

  private static final Map<String, Terms> TERMS =
      Map.of(
          "Basic128RsaSha512",
          new Terms(WSS4JConstants.SHA512, WSS4JConstants.AES_128, 128, null, null),
          "Basic256GCMMGFSHA256",
          new Terms(SHA1, WSS4JConstants.AES_256_GCM, 256, null, MGF),
          "Basic256GCMMGFSHA256Digest",
          new Terms(SHA256, WSS4JConstants.AES_256_GCM, 256, SHA256, MGF),
          "Basic128GCMSha256MgfSha256",
          new Terms(SHA256, WSS4JConstants.AES_128_GCM, 128, SHA256, MGF));

  @Override
  public AlgorithmSuite getAlgorithmSuite(Bus bus, SPConstants.SPVersion version, Policy nested) {
    return new Suite(version, nested);
  }

  private static final class Suite extends AlgorithmSuite {
    Suite(SPConstants.SPVersion version, Policy nested) {
      super(version, nested);
    }

    @Override
    protected AbstractSecurityAssertion cloneAssertion(Policy nested) {
      return new Suite(getVersion(), nested);
    }

    @Override
    protected void parseCustomAssertion(Assertion assertion) {
      String name = assertion.getName().getLocalPart();
      Terms terms = TERMS.get(name);
      if (terms == null) {
        return;
      }
      // No policy with these suites derives keys or wraps one with another.
      AlgorithmSuiteType type =
          new AlgorithmSuiteType(
              name,
              terms.digest(),
              terms.cipher(),
              SPConstants.KW_AES128,
              terms.mask() == null
                  ? SPConstants.KW_RSA_OAEP
                  : WSS4JConstants.KEYTRANSPORT_RSAOAEP_XENC11,
              SPConstants.P_SHA1_L128,
              SPConstants.P_SHA1_L128,
              128,
              128,
              terms.bits(),
              512,
              1024,
              4096);
      type.setNamespace(assertion.getName().getNamespaceURI());
      type.setEncryptionDigest(terms.oaepDigest());
      type.setMGFAlgo(terms.mask());
      setAlgorithmSuiteType(type);
    }
  }
}
