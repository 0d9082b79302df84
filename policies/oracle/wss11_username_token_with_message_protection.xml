<?xml version="1.0" encoding="UTF-8"?>
<!-- wss11_message_protection, and a user whose password travels in a signed and encrypted token. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:wss11_username_token_with_message_protection"
    xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <wsp:PolicyReference URI="oracle/wss11_message_protection"/>
  <sp:SignedEncryptedSupportingTokens>
    <wsp:Policy>
      <sp:UsernameToken sp:IncludeToken="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702/IncludeToken/AlwaysToRecipient">
        <wsp:Policy>
          <sp:WssUsernameToken10/>
        </wsp:Policy>
      </sp:UsernameToken>
    </wsp:Policy>
  </sp:SignedEncryptedSupportingTokens>
</wsp:Policy>
