<?xml version="1.0" encoding="UTF-8"?>
<!-- Every attachment is signed with its MIME headers, both ways. Attach it beside a policy that has a binding,
     such as DSig. -->
<wsp:Policy Name="urn:soapgate:policy:SignAttachments" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:SignedParts>
    <sp:Attachments/>
  </sp:SignedParts>
</wsp:Policy>
