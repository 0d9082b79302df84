<?xml version="1.0" encoding="UTF-8"?>
<!-- A secure conversation, whose handshake is under the first policy. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:wss10_x509_token_with_message_protection_wssc"
    xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:PolicyReference URI="oracle/wss10_x509_token_with_message_protection"/>
  <wsp:PolicyReference URI="SecureConversation"/>
</wsp:Policy>
