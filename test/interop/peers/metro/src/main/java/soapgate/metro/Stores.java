package soapgate.metro;

import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.util.Collection;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** Java key stores from the files that the settings name. */
final class Stores {
  static final String PASSWORD = "changeit";
  static final String PEER_ALIAS = "peer";
  // A JKS store saves and loads without the slow key derivation of PKCS#12.
  static final String TYPE = "JKS";

  private Stores() {}

  /** Metro reads trusted certificates from a file, which the caller deletes. */
  static File writeTrustStore(Settings settings) throws IOException, GeneralSecurityException {
    KeyStore store = trusted(settings.trust());
    if (settings.peerCertFile() != null) {
      store.setCertificateEntry(PEER_ALIAS, readPem(settings.peerCertFile()).iterator().next());
    }
    File file = File.createTempFile("metro-trust", ".jks");
    try (var out = new FileOutputStream(file)) {
      store.store(out, PASSWORD.toCharArray());
    }
    return file;
  }

  static SSLContext tlsContext(Settings.Tls tls) throws IOException, GeneralSecurityException {
    char[] password = PASSWORD.toCharArray();
    KeyStore own = empty();
    Settings.Key key = tls.key();
    if (key != null) {
      var protection = new KeyStore.PasswordProtection(password);
      KeyStore all = KeyStore.getInstance(new File(key.p12File()), password);
      own.setEntry(key.alias(), all.getEntry(key.alias(), protection), protection);
    }
    var keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
    keys.init(own, password);
    var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    trust.init(trusted(tls.trust()));
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
    return context;
  }

  private static KeyStore trusted(List<String> files) throws IOException, GeneralSecurityException {
    KeyStore store = empty();
    for (String file : files) {
      for (Certificate certificate : readPem(file)) {
        store.setCertificateEntry("trusted-" + store.size(), certificate);
      }
    }
    return store;
  }

  private static KeyStore empty() throws IOException, GeneralSecurityException {
    KeyStore store = KeyStore.getInstance(TYPE);
    store.load(null, null);
    return store;
  }

  private static Collection<? extends Certificate> readPem(String file)
      throws IOException, GeneralSecurityException {
    try (var in = new FileInputStream(file)) {
      return CertificateFactory.getInstance("X.509").generateCertificates(in);
    }
  }
}
