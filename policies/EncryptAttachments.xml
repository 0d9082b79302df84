<?xml version="1.0" encoding="UTF-8"?>
<!-- Every attachment is encrypted, both ways. Attach it beside a policy that has a binding, such as DSig. -->
<wsp:Policy Name="urn:soapgate:policy:EncryptAttachments" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:EncryptedParts>
    <sp:Attachments/>
  </sp:EncryptedParts>
</wsp:Policy>
