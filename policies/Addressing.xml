<?xml version="1.0" encoding="UTF-8"?>
<!-- Every message has WS-Addressing 1.0 headers. Without this policy they are understood, but optional. -->
<wsp:Policy Name="urn:soapgate:policy:Addressing" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:wsam="http://www.w3.org/2007/05/addressing/metadata">
  <wsam:Addressing>
    <wsp:Policy/>
  </wsam:Addressing>
</wsp:Policy>
