package soapgate.narayana;

import com.arjuna.wst.Aborted;
import com.arjuna.wst.Durable2PCParticipant;
import com.arjuna.wst.Prepared;
import com.arjuna.wst.ReadOnly;
import com.arjuna.wst.Volatile2PCParticipant;
import com.arjuna.wst.Vote;
import java.io.Serializable;
import java.util.List;

/** Votes as told, and notes each call. XTS logs a durable participant by serialising it. */
abstract class Voter implements Serializable {
  private static final long serialVersionUID = 1;

  /** XTS tells the two kinds apart by their interface. */
  static final class Durable extends Voter implements Durable2PCParticipant {
    private static final long serialVersionUID = 1;

    Durable(String vote, List<String> calls) {
      super("durable", vote, calls);
    }
  }

  static final class Volatile extends Voter implements Volatile2PCParticipant {
    private static final long serialVersionUID = 1;

    Volatile(String vote, List<String> calls) {
      super("volatile", vote, calls);
    }
  }

  private final String kind;
  private final String vote;
  private final transient List<String> calls;

  private Voter(String kind, String vote, List<String> calls) {
    this.kind = kind;
    this.vote = vote;
    this.calls = calls;
  }

  public Vote prepare() {
    note("prepare");
    return switch (vote) {
      case "prepared" -> new Prepared();
      case "readOnly" -> new ReadOnly();
      case "aborted" -> new Aborted();
      default -> throw new IllegalArgumentException("Unknown vote " + vote);
    };
  }

  public void commit() {
    note("commit");
  }

  public void rollback() {
    note("rollback");
  }

  public void unknown() {
    note("unknown");
  }

  public void error() {
    note("error");
  }

  private void note(String call) {
    calls.add(kind + " " + call);
  }
}
