<?xml version="1.0" encoding="UTF-8"?>
<!-- WS-ReliableMessaging 1.1: each message is delivered exactly once, and in order. -->
<wsp:Policy Name="urn:soapgate:policy:ReliableMsg" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:wsrmp="http://docs.oasis-open.org/ws-rx/wsrmp/200702">
  <wsrmp:RMAssertion>
    <wsp:Policy>
      <wsrmp:DeliveryAssurance>
        <wsp:Policy>
          <wsrmp:ExactlyOnce/>
          <wsrmp:InOrder/>
        </wsp:Policy>
      </wsrmp:DeliveryAssurance>
    </wsp:Policy>
  </wsrmp:RMAssertion>
</wsp:Policy>
