package soapgate.metro;

/** The two ends of an exchange, and what Metro's private configuration calls them. */
enum Side {
  CLIENT("client", "SCClientConfiguration"),
  SERVER("server", "SCConfiguration");

  final String word;
  final String conversationAssertion;

  Side(String word, String conversationAssertion) {
    this.word = word;
    this.conversationAssertion = conversationAssertion;
  }
}
