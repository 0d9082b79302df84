package soapgate.metro;

import com.sun.xml.ws.api.security.trust.client.IssuedTokenManager;
import com.sun.xml.ws.security.IssuedTokenContext;
import com.sun.xml.ws.security.secconv.impl.client.SCTokenProviderImpl;
import java.lang.reflect.Field;
import java.util.Date;
import java.util.Map;

/** Metro renews only a context that has expired, and has no public way to reach one. */
final class Contexts {
  private Contexts() {}

  /** Ends the lifetime of the contexts of all clients, which Metro keeps together. */
  static void expireAll() throws ReflectiveOperationException {
    for (Object provider : mapIn(IssuedTokenManager.getInstance(), "itpMap").values()) {
      if (provider instanceof SCTokenProviderImpl) {
        for (Object context : mapIn(provider, "issuedTokenContextMap").values()) {
          ((IssuedTokenContext) context).setExpirationTime(new Date(0));
        }
      }
    }
  }

  private static Map<?, ?> mapIn(Object owner, String name) throws ReflectiveOperationException {
    Field field = owner.getClass().getDeclaredField(name);
    field.setAccessible(true);
    return (Map<?, ?>) field.get(owner);
  }
}
