package soapgate.narayana;

import com.arjuna.ats.arjuna.common.arjPropertyManager;
import com.arjuna.ats.arjuna.common.recoveryPropertyManager;
import com.arjuna.ats.arjuna.recovery.RecoveryManager;
import com.arjuna.ats.internal.arjuna.utils.UuidProcessId;
import com.arjuna.webservices11.wsat.sei.CompletionCoordinatorPortTypeImpl;
import com.arjuna.webservices11.wsat.sei.CompletionInitiatorPortTypeImpl;
import com.arjuna.webservices11.wsat.sei.CoordinatorPortTypeImpl;
import com.arjuna.webservices11.wsat.sei.ParticipantPortTypeImpl;
import com.arjuna.webservices11.wscoor.sei.ActivationPortTypeImpl;
import com.arjuna.webservices11.wscoor.sei.RegistrationPortTypeImpl;
import jakarta.xml.ws.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.apache.cxf.BusFactory;
import org.apache.cxf.ext.logging.LoggingFeature;
import org.jboss.jbossts.XTSService;
import org.jboss.jbossts.xts.environment.WSCEnvironmentBean;
import org.jboss.jbossts.xts.environment.XTSPropertyManager;

/** Starts XTS without an application server, with its endpoints at the paths that WildFly uses. */
final class Xts {
  private static final String HOST = "127.0.0.1";

  /** An idle connection keeps its port from programs that ask for any. */
  private static final Queue<Socket> HELD = new ConcurrentLinkedQueue<>();

  private static final String ACTIVATION = "/ws-c11/ActivationService";
  private static final boolean VERBOSE = "1".equals(System.getenv("SOAPGATE_PEER_LOG"));

  private Xts() {}

  /** Returns the origin of its endpoints. */
  static String start(String logFolder) throws Exception {
    Logger.getLogger("").setLevel(VERBOSE ? Level.INFO : Level.WARNING);
    if (VERBOSE) {
      new LoggingFeature().initialize(BusFactory.getDefaultBus());
    }
    configureCore(logFolder);
    int port = reservePort();
    String origin = "http://" + HOST + ":" + port;
    WSCEnvironmentBean coordination = XTSPropertyManager.getWSCEnvironmentBean();
    coordination.setBindAddress11(HOST);
    coordination.setBindPort11(port);
    coordination.setCoordinatorURL11(origin + ACTIVATION);
    // On a busy machine, its usual resend after 5 seconds would change what a test hears.
    coordination.setInitialTransportPeriod(25_000);

    RecoveryManager recovery = RecoveryManager.manager(RecoveryManager.DIRECT_MANAGEMENT);
    new XTSService().start();
    // Until its log has been scanned, XTS drops messages about transactions that it does not know.
    recovery.scan();

    Map.of(
            ACTIVATION,
            new ActivationPortTypeImpl(),
            "/ws-c11/RegistrationService",
            new RegistrationPortTypeImpl(),
            "/ws-t11-coordinator/CoordinatorService",
            new CoordinatorPortTypeImpl(),
            "/ws-t11-coordinator/CompletionCoordinatorService",
            new CompletionCoordinatorPortTypeImpl(),
            "/ws-t11-client/CompletionInitiatorService",
            new CompletionInitiatorPortTypeImpl(),
            "/ws-t11-participant/ParticipantService",
            new ParticipantPortTypeImpl())
        .forEach((path, implementor) -> Endpoint.publish(origin + path, implementor));
    return origin;
  }

  private static void configureCore(String logFolder) {
    // A property reaches each of the core's several stores.
    System.setProperty("ObjectStoreEnvironmentBean.objectStoreDir", logFolder);
    // By default, each of these opens a socket of its own.
    arjPropertyManager.getCoreEnvironmentBean().setProcessImplementation(new UuidProcessId());
    arjPropertyManager.getCoordinatorEnvironmentBean().setTransactionStatusManagerEnable(false);
    recoveryPropertyManager.getRecoveryEnvironmentBean().setRecoveryListener(false);
    // Seconds between the two passes of a scan.
    recoveryPropertyManager.getRecoveryEnvironmentBean().setRecoveryBackoffPeriod(1);
  }

  /** XTS writes its port into addresses before it listens, so it cannot be given port 0. */
  private static int reservePort() throws IOException {
    InetAddress host = InetAddress.getByName(HOST);
    try (ServerSocket server = new ServerSocket(0, 1, host)) {
      HELD.add(new Socket(host, server.getLocalPort()));
      HELD.add(server.accept());
      return server.getLocalPort();
    }
  }
}
