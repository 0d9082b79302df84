package soapgate.metro;

import com.sun.xml.ws.api.security.CallbackHandlerFeature;
import com.sun.xml.wss.impl.callback.PasswordValidationCallback;
import com.sun.xml.wss.impl.callback.PasswordValidationCallback.DigestPasswordRequest;
import com.sun.xml.wss.impl.callback.PasswordValidationCallback.DigestPasswordValidator;
import com.sun.xml.wss.impl.callback.PasswordValidationCallback.PasswordValidationException;
import com.sun.xml.wss.impl.callback.PasswordValidationCallback.PlainTextPasswordRequest;
import com.sun.xml.wss.impl.callback.PasswordValidationCallback.Request;
import com.sun.xml.wss.impl.misc.DefaultCallbackHandler;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Map;
import java.util.Properties;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;

/** Metro's own key look-up and certificate validation, and a password check against the users. */
final class Credentials extends DefaultCallbackHandler {
  private final Map<String, String> users;

  private Credentials(String side, Properties properties, Map<String, String> users)
      throws Exception {
    super(side, properties);
    this.users = users;
  }

  static CallbackHandlerFeature feature(Side side, Settings settings) throws Exception {
    File trustStore = Stores.writeTrustStore(settings);
    try {
      Properties properties = properties(side, settings, trustStore);
      return new CallbackHandlerFeature(new Credentials(side.word, properties, settings.users()));
    } finally {
      Files.delete(trustStore.toPath());
    }
  }

  private static Properties properties(Side side, Settings settings, File trustStore) {
    var properties = new Properties();
    properties.put(TRUSTSTORE_URL, trustStore.getPath());
    properties.put(TRUSTSTORE_TYPE, Stores.TYPE);
    properties.put(TRUSTSTORE_PASSWORD, Stores.PASSWORD);
    // A service encrypts to whoever signed the request.
    if (side == Side.CLIENT) {
      properties.put(PEER_ENTITY_ALIAS, Stores.PEER_ALIAS);
    }
    if (settings.key() != null) {
      properties.put(KEYSTORE_URL, settings.key().p12File());
      properties.put(KEYSTORE_TYPE, "PKCS12");
      properties.put(KEYSTORE_PASSWORD, Stores.PASSWORD);
      properties.put(MY_ALIAS, settings.key().alias());
    }
    if (settings.username() != null) {
      properties.put(MY_USERNAME, settings.username());
    }
    if (settings.password() != null) {
      properties.put(MY_PASSWORD, settings.password());
    }
    return properties;
  }

  @Override
  public void handle(Callback[] callbacks) throws IOException, UnsupportedCallbackException {
    for (Callback callback : callbacks) {
      if (callback instanceof PasswordValidationCallback validation) {
        validation.setValidator(this::isKnownUser);
      } else {
        super.handle(new Callback[] {callback});
      }
    }
  }

  private boolean isKnownUser(Request request) throws PasswordValidationException {
    if (request instanceof DigestPasswordRequest digest) {
      digest.setPassword(users.get(digest.getUsername()));
      return digest.getPassword() != null && new DigestPasswordValidator().validate(digest);
    }
    return request instanceof PlainTextPasswordRequest text
        && users.containsKey(text.getUsername())
        && users.get(text.getUsername()).equals(text.getPassword());
  }
}
