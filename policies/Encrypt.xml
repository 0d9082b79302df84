<?xml version="1.0" encoding="UTF-8"?>
<!-- The Body is encrypted, both ways. Attach it beside a policy that has a binding, such as DSig. -->
<wsp:Policy Name="urn:soapgate:policy:Encrypt" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:EncryptedParts>
    <sp:Body/>
  </sp:EncryptedParts>
</wsp:Policy>
