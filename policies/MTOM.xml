<?xml version="1.0" encoding="UTF-8"?>
<!-- Messages are sent as MTOM. Without this policy MTOM is understood, and is used in answer to MTOM. -->
<wsp:Policy Name="urn:soapgate:policy:MTOM" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:wsoma="http://schemas.xmlsoap.org/ws/2004/09/policy/optimizedmimeserialization">
  <wsoma:OptimizedMimeSerialization/>
</wsp:Policy>
