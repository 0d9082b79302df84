<?xml version="1.0" encoding="UTF-8"?>
<!-- The application's own headers say whom to call next, so they are signed with the Body. -->
<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:SignedParts>
    <sp:Header Namespace="http://www.ws-i.org/SampleApplications/SupplyChainManagement/2002-08/Configuration.xsd"/>
    <sp:Header Namespace="http://www.ws-i.org/SampleApplications/SupplyChainManagement/2002-10/Manufacturer/CallBack"/>
  </sp:SignedParts>
</wsp:Policy>
