package soapgate.cxf;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Where every party listens. */
final class Loopback {
  static final String HOST = "127.0.0.1";

  /** An idle connection keeps its port from programs that ask for any. */
  private static final Queue<Socket> HELD = new ConcurrentLinkedQueue<>();

  private Loopback() {}

  /** CXF files its Jetty servers by port number, so it cannot be given port 0. */
  static int reservePort() throws IOException {
    InetAddress host = InetAddress.getByName(HOST);
    try (ServerSocket server = new ServerSocket(0, 1, host)) {
      HELD.add(new Socket(host, server.getLocalPort()));
      HELD.add(server.accept());
      return server.getLocalPort();
    }
  }
}
