package soapgate.cxf;

import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;
import org.apache.cxf.configuration.jsse.TLSParameterBase;
import org.apache.wss4j.common.crypto.Crypto;
import org.apache.wss4j.common.crypto.Merlin;

/** Turns the key and certificate files of a test into the key stores that CXF wants. */
final class Keys {
  static final String PASSWORD = "changeit";
  static final String OWN = "own";
  static final String PEER = "peer";

  /** Opening a PKCS#12 file stretches its password, which is slow. */
  private static final Map<Settings.Key, KeyStore.PrivateKeyEntry> OPENED =
      new ConcurrentHashMap<>();

  private Keys() {}

  /** WSS4J trusts whatever is in the key store too: the party's own certificates and its peer's. */
  static Crypto forMessages(Settings settings) throws GeneralSecurityException, IOException {
    KeyStore keys = emptyStore();
    addKey(keys, OWN, settings.key());
    addKey(keys, "decryption", settings.decryptionKey());
    if (settings.peerCertFile() != null) {
      keys.setCertificateEntry(PEER, certificate(settings.peerCertFile()));
    }
    Merlin crypto = new Merlin();
    crypto.setKeyStore(keys);
    crypto.setTrustStore(trustStore(settings.trust()));
    if (settings.key() != null) {
      crypto.setDefaultX509Identifier(OWN);
    }
    return crypto;
  }

  static Crypto forSigning(Settings.Key key) throws GeneralSecurityException, IOException {
    Merlin crypto = new Merlin();
    crypto.setKeyStore(emptyStore());
    addKey(crypto.getKeyStore(), OWN, key);
    return crypto;
  }

  static Crypto forPeer(String certFile) throws GeneralSecurityException, IOException {
    Merlin crypto = new Merlin();
    crypto.setKeyStore(emptyStore());
    crypto.getKeyStore().setCertificateEntry(PEER, certificate(certFile));
    return crypto;
  }

  static X509Certificate certificate(String pemFile) throws GeneralSecurityException, IOException {
    return (X509Certificate) certificates(pemFile).get(0);
  }

  static <T extends TLSParameterBase> T forTls(Settings.Tls tls, T parameters)
      throws GeneralSecurityException, IOException {
    KeyStore keys = emptyStore();
    addKey(keys, OWN, tls.key());
    KeyManagerFactory own = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    own.init(keys, PASSWORD.toCharArray());
    parameters.setKeyManagers(own.getKeyManagers());
    TrustManagerFactory trusted = TrustManagerFactory.getInstance("PKIX");
    trusted.init(trustStore(tls.trust()));
    parameters.setTrustManagers(trusted.getTrustManagers());
    return parameters;
  }

  private static void addKey(KeyStore store, String name, Settings.Key key)
      throws GeneralSecurityException, IOException {
    if (key == null) {
      return;
    }
    KeyStore.PrivateKeyEntry entry = OPENED.get(key);
    if (entry == null) {
      entry = open(key);
      OPENED.put(key, entry);
    }
    store.setKeyEntry(
        name, entry.getPrivateKey(), PASSWORD.toCharArray(), entry.getCertificateChain());
  }

  private static KeyStore.PrivateKeyEntry open(Settings.Key key)
      throws GeneralSecurityException, IOException {
    char[] password = PASSWORD.toCharArray();
    KeyStore file = KeyStore.getInstance(new File(key.p12File()), password);
    String alias = key.alias() == null ? file.aliases().nextElement() : key.alias();
    if (!file.isKeyEntry(alias)) {
      throw new IllegalArgumentException(key.p12File() + " has no key named " + alias);
    }
    return (KeyStore.PrivateKeyEntry)
        file.getEntry(alias, new KeyStore.PasswordProtection(password));
  }

  private static KeyStore trustStore(List<String> pemFiles)
      throws GeneralSecurityException, IOException {
    KeyStore store = emptyStore();
    for (String file : pemFiles) {
      for (Certificate certificate : certificates(file)) {
        store.setCertificateEntry("trusted-" + store.size(), certificate);
      }
    }
    return store;
  }

  private static List<Certificate> certificates(String pemFile)
      throws GeneralSecurityException, IOException {
    try (InputStream in = new FileInputStream(pemFile)) {
      return List.copyOf(CertificateFactory.getInstance("X.509").generateCertificates(in));
    }
  }

  /** JKS, because PKCS#12 would stretch the password anew for every signature. */
  private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    return store;
  }
}
