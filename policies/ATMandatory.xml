<?xml version="1.0" encoding="UTF-8"?>
<!-- Every request is part of a WS-AtomicTransaction. -->
<wsp:Policy Name="urn:soapgate:policy:ATMandatory" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:wsat="http://docs.oasis-open.org/ws-tx/wsat/2006/06">
  <wsat:ATAssertion/>
</wsp:Policy>
