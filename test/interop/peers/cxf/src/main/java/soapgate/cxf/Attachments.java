package soapgate.cxf;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.activation.DataHandler;
import org.apache.cxf.attachment.AttachmentImpl;
import org.apache.cxf.attachment.ByteDataSource;
import org.apache.cxf.interceptor.AttachmentOutInterceptor;
import org.apache.cxf.message.Attachment;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;

/** Attaches to an outgoing message the parts that its context has under {@link #TO_SEND}. */
final class Attachments extends AbstractPhaseInterceptor<Message> {
  static final String TO_SEND = "soapgate.attachments";

  record Part(String id, String type, Map<String, String> headers, String base64) {}

  record Parts(List<Part> parts) {}

  Attachments() {
    super(Phase.PRE_LOGICAL);
  }

  @Override
  public void handleMessage(Message message) {
    if (!(message.getContextualProperty(TO_SEND) instanceof Parts all) || all.parts().isEmpty()) {
      return;
    }
    List<Attachment> attachments = new ArrayList<>();
    for (Part part : all.parts()) {
      byte[] bytes = Base64.getDecoder().decode(part.base64());
      AttachmentImpl attachment =
          new AttachmentImpl(part.id(), new DataHandler(new ByteDataSource(bytes, part.type())));
      // WSS4J signs only the headers that are set here, and not those that CXF would write anyway.
      attachment.setHeader("Content-Type", part.type());
      attachment.setHeader("Content-ID", "<" + part.id() + ">");
      part.headers().forEach(attachment::setHeader);
      attachments.add(attachment);
    }
    message.setAttachments(attachments);
    message.put(AttachmentOutInterceptor.WRITE_ATTACHMENTS, true);
  }

  /** What an application would find on a message that has come in. */
  static List<Part> of(Map<String, Object> message) {
    List<Part> parts = new ArrayList<>();
    if (message.get(Message.ATTACHMENTS) instanceof Collection<?> attachments) {
      for (Object attachment : attachments) {
        parts.add(read((Attachment) attachment));
      }
    }
    return parts;
  }

  private static Part read(Attachment attachment) {
    Map<String, String> headers = new HashMap<>();
    for (String name : List.of("Content-Disposition", "Content-Description")) {
      if (attachment.getHeader(name) != null) {
        headers.put(name, attachment.getHeader(name));
      }
    }
    DataHandler data = attachment.getDataHandler();
    try {
      String base64 = Base64.getEncoder().encodeToString(data.getInputStream().readAllBytes());
      return new Part(attachment.getId(), data.getContentType(), headers, base64);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
