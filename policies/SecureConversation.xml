<?xml version="1.0" encoding="UTF-8"?>
<!-- Makes the port's binding and tokens the bootstrap of a secure conversation. The gateway replaces this
     assertion by a standard sp:SecureConversationToken policy, which is what it enforces and publishes. -->
<wsp:Policy Name="urn:soapgate:policy:SecureConversation" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:soapgate="urn:soapgate:policy">
  <soapgate:SecureConversation/>
</wsp:Policy>
