<?xml version="1.0" encoding="UTF-8"?>
<!-- WS-ReliableMessaging 1.1. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:wsrm11_policy"
    xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:PolicyReference URI="ReliableMsg"/>
</wsp:Policy>
