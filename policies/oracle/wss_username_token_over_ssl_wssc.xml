<?xml version="1.0" encoding="UTF-8"?>
<!-- A secure conversation, whose handshake is under the first policy. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:wss_username_token_over_ssl_wssc"
    xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:PolicyReference URI="oracle/wss_username_token_over_ssl"/>
  <wsp:PolicyReference URI="SecureConversation"/>
</wsp:Policy>
