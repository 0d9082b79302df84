package soapgate.cxf;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;

/** Where every party listens. */
final class Loopback {
  static final String HOST = "127.0.0.1";

  private Loopback() {}

  /** CXF files its Jetty servers by port number, so it cannot be given port 0. */
  static int freePort() throws IOException {
    try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getByName(HOST))) {
      return socket.getLocalPort();
    }
  }
}
