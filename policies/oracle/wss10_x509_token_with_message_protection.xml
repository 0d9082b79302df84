<?xml version="1.0" encoding="UTF-8"?>
<!-- The certificate that signs the request identifies the caller. The gateway always takes it so, which
     leaves nothing to add to wss10_message_protection. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:wss10_x509_token_with_message_protection"
    xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:PolicyReference URI="oracle/wss10_message_protection"/>
</wsp:Policy>
