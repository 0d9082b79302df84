<?xml version="1.0" encoding="UTF-8"?>
<!-- Messages have W3C WS-Addressing headers. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:wsaddr_policy"
    xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:PolicyReference URI="Addressing"/>
</wsp:Policy>
